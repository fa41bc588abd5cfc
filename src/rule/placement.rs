//! When a rule runs, as far as its author has said.

/// A rule's position in the run. The rules of a set are sorted by it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placement {
    /// A stage reads all that the earlier ones derive, and feeds nothing back to them.
    pub stage: u32,
    /// The same for all rules of a stage.
    pub repetition: Repetition,
    /// Where rules run in rounds, those of one group read the same snapshot.
    pub group: u32,
    /// What the stage and the group of a SHACL rule were worked out from. It is only shown.
    pub order: ShaclOrder,
}

/// The numbers by which SHACL sorts rules. Each is 0 unless it is given.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShaclOrder {
    pub layer: f64,
    /// The `sh:order` of the rule's shape.
    pub shape: f64,
    /// The `sh:order` of the rule itself.
    pub rule: f64,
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
