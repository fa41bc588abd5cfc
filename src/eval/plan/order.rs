//! Chooses the order of goals: greedily, from each of a few starts, keeping the cheapest.

use super::cost::{self, Move};
use super::outlook::Outlook;
use super::problem::{Problem, is_delta};

/// The positions of the goals, in the order in which to take them.
pub fn order(problem: &Problem<'_>, start: &Outlook) -> Vec<usize> {
    let mut order: Vec<_> = (0..problem.goals.len()).collect();
    if order.len() < 2 {
        return order;
    }
    let mut outlook = start.clone();
    let may_swap =
        |&a: &usize, &b: &usize| !problem.goals[a].is_volatile && !problem.goals[b].is_volatile;
    for segment in order.chunk_by_mut(may_swap) {
        let mut best = greedy(problem, segment, None, outlook.clone());
        for first in starts(problem, segment) {
            let other = greedy(problem, segment, Some(first), outlook.clone());
            if other.1.cost < best.1.cost {
                best = other;
            }
        }
        segment.copy_from_slice(&best.0);
        outlook = best.1;
    }
    order
}

/// The delta, and then the smallest joins. With only one join, there is no choice to make.
fn starts(problem: &Problem<'_>, segment: &[usize]) -> Vec<usize> {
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
    problem: &Problem<'_>,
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
