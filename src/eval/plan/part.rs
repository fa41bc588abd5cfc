//! The parts into which the goals that are left fall, once some slots are filled.

use super::outlook::Outlook;
use crate::eval::lower::{Goal, GoalKind, Slot};

/// Goals that hang together by slots which are not filled yet.
pub struct Part {
    /// Positions in the list of goals.
    pub members: Vec<usize>,
    /// All that they bind, whether filled already or not.
    pub slots: Vec<Slot>,
}

impl Part {
    /// The goal `first`, and all that hang on it. No other goal of `later` cares which solution they have.
    pub fn closed(goals: &[&Goal], first: usize, later: &[usize], outlook: &Outlook) -> Self {
        let mut open = Vec::new();
        let mut part = Self::empty();
        let mut next = Some(first);
        while let Some(member) = next {
            part.add(member, goals);
            open.extend(
                goals[member]
                    .mentions()
                    .filter(|&slot| !outlook.is_filled(slot)),
            );
            next = part.next(later, |goal| {
                goals[goal].mentions().any(|slot| open.contains(&slot))
            });
        }
        part
    }

    /// The goal `first`, and those that hang on it and need no slot from elsewhere. They can be solved by themselves.
    pub fn standing_alone(
        goals: &[&Goal],
        first: usize,
        later: &[usize],
        outlook: &Outlook,
    ) -> Option<Self> {
        let mut part = Self::empty();
        let mut next = Some(first).filter(|&first| part.is_enough_for(goals[first]));
        while let Some(member) = next {
            part.add(member, goals);
            let is_open = |slot| part.slots.contains(&slot) && !outlook.is_filled(slot);
            next = part.next(later, |goal| {
                part.is_enough_for(goals[goal]) && goals[goal].mentions().any(is_open)
            });
        }
        Some(part).filter(|part| !part.members.is_empty())
    }

    fn empty() -> Self {
        Self {
            members: Vec::new(),
            slots: Vec::new(),
        }
    }

    fn add(&mut self, member: usize, goals: &[&Goal]) {
        self.members.push(member);
        self.slots.extend(goals[member].binds());
        self.slots.sort_unstable();
        self.slots.dedup();
    }

    /// `later` has the next goal at its end.
    fn next(&self, later: &[usize], belongs: impl Fn(usize) -> bool) -> Option<usize> {
        let mut others = later.iter().rev().copied();
        others.find(|goal| !self.members.contains(goal) && belongs(*goal))
    }

    /// A triple term needs either its slot or its parts, which `needs` does not tell.
    fn is_enough_for(&self, goal: &Goal) -> bool {
        !matches!(goal.kind, GoalKind::Triple(..))
            && goal.needs.iter().all(|slot| self.slots.contains(slot))
    }

    pub fn goals<'a>(&self, all: &[&'a Goal]) -> Vec<&'a Goal> {
        self.members.iter().map(|&member| all[member]).collect()
    }
}
