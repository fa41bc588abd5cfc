//! The second stage of evaluation: an order for the goals, and a method for each, by the sizes of the moment.
//!
//! It decides all that depends on [costs](cost), and reads no triple but for samples.

mod cost;
mod draft;
mod estimate;
mod factor;
mod feedback;
mod goal_estimate;
mod methods;
mod names;
mod order;
mod outlook;
mod part;
mod pipeline;
mod planner;
mod problem;
mod prune;
mod purpose;
mod quad_estimate;
mod ranges;
mod reach;
mod savings;
mod search;
mod split;
mod stage;
#[cfg(test)]
mod tests;
mod value_index;
mod walks;

use super::lower::{Body, Slot, slots_of};
use crate::diagnostic::Result;
use crate::switches::Optimization;
pub use cost::BATCH;
pub use estimate::{Experience, Facts, Window};
pub use feedback::{Cardinalities, Feedback};
pub use names::CROSS_PRODUCT;
use outlook::Outlook;
pub use pipeline::Pipeline;
use planner::{Ledger, Planner};
use purpose::Purpose;
pub use savings::IndexName;
pub use stage::{
    Barrier, Extreme, GraphWalk, Join, Lookup, Nested, Operation, Probe, Search, Seek, Sharing,
    Sorting, Source, Stage, Summary, Walk,
};

/// Plans a body whose `given` slots have values from the start. `None` if it has no solution.
pub fn plan<'a>(body: &'a Body, given: &[Slot], facts: Facts<'_>) -> Result<Option<Pipeline<'a>>> {
    plan_from(body, given, 1, facts)
}

/// Like [`plan`], for a body that starts from so many solutions.
pub fn plan_from<'a>(
    body: &'a Body,
    given: &[Slot],
    starts: usize,
    facts: Facts<'_>,
) -> Result<Option<Pipeline<'a>>> {
    let mut planner = Planner {
        facts,
        named_slots: body.slots,
        ledger: Ledger {
            slots: body.slots,
            ..Ledger::default()
        },
        effort: 0,
    };
    let results = slots_of(body.results.iter().copied());
    let purpose = Purpose::new(&results, body.counts_solutions);
    let start = Outlook::of_solutions(body.slots, given, starts as f64);
    let Some(planned) = planner.stages(&body.goals, &start, purpose)? else {
        return Ok(None);
    };
    let ledger = planner.ledger;
    for payment in ledger.payments {
        facts.experience.savings.add(payment);
    }
    Ok(Some(Pipeline {
        fan_out_at: fan_out_at(&planned.stages),
        stages: planned.stages,
        slots: ledger.slots,
        tables: ledger.tables,
        seeks: ledger.seeks,
        walks: ledger.walks,
    }))
}

/// Watches the plans of one run of a body, and replaces one that has shown its estimates to be far too low.
pub struct Review<'a> {
    body: &'a Body,
    given: &'a [Slot],
    /// The solutions of all stages after which the next is due.
    due_at: u64,
}

impl<'a> Review<'a> {
    pub fn new(body: &'a Body, given: &'a [Slot]) -> Self {
        Self {
            body,
            given,
            due_at: cost::FIRST_REVIEW,
        }
    }

    /// The plan to start again with, if there is a reason to.
    pub fn better_plan(
        &mut self,
        running: &Pipeline<'a>,
        feedback: &mut Feedback,
        facts: Facts<'_>,
    ) -> Result<Option<Pipeline<'a>>> {
        // Finding a solution again does no harm, unless each counts or has random values.
        let may_restart = facts.optimizations.has(Optimization::CardinalityFeedback)
            && !self.body.counts_solutions
            && !self.body.goals.iter().any(|goal| goal.is_volatile);
        if !may_restart || !running.has_overrun(self.due_at) {
            return Ok(None);
        }
        self.due_at *= cost::GROWTH_BETWEEN_REVIEWS;
        running.give_feedback(feedback);
        let other = plan(self.body, self.given, facts.with_feedback(feedback))?;
        Ok(other.filter(|other| !other.is_like(running)))
    }
}

/// A shared search must see all solutions, so it stays before the threads take over.
fn fan_out_at(stages: &[Stage<'_>]) -> usize {
    let first_full = stages
        .iter()
        .position(|stage| stage.expected_rows >= BATCH as f64);
    let last_shared = stages.iter().rposition(|stage| stage.sharing().is_some());
    (first_full.max(last_shared).unwrap_or(0) + 1).min(stages.len())
}
