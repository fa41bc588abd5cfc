//! When the rows that a table has for one solution need not be listed one by one.

use super::outlook::Outlook;
use super::planner::is_mentioned;
use super::purpose::Grouping;
use super::search::search;
use super::stage::Search;
use crate::algebra::AggregateFunction;
use crate::eval::lower::{Aggregate, Compared, Goal, GoalKind, Operand, Slot, Verdict};
use crate::value::{Demand, Gap};
use std::ops::Bound::Unbounded;

/// Whether one row can stand for a range of rows until the aggregates take them in.
///
/// Nothing on the way may tell the rows of a range apart, so only the tests of the search may read the `outputs`.
pub fn can_summarize(
    grouping: Grouping<'_>,
    search: Option<&Search<'_>>,
    outputs: &[Slot],
    readers: &[&Goal],
) -> bool {
    let is_output = |operand: &Operand| operand.slot().is_some_and(|slot| outputs.contains(&slot));
    let takes_ranges = |aggregate: &Aggregate| match aggregate.function {
        Some(AggregateFunction::GroupConcat { .. }) => false,
        _ => !aggregate.is_distinct || !aggregate.arguments.iter().any(is_output),
    };
    let are_tests = readers
        .iter()
        .all(|goal| matches!(goal.kind, GoalKind::Test(_)));
    let is_one_range = search.map_or(readers.is_empty(), |search| {
        are_tests && search.is_whole && search.is_one_range()
    });
    is_one_range
        && !grouping.keys.iter().any(is_output)
        && grouping.aggregates.iter().all(takes_ranges)
}

/// The goals of a negation that rules out all rows beyond any that it rules out, and whether those are the greater ones.
///
/// That is how a rule asks for the next value, or the latest: none may lie between.
pub fn barrier<'a>(
    search: &Search<'_>,
    outputs: &[Slot],
    readers: &[&'a Goal],
    outlook: &Outlook,
) -> Option<(&'a [Goal], bool)> {
    if !search.is_one_range() {
        return None;
    }
    let is_ready = |slot: &Slot| outputs.contains(slot) || outlook.is_filled(*slot);
    readers.iter().find_map(|goal| match &goal.kind {
        GoalKind::Exists(inner, Verdict::Keep(false)) if goal.needs.iter().all(is_ready) => {
            let is_upper = holds_for_greater(inner, &search.sortings[0].value, outputs, outlook)?;
            Some((inner.as_slice(), is_upper))
        }
        _ => None,
    })
}

/// `None` unless the goals read the `outputs` in one test only, which bounds `value` on one side.
fn holds_for_greater(
    goals: &[Goal],
    value: &Compared<'_>,
    outputs: &[Slot],
    outlook: &Outlook,
) -> Option<bool> {
    let mut readers = goals
        .iter()
        .filter(|&goal| outputs.iter().any(|&slot| is_mentioned(slot, &[goal])));
    let (GoalKind::Test(test), None) = (&readers.next()?.kind, readers.next()) else {
        return None;
    };
    let others = test.inputs.iter().filter_map(|input| input.slot());
    let others_filled = outlook.with_filled(others.filter(|slot| !outputs.contains(slot)));
    let bound = search([test], &|other| other.is_same(value), &others_filled)?;
    match (bound.is_whole, bound.alternatives.as_slice()) {
        (true, [probes]) if let [probe] = probes.as_slice() => match probe.demand {
            Demand::Near {
                gap: Gap(_, Unbounded),
                ..
            } => Some(true),
            Demand::Near {
                gap: Gap(Unbounded, _),
                ..
            } => Some(false),
            _ => None,
        },
        _ => None,
    }
}
