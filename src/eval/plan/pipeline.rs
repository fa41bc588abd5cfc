//! A whole plan, and what its run has shown.

use super::cost;
use super::feedback::Feedback;
use super::stage::{Operation, Stage};

pub struct Pipeline<'a> {
    pub stages: Vec<Stage<'a>>,
    /// The slots of the body, and those that the planner added.
    pub slots: usize,
    /// The number of joins with tables, at any depth.
    pub tables: usize,
    /// The number of seeks, at any depth.
    pub seeks: usize,
    /// The number of walks, at any depth.
    pub walks: usize,
    /// How many stages it takes to have enough solutions to share among threads.
    pub fan_out_at: usize,
}

impl Pipeline<'_> {
    /// The stages of the body itself, at any depth, but for those inside its subqueries.
    pub fn all_stages(&self) -> Vec<&Stage<'_>> {
        let mut all = Vec::from_iter(&self.stages);
        let mut next = 0;
        while let Some(&stage) = all.get(next) {
            // Two threads may both make the table of a subquery, so its cardinalities differ from run to run.
            if !matches!(stage.operation, Operation::Join(_)) {
                all.extend(stage.inner_stages());
            }
            next += 1;
        }
        all
    }

    /// Whether its stages have given far more solutions than was expected, and at least so many.
    pub fn has_overrun(&self, least: u64) -> bool {
        let given = self.solutions_so_far();
        let expected: f64 = self
            .all_stages()
            .iter()
            .map(|stage| stage.expected_rows)
            .sum();
        given >= least && given as f64 > cost::OVERRUN * expected
    }

    /// The solutions that all stages have given.
    pub fn solutions_so_far(&self) -> u64 {
        let stages = self.all_stages().into_iter();
        stages.map(|stage| stage.cardinalities.rows_out()).sum()
    }

    /// Whether both take the same goals in the same order.
    pub fn is_like(&self, other: &Self) -> bool {
        let origins = |pipeline: &Self| {
            Vec::from_iter(pipeline.all_stages().iter().map(|stage| stage.origin))
        };
        origins(self) == origins(other)
    }

    /// Corrects the estimates that its stages have proved far too low.
    pub fn give_feedback(&self, feedback: &mut Feedback) {
        // Most runs of a round are tiny, and for those even listing all stages would be felt.
        let may_tell = |stage: &Stage<'_>| {
            stage.cardinalities.is_telling() || !stage.inner_stages().is_empty()
        };
        if !self.stages.iter().any(may_tell) {
            return;
        }
        for stage in self.all_stages() {
            if let Some(forecast) = stage.forecast {
                feedback.learn(forecast, &stage.cardinalities);
            }
        }
    }
}
