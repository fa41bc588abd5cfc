//! Chooses the end from which a repeated path is searched, and which solutions share a search.

use super::cost::Move;
use super::planner::{Draft, Planner, is_mentioned, next_number};
use super::stage::{Extreme, Operation, Sharing, Walk};
use crate::algebra::View;
use crate::eval::lower::{Goal, GoalKind, Operand, Path, Slot};
use crate::switches::Optimization;

impl Planner<'_> {
    pub fn walk<'a>(
        &mut self,
        number: usize,
        (ends, path, view): ([Operand; 2], &'a Path, View),
        choice: &mut Move,
        draft: &Draft<'_, 'a>,
    ) -> Walk<'a> {
        let problem = draft.problem;
        let keys = ends.map(|end| problem.key(end, &draft.outlook));
        // A path of no steps starts at nodes of the graph only. A triple pattern on one end sees to that.
        let is_matched = |other: &&Goal| match other.kind {
            GoalKind::Match([subject, _, object], other_view)
                if view == View::All || view == other_view =>
            {
                ends.contains(&subject) || ends.contains(&object)
            }
            _ => false,
        };
        let is_open =
            ends.iter().all(|end| end.slot().is_some()) && !problem.goals.iter().any(is_matched);
        // The move has a setup if it searches from the constant, once.
        let from_constant = choice.setup > 0.0;
        let prefers_object = match ends {
            [Operand::Constant(_), Operand::Constant(_)] => false,
            [Operand::Constant(_), _] => !from_constant,
            [_, Operand::Constant(_)] => from_constant,
            _ => false,
        };

        let mut sharing = None;
        if let [Some(Operand::Slot(start)), None] | [None, Some(Operand::Slot(start))] = keys
            && draft.outlook.is_filled(start)
            && ends.contains(&Operand::Slot(start))
            && let Some(reach) = problem.reach(number)
        {
            sharing = self.sharing(start, draft);
            if let Some(sharing) = &sharing {
                let searches = draft.outlook.combinations(&sharing.keys);
                let fan_out = choice
                    .fan_out
                    .min(searches * reach.nodes / draft.outlook.rows);
                *choice = Move::join(fan_out, 1.0 + fan_out);
            }
        }
        Walk {
            number: next_number(&mut self.ledger.walks),
            path,
            keys,
            is_open,
            looks_up_nodes: is_open
                && path.may_be_empty()
                && self.facts.is_worth_looking_up_nodes(draft.outlook.rows),
            view,
            prefers_object,
            sharing,
            finds_cycles: problem.search_for_cycles(number, &draft.outlook).is_some(),
        }
    }

    /// For a path with no known end, lists the nodes for one end before any search. Tests of that end can then go
    /// first, and the searches can be shared. Says whether it did.
    pub fn ends_first(&mut self, number: usize, draft: &mut Draft<'_, '_>) -> bool {
        let problem = draft.problem;
        let goal = problem.goals[number];
        let (
            GoalKind::Path(ends @ [Operand::Slot(subject), Operand::Slot(object)], path, view),
            Some(reach),
        ) = (&goal.kind, problem.reach(number))
        else {
            return false;
        };
        let has_key = ends
            .iter()
            .any(|&end| problem.key(end, &draft.outlook).is_some());
        if has_key || subject == object || !self.has(Optimization::SharedSearches) {
            return false;
        }
        let later = Vec::from_iter(draft.later_goals());
        let merit = |end: Slot| {
            (
                !draft.purpose.results.contains(&end),
                is_mentioned(end, &later),
            )
        };
        let prefers_object = merit(*object) > merit(*subject);
        let end = if prefers_object { *object } else { *subject };
        let walk = Walk {
            number: next_number(&mut self.ledger.walks),
            path,
            keys: [None; 2],
            is_open: true,
            looks_up_nodes: false,
            view: *view,
            prefers_object,
            sharing: None,
            finds_cycles: false,
        };
        draft.postpone(number, Operation::PathEnds(walk), end, reach.nodes);
        true
    }

    /// `None` if it matters from which start a node was reached.
    fn sharing(&self, start: Slot, draft: &Draft<'_, '_>) -> Option<Sharing> {
        let later = Vec::from_iter(draft.later_goals());
        // The results of nested stages include the number of the enclosing solution, which no other shares.
        let is_nested = draft
            .purpose
            .results
            .iter()
            .any(|&slot| slot >= self.named_slots);
        if !self.has(Optimization::SharedSearches)
            || draft.purpose.counts_solutions
            || draft.summary.is_some()
            || is_nested
        {
            return None;
        }
        let mut keys = Vec::from_iter(draft.outlook.filled_slots());
        keys.retain(|&slot| draft.is_needed(slot, &later));
        let best_first = draft
            .purpose
            .grouping
            .and_then(|grouping| grouping.only_extreme())
            .filter(|extreme| keys.contains(&extreme.slot) && !is_mentioned(extreme.slot, &later));
        keys.retain(|&slot| best_first.is_none_or(|Extreme { slot: best, .. }| slot != best));
        (!keys.contains(&start)).then_some(Sharing { keys, best_first })
    }
}
