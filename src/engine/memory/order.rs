//! Chooses the order of goals: greedily, from each of a few starts, keeping the cheapest.

use super::batch::{Operand, Slot};
use super::estimate::Size;
use super::goal::{Goal, GoalKind};
use crate::sparql::View;

/// Costs are in index lookups.
const COST_OF_INDEXING_A_ROW: f64 = 2.0;
const COST_OF_AN_EXPRESSION: f64 = 8.0;

/// What is expected of the solutions at some point of a plan.
#[derive(Clone)]
pub struct Outlook {
    pub rows: f64,
    cost: f64,
    /// The distinct values of each slot; 0 while it is unbound.
    distinct: Vec<f64>,
}

impl Outlook {
    pub fn new(slots: usize, bound: &[Slot]) -> Self {
        let mut distinct = vec![0.0; slots];
        bound.iter().for_each(|&slot| distinct[slot] = 1.0);
        Self { rows: 1.0, cost: 0.0, distinct }
    }

    pub fn is_bound(&self, operand: Operand) -> bool {
        operand.slot().is_none_or(|slot| self.distinct[slot] > 0.0)
    }
}

/// What taking a goal next would do.
#[derive(Clone, Copy)]
pub struct Move {
    /// Solutions out for each one in.
    pub fan_out: f64,
    /// The lowest goes first.
    rank: f64,
    cost_per_row: f64,
    setup: f64,
}

/// The goals of one body, with what is known of them.
pub struct Problem<'a> {
    pub goals: &'a [Goal],
    /// For each goal that is a pattern or a table.
    pub sizes: Vec<Option<Size>>,
    /// The slots whose value matters beyond the one goal that binds them.
    pub is_shared: Vec<bool>,
    /// The slots that some goal of this body binds.
    pub is_bindable: Vec<bool>,
}

impl Problem<'_> {
    pub fn order(&self, start: &Outlook) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.goals.len()).collect();
        let mut outlook = start.clone();
        let together = |&a: &usize, &b: &usize| !self.goals[a].is_volatile && !self.goals[b].is_volatile;
        for segment in order.chunk_by_mut(together) {
            let mut starts: Vec<_> = segment.iter().copied().filter(|&goal| self.sizes[goal].is_some()).collect();
            let size = |&goal: &usize| self.sizes[goal].map_or(0.0, |size| size.matches);
            starts.sort_by(|a, b| self.is_delta(*b).cmp(&self.is_delta(*a)).then(size(a).total_cmp(&size(b))));
            starts.truncate(if segment.len() <= 16 { 8 } else { 1 });
            let mut best = self.greedy(segment, None, outlook.clone());
            for &first in starts.iter().filter(|_| starts.len() > 1 || segment.len() > 16) {
                let other = self.greedy(segment, Some(first), outlook.clone());
                if other.1.cost < best.1.cost {
                    best = other;
                }
            }
            segment.copy_from_slice(&best.0);
            outlook = best.1;
        }
        order
    }

    /// How many patterns have this predicate.
    fn readers(&self, predicate: Operand) -> usize {
        self.goals
            .iter()
            .filter(|goal| matches!(goal.kind, GoalKind::Match([_, other, _], _) if other == predicate))
            .count()
    }

    fn is_delta(&self, goal: usize) -> bool {
        matches!(self.goals[goal].kind, GoalKind::Match(_, View::Delta))
    }

    fn greedy(&self, segment: &[usize], mut first: Option<usize>, mut outlook: Outlook) -> (Vec<usize>, Outlook) {
        let mut pending = segment.to_vec();
        let mut order = Vec::with_capacity(pending.len());
        loop {
            let moves =
                pending.iter().enumerate().filter_map(|(at, &goal)| Some((at, goal, self.consider(goal, &outlook)?)));
            let rank = |&(_, goal, step): &(usize, usize, Move)| match first {
                Some(first) if step.rank >= 1.0 || self.sizes[goal].is_some() => {
                    if goal == first {
                        1.0
                    } else {
                        f64::INFINITY
                    }
                }
                _ => step.rank,
            };
            let Some((at, goal, step)) = moves.min_by(|a, b| rank(a).total_cmp(&rank(b))) else {
                order.append(&mut pending);
                return (order, outlook);
            };
            first = first.filter(|&first| first != goal);
            self.take(goal, step, &mut outlook);
            order.push(pending.remove(at));
        }
    }

    pub fn take(&self, goal: usize, step: Move, outlook: &mut Outlook) {
        outlook.cost += step.setup + outlook.rows * (step.cost_per_row + step.fan_out / 2.0);
        outlook.rows = (outlook.rows * step.fan_out).clamp(0.1, 1e30);
        if let (GoalKind::Match([subject, predicate, object], _), Some(size)) =
            (&self.goals[goal].kind, self.sizes[goal])
        {
            for (operand, values) in
                [(subject, size.spread[0].distinct), (predicate, size.relations), (object, size.spread[1].distinct)]
            {
                if let Operand::Slot(slot) = *operand {
                    let known = Some(outlook.distinct[slot]).filter(|&known| known > 0.0);
                    outlook.distinct[slot] = known.unwrap_or(outlook.rows.max(1.0)).min(values);
                }
            }
        }
        for slot in self.goals[goal].binds() {
            if outlook.distinct[slot] == 0.0 {
                outlook.distinct[slot] = outlook.rows.max(1.0);
            }
        }
    }

    /// `None` if the goal cannot be taken yet.
    pub fn consider(&self, number: usize, outlook: &Outlook) -> Option<Move> {
        let goal = &self.goals[number];
        let is_bound = |slot: Slot| outlook.is_bound(Operand::Slot(slot));
        if !goal.needs.iter().all(|&slot| is_bound(slot) || !self.is_bindable[slot]) {
            return None;
        }
        let fixed = |fan_out, rank, cost_per_row| Move { fan_out, rank, cost_per_row, setup: 0.0 };
        let mut step = match (&goal.kind, self.sizes[number]) {
            (GoalKind::Match(operands, view), Some(size)) => self.lookup(*operands, *view, size, outlook),
            (GoalKind::Group(grouping, slots), Some(size)) => {
                let keys = &slots[..grouping.keys()];
                let free = keys.iter().filter(|&&slot| !is_bound(slot)).count() as f64;
                let fan_out = size.rows.powf(free / (keys.len() as f64).max(1.0));
                fixed(fan_out, fan_out, 2.0)
            }
            (GoalKind::Triple(slot, parts), _) => {
                let is_ready = is_bound(*slot) || parts.iter().all(|&part| outlook.is_bound(part));
                return is_ready.then(|| fixed(0.9, 0.1, 4.0));
            }
            (GoalKind::Test(_), _) => return Some(fixed(0.5, 0.8, COST_OF_AN_EXPRESSION)),
            (GoalKind::Absent(inner), _) => return Some(fixed(0.7, 0.9, inner.len() as f64)),
            (GoalKind::Bind(..), _) => return Some(fixed(1.0, 1.1, COST_OF_AN_EXPRESSION)),
            _ => return Some(fixed(0.0, 0.0, 0.0)),
        };
        if goal.binds().all(|slot| is_bound(slot) || !self.is_shared[slot]) {
            // One match is enough.
            step.fan_out = step.fan_out.min(1.0);
            step.rank = step.fan_out / 2.0;
        } else if outlook.rows > 1.0 && step.fan_out > 1.0 && !goal.binds().any(is_bound) {
            // A cross product is the last resort.
            step.rank *= 1e9;
        }
        Some(step)
    }

    fn lookup(&self, [subject, predicate, object]: [Operand; 3], view: View, size: Size, outlook: &Outlook) -> Move {
        // The chance that the pattern has a given value of the slot at all.
        let chance = |slot: Slot, values: f64| (values / outlook.distinct[slot]).min(1.0);
        let mut fan_out = size.matches;
        let mut joined = 0;
        for (operand, spread) in [subject, object].into_iter().zip(size.spread) {
            if let Operand::Slot(slot) = operand
                && outlook.is_bound(operand)
            {
                joined += 1;
                let per_row = spread.rows_per_term * chance(slot, spread.distinct);
                fan_out = if joined == 1 { per_row.min(fan_out) } else { fan_out.min(per_row).min(1.0) / 4.0 };
            }
        }
        let mut cost_per_row = 1.0;
        match predicate.slot() {
            Some(_) if outlook.is_bound(predicate) => fan_out /= if joined == 0 { size.relations } else { 4.0 },
            Some(_) => cost_per_row = size.relations,
            None => (),
        }
        let to_index = match [subject, object].map(|operand| outlook.is_bound(operand)) {
            [true, true] | [false, false] => 0.0,
            // Even if the index is up to date now, keeping it so means taking in every delta.
            _ if view == View::Delta && joined > 0 && self.readers(predicate) == 1 => size.rows,
            [is_by_subject, _] => size.unindexed[usize::from(!is_by_subject)],
        };
        // An index beside a delta serves the rounds to come, too. One on the delta holds up all threads in each round.
        let share = match view {
            View::Delta => 4.0,
            _ if (0..self.goals.len().min(16)).any(|goal| self.is_delta(goal)) => 0.1,
            _ => 1.0,
        };
        Move { fan_out, rank: fan_out, cost_per_row, setup: to_index * share * COST_OF_INDEXING_A_ROW }
    }
}
