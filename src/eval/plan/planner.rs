//! The state of planning.

use super::cost::Move;
use super::estimate::Facts;
use super::order::reordered;
use super::outlook::Outlook;
use super::problem::Problem;
use super::purpose::Purpose;
use super::savings::Payment;
use super::stage::{Operation, Stage, Summary};
use crate::eval::lower::{Goal, Slot};
use crate::switches::Optimization;

pub struct Planner<'f> {
    pub facts: Facts<'f>,
    /// The number of slots that goals mention.
    pub named_slots: usize,
    pub ledger: Ledger,
    /// The goals that have been given a method so far, in drafts that were kept or not.
    pub effort: usize,
}

/// What the drafts that are kept have taken.
#[derive(Clone, Default)]
pub struct Ledger {
    /// The named slots, and those made here.
    pub slots: usize,
    pub tables: usize,
    pub seeks: usize,
    pub walks: usize,
    pub payments: Vec<Payment>,
}

/// One order of some goals, as it is turned into stages.
pub struct Draft<'p, 'a> {
    pub problem: &'p Problem<'p, 'a>,
    pub purpose: Purpose<'p>,
    /// The goals that are left, with the next at the end.
    pub later: Vec<usize>,
    pub outlook: Outlook,
    pub stages: Vec<Stage<'a>>,
    pub summary: Option<Summary>,
}

/// The finished stages of some goals.
pub struct Planned<'a> {
    pub stages: Vec<Stage<'a>>,
    /// The slots that they read from their input.
    pub reads: Vec<Slot>,
    pub outlook: Outlook,
    pub summary: Option<Summary>,
}

impl Planner<'_> {
    pub fn new_slot(&mut self) -> Slot {
        next_number(&mut self.ledger.slots)
    }

    pub fn has(&self, optimization: Optimization) -> bool {
        self.facts.optimizations.has(optimization)
    }
}

pub fn next_number(count: &mut usize) -> usize {
    *count += 1;
    *count - 1
}

impl<'a> Draft<'_, 'a> {
    pub fn later_goals(&self) -> impl Iterator<Item = &'a Goal> {
        self.later
            .iter()
            .rev()
            .map(|&goal| self.problem.goals[goal])
    }

    /// The goals that are left once some others are taken.
    pub fn goals_beyond(&self, taken: &[usize]) -> Vec<&'a Goal> {
        let beyond = self.later.iter().rev().filter(|goal| !taken.contains(goal));
        beyond.map(|&goal| self.problem.goals[goal]).collect()
    }

    /// Fills one slot of a goal with all the values that it may have, and orders the goal anew among those that are left.
    pub fn postpone(&mut self, goal: usize, operation: Operation<'a>, slot: Slot, fan_out: f64) {
        self.outlook
            .take(Move::join(fan_out, 1.0), None, std::iter::once(slot));
        let origin = self.problem.goals[goal].origin;
        self.stages.push(Stage::new(
            operation,
            vec![Some(slot)],
            self.outlook.rows,
            origin,
        ));
        self.later.push(goal);
        if !self.problem.has_volatile_goal {
            self.later.reverse();
            self.later = reordered(self.problem, &self.later, &self.outlook);
            self.later.reverse();
        }
    }

    /// Whether a slot is a result, or one of some goals mentions it.
    pub fn is_needed(&self, slot: Slot, goals: &[&Goal]) -> bool {
        self.purpose.results.contains(&slot) || is_mentioned(slot, goals)
    }
}

pub fn is_mentioned(slot: Slot, goals: &[&Goal]) -> bool {
    goals
        .iter()
        .any(|goal| goal.mentions().any(|other| other == slot))
}
