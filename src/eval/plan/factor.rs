//! Keeps a variable out of the joins that do not read it, so that those run once for all its values.

use super::cost;
use super::planner::{Draft, Planner, is_mentioned};
use super::purpose::Purpose;
use super::stage::{Operation, Stage};
use crate::diagnostic::Result;
use crate::eval::lower::{GoalKind, Operand};
use crate::graph::Side;
use crate::switches::Optimization;
use std::iter::once;

impl Planner<'_> {
    /// If some results are only carried through costly goals, has the solutions that differ in nothing else
    /// share the work. That settles all goals that are left. Says whether it did.
    pub fn factor(&mut self, first: usize, draft: &mut Draft<'_, '_>) -> Result<bool> {
        let problem = draft.problem;
        let rest = Vec::from_iter(once(problem.goals[first]).chain(draft.later_goals()));
        let mut results = draft.purpose.results.to_vec();
        results.retain(|&slot| slot < self.named_slots);
        results.sort_unstable();
        results.dedup();
        let (filled, open): (Vec<_>, Vec<_>) = results
            .into_iter()
            .partition(|&slot| draft.outlook.is_filled(slot));
        let carries_a_result = filled.iter().any(|&slot| !is_mentioned(slot, &rest));
        // Tests, groupings and paths each have a better way to share, which nested stages would hide.
        let has_better_way = draft.purpose.is_test
            || draft.purpose.grouping.is_some()
            || rest
                .iter()
                .any(|goal| matches!(goal.kind, GoalKind::Path(..)));
        if !self.has(Optimization::Factoring)
            || !carries_a_result
            || has_better_way
            || self.has(Optimization::CostBasedChoice) && !is_worth_factoring(first, draft)
        {
            return Ok(false);
        }

        let purpose = Purpose {
            hints: &problem.hints,
            ..Purpose::new(&[], draft.purpose.counts_solutions)
        };
        let outputs = open.iter().copied().map(Operand::Slot).collect();
        let (nested, after) = self.nested(rest, outputs, &draft.outlook, purpose)?;
        draft.later.clear();
        draft.outlook = after.with_filled(open.iter().copied());
        draft.stages.push(Stage::new(
            Operation::Factored(nested),
            open.into_iter().map(Some).collect(),
            draft.outlook.rows,
            problem.goals[first].origin,
        ));
        Ok(true)
    }

    /// For a pattern with a variable predicate and a known end, finds the predicates of that end before
    /// any triple. Goals on the predicate can then go first. Says whether it did.
    pub fn predicates_first(&self, number: usize, draft: &mut Draft<'_, '_>) -> bool {
        let goal = draft.problem.goals[number];
        let outlook = &draft.outlook;
        let GoalKind::Match([subject, Operand::Slot(predicate), object], view) = goal.kind else {
            return false;
        };
        let mut ends = [(subject, Side::Subject), (object, Side::Object)].into_iter();
        let Some((node, side)) = ends.find(|&(end, _)| outlook.is_known(end)) else {
            return false;
        };
        if outlook.is_filled(predicate) || !self.facts.is_worth_indexing(side, view, outlook.rows) {
            return false;
        }

        draft.postpone(
            number,
            Operation::Predicates(node, side),
            predicate,
            cost::PREDICATES_PER_TERM,
        );
        true
    }
}

/// Looking for equal solutions is cheap beside such work, even if none are found.
fn is_worth_factoring(first: usize, draft: &Draft<'_, '_>) -> bool {
    let now = &draft.outlook;
    let goals = once(first).chain(draft.later.iter().rev().copied());
    let Some(after) = draft.problem.after(goals, now) else {
        return false;
    };
    // Indexes are built once, however many solutions share them.
    let work = (after.cost - after.setup) - (now.cost - now.setup);
    let overhead = now.rows * cost::TABLING_A_ROW + after.rows * cost::OUTPUT_ROW;
    work > cost::MARGIN_FOR_FACTORING * overhead
}
