//! Finds orders for the goals: greedily, from each of a few starts.

use super::cost::{self, Move};
use super::outlook::Outlook;
use super::problem::{Problem, is_delta};

/// One order in which to take the goals, with the figures of the outlook after it.
pub struct Order {
    /// Their positions.
    pub goals: Vec<usize>,
    pub cost: f64,
    pub setup: f64,
}

/// Different orders, the cheapest first. There is at least one.
pub fn orders(problem: &Problem<'_, '_>, start: &Outlook) -> Vec<Order> {
    let mut positions: Vec<_> = (0..problem.goals.len()).collect();
    if positions.len() > 1 && !problem.has_volatile_goal {
        let found = of_segment(problem, &positions, start).into_iter();
        return found
            .map(|(goals, outlook)| Order::new(goals, &outlook))
            .collect();
    }
    let mut outlook = start.clone();
    let may_swap =
        |&a: &usize, &b: &usize| !problem.goals[a].is_volatile && !problem.goals[b].is_volatile;
    for segment in positions.chunk_by_mut(may_swap) {
        let (best, after) = of_segment(problem, segment, &outlook).swap_remove(0);
        segment.copy_from_slice(&best);
        outlook = after;
    }
    vec![Order::new(positions, &outlook)]
}

/// Another order for the goals that are left of a draft.
pub fn reordered(problem: &Problem<'_, '_>, goals: &[usize], outlook: &Outlook) -> Vec<usize> {
    greedy(problem, goals, None, outlook.clone()).0
}

impl Order {
    fn new(goals: Vec<usize>, outlook: &Outlook) -> Self {
        Self {
            goals,
            cost: outlook.cost,
            setup: outlook.setup,
        }
    }
}

fn of_segment(
    problem: &Problem<'_, '_>,
    segment: &[usize],
    start: &Outlook,
) -> Vec<(Vec<usize>, Outlook)> {
    let mut found = vec![greedy(problem, segment, None, start.clone())];
    for first in starts(problem, segment) {
        // The first order has already tried its own start.
        if found[0].0[0] != first {
            found.push(greedy(problem, segment, Some(first), start.clone()));
        }
    }
    found.sort_by(|(_, a), (_, b)| a.cost.total_cmp(&b.cost));
    found.dedup_by(|(a, _), (b, _)| a == b);
    found
}

/// The delta, and then the smallest joins. With only one join, there is no choice to make.
fn starts(problem: &Problem<'_, '_>, segment: &[usize]) -> Vec<usize> {
    let mut joins: Vec<_> = segment
        .iter()
        .filter_map(|&goal| Some((goal, problem.size(goal)?)))
        .collect();
    let is_delta = |goal: usize| is_delta(problem.goals[goal]);
    joins.sort_by(|a, b| is_delta(b.0).cmp(&is_delta(a.0)).then(a.1.total_cmp(&b.1)));
    let wanted = match joins.len() {
        0 | 1 => 0,
        _ if segment.len() > cost::SHORT_BODY => 1,
        _ => cost::STARTS,
    };
    joins
        .into_iter()
        .take(wanted)
        .map(|(goal, _)| goal)
        .collect()
}

/// Takes the goal of the lowest rank each time. No join goes before `first`, but a test may.
fn greedy(
    problem: &Problem<'_, '_>,
    segment: &[usize],
    mut first: Option<usize>,
    mut outlook: Outlook,
) -> (Vec<usize>, Outlook) {
    let mut pending = segment.to_vec();
    let mut order = Vec::with_capacity(pending.len());
    loop {
        let rank = |goal: usize, choice: Move| match first {
            Some(first) if goal == first => 1.0,
            Some(_) if choice.rank >= 1.0 || problem.size(goal).is_some() => f64::INFINITY,
            _ => choice.rank,
        };
        let moves = pending
            .iter()
            .enumerate()
            .filter_map(|(at, &goal)| Some((at, goal, problem.consider(goal, &outlook)?)));
        let Some((at, goal, choice)) =
            moves.min_by(|a, b| rank(a.1, a.2).total_cmp(&rank(b.1, b.2)))
        else {
            order.append(&mut pending);
            return (order, outlook);
        };
        first = first.filter(|&first| first != goal);
        problem.take(goal, choice, &mut outlook);
        order.push(pending.remove(at));
    }
}
