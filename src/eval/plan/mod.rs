//! The second stage of evaluation: an order for the goals, and a method for each, by the sizes of the moment.
//!
//! It decides all that depends on [costs](cost), and reads no triple but for samples.

mod cost;
mod draft;
mod estimate;
mod factor;
mod goal_estimate;
mod lessons;
mod methods;
mod order;
mod outlook;
mod part;
mod planner;
mod problem;
mod prune;
mod purpose;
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
pub use cost::BATCH;
pub use estimate::{Experience, Facts, Window};
pub use lessons::{Lessons, Traffic};
use outlook::Outlook;
use planner::{Ledger, Planner};
use purpose::Purpose;
pub use savings::IndexName;
pub use stage::{
    Barrier, CROSS_PRODUCT, Extreme, Join, Lookup, Nested, Operation, Pipeline, Probe, Search,
    Seek, Sharing, Sorting, Source, Stage, Summary, Walk,
};

/// Plans a body whose `given` slots have values from the start. `None` if it has no solution.
pub fn plan<'a>(body: &'a Body, given: &[Slot], facts: Facts<'_>) -> Result<Option<Pipeline<'a>>> {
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
    let Some(planned) = planner.stages(&body.goals, &Outlook::new(body.slots, given), purpose)?
    else {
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

/// A shared search must see all solutions, so it stays before the threads take over.
fn fan_out_at(stages: &[Stage<'_>]) -> usize {
    let first_full = stages
        .iter()
        .position(|stage| stage.expected_rows >= BATCH as f64);
    let last_shared = stages.iter().rposition(|stage| stage.sharing().is_some());
    (first_full.max(last_shared).unwrap_or(0) + 1).min(stages.len())
}
