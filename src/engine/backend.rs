//! What the engine asks of the place where queries run.

use super::batch::{Batch, FailedJob, Outcome};
use crate::algebra::{Construct, GraphPattern};
use crate::diagnostic::Result;
use crate::optimize::Strategy;
use oxigraph::model::{Term, Variable};

/// Somewhere to run queries. It sees algebra, never rules.
///
/// The engine prepares the queries of a step, and then runs batches of them. It calls `end_round` after
/// the last batch of each round, and `end_batch` after any other.
pub trait Backend {
    /// The default limits for a recursion that computes values from its own results, and so might never end.
    fn recursion_limits(&self) -> RecursionLimits;

    /// The most jobs that it takes as one [sequence](Visibility::Sequence).
    fn longest_sequence(&self) -> usize {
        1
    }

    /// Takes the queries that jobs will name by position, in place of any earlier ones.
    fn prepare(&mut self, queries: Vec<(Construct, Strategy)>) -> Result<()>;

    /// Adds the triples that the jobs give, and returns an outcome for each.
    ///
    /// It may stop at the job that exceeds the budget, and then returns no outcome for the rest.
    fn run(&mut self, batch: &Batch) -> Result<Vec<Outcome>, FailedJob>;

    /// Makes all that has been added visible, and part of the delta of this round too.
    fn end_batch(&mut self) -> Result<()>;

    /// Makes all that this round has added visible, and makes it the next round's delta.
    fn end_round(&mut self) -> Result<()>;

    /// Up to `limit` solutions of a query's pattern, between two rounds. They may have repeats.
    fn solutions(
        &mut self,
        query: &Construct,
        variables: &[Variable],
        limit: usize,
    ) -> Result<Vec<Row>>;

    /// Like [`solutions`](Self::solutions), for a pattern that needs no base IRI.
    fn select(
        &mut self,
        pattern: GraphPattern,
        variables: &[Variable],
        limit: usize,
    ) -> Result<Vec<Row>> {
        self.solutions(&Construct::of_pattern(pattern), variables, limit)
    }
}

/// The values of some variables, in their order.
pub type Row = Vec<Option<Term>>;

/// How long a recursion may go on.
#[derive(Clone, Copy)]
pub struct RecursionLimits {
    pub rounds: u64,
    pub triples: u64,
}

impl RecursionLimits {
    pub const NONE: Self = Self {
        rounds: u64::MAX,
        triples: u64::MAX,
    };
}
