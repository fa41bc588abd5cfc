//! Eliminates variables: a [part](super::part) of a body becomes a test, or a table of just what the rest needs.
//!
//! The goals of a part are planned in the same way, so parts nest as a join tree does.

use super::cost::{self, Move};
use super::outlook::Outlook;
use super::part::Part;
use super::planner::{Draft, Planned, Planner, is_mentioned, next_number};
use super::purpose::Purpose;
use super::ranges::{barrier, can_summarize};
use super::search::search;
use super::stage::{Barrier, Operation, Search, Seek, Source, Stage, Summary};
use crate::diagnostic::Result;
use crate::eval::lower::{Compared, Goal, GoalKind, Slot};
use crate::switches::Optimization;

/// How a part would serve as a table.
struct Design<'a> {
    /// The slots of the part that are filled already.
    keys: Vec<Slot>,
    /// Those of its other slots that are needed later.
    outputs: Vec<Slot>,
    /// The later goals that read an output.
    readers: Vec<&'a Goal>,
    search: Option<Search<'a>>,
    /// The goals of a negation that cuts ranges short, and whether at their upper end.
    barrier: Option<(&'a [Goal], bool)>,
    gives_ranges: bool,
}

impl Planner<'_> {
    /// Makes a test of a part that gives no result, and says whether it did.
    pub fn semi_join(
        &mut self,
        first: usize,
        choice: Move,
        draft: &mut Draft<'_, '_>,
    ) -> Result<bool> {
        let goals = draft.problem.goals;
        let multiplies =
            choice.fan_out > cost::WORTH_A_SEMI_JOIN || !self.has(Optimization::CostBasedChoice);
        if !self.has(Optimization::SemiJoins) || draft.purpose.counts_solutions || !multiplies {
            return Ok(false);
        }
        let part = Part::closed(goals, first, &draft.later, &draft.outlook);
        let gives_result = part
            .slots
            .iter()
            .any(|slot| !draft.outlook.is_filled(*slot) && draft.purpose.results.contains(slot));
        let is_test_already = draft.purpose.is_test && part.members.len() > draft.later.len();
        if gives_result || is_test_already || part.members.len() == 1 {
            return Ok(false);
        }

        let purpose = Purpose {
            hints: &draft.problem.hints,
            ..Purpose::TEST
        };
        let (nested, after) =
            self.nested(part.goals(goals), Vec::new(), &draft.outlook, purpose)?;
        draft.later.retain(|goal| !part.members.contains(goal));
        let test = Move {
            setup: after.cost - draft.outlook.cost,
            ..cost::EXISTS
        };
        draft.outlook.take(test, None, std::iter::empty());
        draft.stages.push(Stage::new(
            Operation::SemiJoin(nested),
            Vec::new(),
            draft.outlook.rows,
            goals[first].origin,
        ));
        Ok(true)
    }

    /// Solves a part once, as a table, if that costs less than solving it for each solution. Says whether it did.
    pub fn table(&mut self, first: usize, draft: &mut Draft<'_, '_>) -> Result<bool> {
        let goals = draft.problem.goals;
        let Some(part) = Part::standing_alone(goals, first, &draft.later, &draft.outlook) else {
            return Ok(false);
        };
        let design = self.design(&part, draft);
        // Any other table would repeat an index, or the problem that is being solved.
        let has_use = design.search.is_some()
            || design.gives_ranges
            || !design.keys.is_empty() && part.members.len() > 1;
        if !self.has(Optimization::Tables)
            || !has_use
            || draft.stages.is_empty() && draft.outlook.is_empty()
        {
            return Ok(false);
        }

        let columns = [design.keys.as_slice(), &design.outputs].concat();
        let purpose = Purpose::new(&columns, draft.purpose.counts_solutions);
        let before = self.ledger.clone();
        let alone = Outlook::new(self.named_slots, &[]);
        let planned = self.stages(part.goals(goals), &alone, purpose)?;
        let worthwhile = planned.and_then(|planned| {
            let lookup = self.lookup_if_cheaper(&part, &design, &planned.outlook, draft)?;
            Some((planned, lookup))
        });
        let Some((planned, lookup)) = worthwhile else {
            self.ledger = before;
            return Ok(false);
        };
        draft.later.retain(|goal| !part.members.contains(goal));
        draft
            .outlook
            .take(lookup, None, design.outputs.iter().copied());
        draft.outlook.narrow(&design.outputs, &planned.outlook);
        let is_distinct = !purpose.counts_solutions && columns.len() < part.slots.len();
        self.push_table(design, planned, is_distinct, goals[first].origin, draft)?;
        Ok(true)
    }

    fn design<'a>(&self, part: &Part, draft: &Draft<'_, 'a>) -> Design<'a> {
        let outlook = &draft.outlook;
        let mut readers = draft.goals_beyond(&part.members);
        let (keys, mut outputs): (Vec<_>, Vec<_>) = part
            .slots
            .iter()
            .partition(|&&slot| outlook.is_filled(slot));
        outputs.retain(|&slot| draft.is_needed(slot, &readers));
        readers.retain(|&goal| outputs.iter().any(|&slot| is_mentioned(slot, &[goal])));

        let can_sort = |value: &Compared<'_>| {
            let slots = || value.inputs.iter().filter_map(|input| input.slot());
            slots().all(|slot| part.slots.contains(&slot))
                && slots().any(|slot| outputs.contains(&slot))
        };
        let tests = readers.iter().filter_map(|goal| match &goal.kind {
            GoalKind::Test(test) => Some(test),
            _ => None,
        });
        let search =
            search(tests, &can_sort, outlook).filter(|_| self.has(Optimization::SortedTables));
        let barrier = search
            .as_ref()
            .and_then(|search| barrier(search, &outputs, &readers, outlook))
            .filter(|_| self.has(Optimization::Barriers));
        let gives_ranges = self.has(Optimization::RangeAggregates)
            && draft.summary.is_none()
            && draft.purpose.grouping.is_some_and(|grouping| {
                can_summarize(grouping, search.as_ref(), &outputs, &readers)
            });
        Design {
            keys,
            outputs,
            readers,
            search,
            barrier,
            gives_ranges,
        }
    }

    /// The move that makes the table and looks each solution up in it. `table` is the outlook of its rows.
    fn lookup_if_cheaper(
        &self,
        part: &Part,
        design: &Design<'_>,
        table: &Outlook,
        draft: &Draft<'_, '_>,
    ) -> Option<Move> {
        // Joins need no memory for their solutions, so a table must not be far larger than the data.
        let kept_rows = if draft.purpose.counts_solutions {
            table.rows
        } else {
            table.combinations(&[design.keys.as_slice(), &design.outputs].concat())
        };
        if kept_rows
            > cost::LARGE_TABLE.max(cost::TABLE_ROWS_PER_TRIPLE * draft.problem.input_size())
        {
            return None;
        }

        let now = &draft.outlook;
        let later = draft
            .later
            .iter()
            .rev()
            .filter(|goal| part.members.contains(goal));
        let members = part.members[..1].iter().chain(later).copied();
        let joined = draft.problem.after(members, now)?;
        let joined_fan_out = joined.rows / now.rows;

        let mut fan_out = joined_fan_out;
        if !draft.purpose.counts_solutions {
            fan_out = fan_out.min(table.combinations(&design.outputs));
        }
        let mut cost_per_row = cost::TABLING_A_ROW;
        if let Some(search) = &design.search {
            fan_out = search.expected_rows(fan_out, cost::FEW_CANDIDATES);
            cost_per_row = cost::SORTING_A_ROW;
        }
        if design.gives_ranges {
            cost_per_row += cost::SUMMING_A_RANGE;
        }
        if design.gives_ranges || design.barrier.is_some() || draft.purpose.is_test {
            fan_out = fan_out.min(cost::FEW_CANDIDATES);
        }
        let lookup = Move {
            setup: table.cost + table.rows * cost_per_row,
            ..Move::join(fan_out, cost_per_row)
        };

        let later_cost = cost::LATER_WORK + design.readers.len() as f64 * cost::TEST.cost_per_row;
        let by_joins = joined.cost - now.cost + joined.rows * later_cost;
        let by_table = lookup.setup + now.rows * (cost_per_row + fan_out * later_cost);
        let margin = if design.search.is_some() {
            1.0
        } else {
            cost::MARGIN_FOR_A_TABLE
        };
        (by_table * margin < by_joins || !self.has(Optimization::CostBasedChoice)).then_some(lookup)
    }

    fn push_table<'a>(
        &mut self,
        design: Design<'a>,
        planned: Planned<'a>,
        is_distinct: bool,
        origin: usize,
        draft: &mut Draft<'_, 'a>,
    ) -> Result<()> {
        let number = next_number(&mut self.ledger.seeks);
        let mut writes: Vec<_> = design.outputs.iter().copied().map(Some).collect();
        if design.gives_ranges {
            let range = [self.new_slot(), self.new_slot()];
            writes.extend(range.map(Some));
            draft.summary = Some(Summary {
                seek: number,
                columns: design.outputs.clone(),
                range,
            });
        }
        let mut barrier = None;
        if let Some((goals, is_upper)) = design.barrier {
            let (nested, _) = self.nested(goals, Vec::new(), &draft.outlook, Purpose::TEST)?;
            barrier = Some(Barrier { nested, is_upper });
        }
        let seek = Seek {
            source: Source::Stages {
                number,
                stages: planned.stages,
                is_distinct,
            },
            keys: design.keys,
            outputs: design.outputs,
            search: design.search,
            barrier,
            gives_ranges: design.gives_ranges,
            counts_solutions: draft.purpose.counts_solutions,
        };
        let operation = Operation::Seek(Box::new(seek));
        draft
            .stages
            .push(Stage::new(operation, writes, draft.outlook.rows, origin));
        Ok(())
    }
}
