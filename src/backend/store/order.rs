//! Orders goals for Oxigraph, whose optimiser does not know that a delta is small.

use crate::algebra::View;
use crate::eval::{Goal, GoalKind, Operand, Slot};
use hashbrown::HashSet;

/// Equally ranked patterns whose matches are counted, to choose among them.
const TIES: usize = 16;

/// What to take first.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Rank {
    /// Oxigraph makes it anew for each solution before it.
    Table,
    Delta,
    BothEndsKnown,
    Test,
    Assignment,
    FromSubject,
    FromObject,
    ByPredicate,
    /// A chain of these could take every path through the graph.
    AnyPredicate,
    Optional,
    Unconnected,
}

/// The position of the goal to take next. `count` tells about how many matches a pattern has by itself.
pub fn next(
    pending: &[&Goal],
    filled: &HashSet<Slot>,
    count: impl Fn(&Goal) -> usize,
) -> Option<usize> {
    let ranks = pending.iter().map(|goal| rank(goal, filled));
    let best = ranks.clone().flatten().min()?;
    let ties: Vec<_> = ranks
        .enumerate()
        .filter(|&(_, rank)| rank == Some(best))
        .map(|(position, _)| position)
        .take(TIES)
        .collect();
    match best > Rank::FromSubject && ties.len() > 1 {
        true => ties
            .into_iter()
            .min_by_key(|&position| count(pending[position])),
        false => ties.first().copied(),
    }
}

/// `None` if the goal cannot be taken yet.
fn rank(goal: &Goal, filled: &HashSet<Slot>) -> Option<Rank> {
    if !goal.needs.iter().all(|slot| filled.contains(slot)) {
        return None;
    }
    let is_known = |operand: &Operand| operand.slot().is_none_or(|slot| filled.contains(&slot));
    let is_linked = |operand: &Operand| operand.slot().is_some_and(|slot| filled.contains(&slot));
    let is_connected = goal.binds().any(|slot| filled.contains(&slot));
    Some(match &goal.kind {
        GoalKind::Table(..) => Rank::Table,
        // After a table, a delta that shares nothing with it would be read once for each row.
        GoalKind::Match(_, View::Delta) if is_connected || filled.is_empty() => Rank::Delta,
        GoalKind::Match([_, predicate, _], _) if is_connected && !is_known(predicate) => {
            Rank::AnyPredicate
        }
        GoalKind::GraphName(name) if is_known(name) => Rank::Test,
        GoalKind::GraphName(_) => Rank::Unconnected,
        GoalKind::Match([subject, _, object], _)
        | GoalKind::Quad([subject, _, object, _])
        | GoalKind::Path([subject, object], ..)
        | GoalKind::PathInGraph([subject, object, _], _) => {
            match [subject, object].map(is_linked) {
                _ if is_known(subject) && is_known(object) => Rank::BothEndsKnown,
                [true, _] => Rank::FromSubject,
                [_, true] => Rank::FromObject,
                _ if is_connected => Rank::ByPredicate,
                _ => Rank::Unconnected,
            }
        }
        GoalKind::Triple(slot, parts) => {
            (filled.contains(slot) || parts.iter().all(is_known)).then_some(Rank::Assignment)?
        }
        GoalKind::Test(_) | GoalKind::Compatible(..) | GoalKind::Exists(..) => Rank::Test,
        GoalKind::Bind(..) | GoalKind::Merge(..) => Rank::Assignment,
        GoalKind::Optional(..) => Rank::Optional,
        GoalKind::Union(..) if is_connected => Rank::ByPredicate,
        GoalKind::Union(..) => Rank::Unconnected,
    })
}
