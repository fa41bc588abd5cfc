//! Finds where a join that multiplies can be made on values instead.

use super::outlook::Outlook;
use super::stage::{Probe, Sorting};
use crate::eval::lower::{Goal, GoalKind, Operand, Slot};

/// Goals whose solutions can be found by themselves, and then looked up by the values that tests compare.
pub struct Part<'a> {
    /// Positions in the list of goals.
    pub goals: Vec<usize>,
    pub slots: Vec<Slot>,
    pub sortings: Vec<Sorting<'a>>,
}

/// The goal `first`, with those of `later` that hang on it by slots which are not filled yet.
pub fn part<'a>(
    goals: &[&'a Goal],
    first: usize,
    later: &[usize],
    outlook: &Outlook,
) -> Option<Part<'a>> {
    let compares =
        |goal: &Goal| matches!(&goal.kind, GoalKind::Test(test) if test.comparison.is_some());
    if !later.iter().any(|&goal| compares(goals[goal])) || goals.iter().any(|goal| goal.is_volatile)
    {
        return None;
    }
    let mut members = Vec::new();
    let mut slots = Vec::new();
    let mut next = belongs(goals[first], &slots, outlook).then_some(first);
    while let Some(member) = next {
        members.push(member);
        slots.extend(goals[member].binds());
        next = later
            .iter()
            .rev()
            .copied()
            .find(|goal| !members.contains(goal) && belongs(goals[*goal], &slots, outlook));
    }
    slots.sort_unstable();
    slots.dedup();

    let mut sortings = Vec::<Sorting<'a>>::new();
    for goal in later.iter().rev().filter(|goal| !members.contains(goal)) {
        let GoalKind::Test(test) = &goals[*goal].kind else {
            continue;
        };
        let Some(comparison) = &test.comparison else {
            continue;
        };
        let [left, right] = [0, 1].map(|side| comparison.side(side, &test.inputs));
        for (inner, outer, gap) in [
            (&left, &right, comparison.gap),
            (&right, &left, comparison.gap.reversed()),
        ] {
            let is_inside = |input: &Operand| input.slot().is_none_or(|slot| slots.contains(&slot));
            if inner.inputs.iter().all(is_inside)
                && outer.inputs.iter().all(|&input| outlook.is_known(input))
            {
                let probe = Probe {
                    value: outer.clone(),
                    gap,
                    is_assigned: comparison.is_assigned,
                };
                match sortings
                    .iter_mut()
                    .find(|sorting| sorting.value.is_same(inner))
                {
                    Some(sorting) => sorting.probes.push(probe),
                    None => sortings.push(Sorting {
                        value: inner.clone(),
                        probes: vec![probe],
                    }),
                }
            }
        }
    }
    (!sortings.is_empty() && !members.is_empty()).then_some(Part {
        goals: members,
        slots,
        sortings,
    })
}

/// Whether a goal can join a part that fills `slots`. It must need no others, and share one that is not filled yet.
fn belongs(goal: &Goal, slots: &[Slot], outlook: &Outlook) -> bool {
    let can_stand_alone = matches!(
        goal.kind,
        GoalKind::Match(..)
            | GoalKind::Bind(..)
            | GoalKind::Test(_)
            | GoalKind::Union(..)
            | GoalKind::Table(..)
    );
    let mut mentioned = goal.binds().chain(goal.needs.iter().copied());
    let is_linked = mentioned.any(|slot| slots.contains(&slot) && !outlook.is_filled(slot));
    can_stand_alone
        && goal.needs.iter().all(|slot| slots.contains(slot))
        && (slots.is_empty() || is_linked)
}
