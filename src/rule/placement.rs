//! When a rule runs, as far as its author has said.

/// A rule's position in the run. The rules of a set are sorted by it.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Placement {
    /// A stage reads all that the earlier ones derive, and feeds nothing back to them.
    pub stage: u32,
    /// The same for all rules of a stage.
    pub repetition: Repetition,
    /// Where rules run in rounds, those of one group read the same snapshot.
    pub group: u32,
}

/// How the rules of a stage run.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Repetition {
    /// In the order of their dependencies, as SRL asks.
    #[default]
    Stratified,
    /// In rounds, group by group, until a round adds nothing. This is a layer of SHACL rules.
    Rounds,
    /// In one such round, as `sh:runOnce` asks.
    OneRound,
}
