//! The order in which goals are taken. The engines know too little of triples to find it themselves.
//!
//! Every join is by hashing, so the order matters only for the size of what lies between two joins.

use crate::eval::{Goal, GoalKind, Operand, Slot, Table};
use std::collections::BTreeSet;

/// The share of a predicate's triples that a constant subject, or object, is taken to leave.
const BY_SUBJECT: u64 = 1_000;
const BY_OBJECT: u64 = 10;
/// The size of what nothing is known about.
const SOME_ROWS: u64 = 1_000;

/// How a goal hangs on the slots that are filled. The first are taken first.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Link {
    /// It cannot add solutions.
    Narrows,
    /// It is joined on a subject or an object.
    Node,
    /// It is joined on a predicate or a class, which many triples share.
    Schema,
    /// It works on each solution by itself, and so waits for the joins that might leave fewer.
    Dependent,
    /// It starts a query, or else is a cross product.
    None,
}

/// What the order depends on.
pub trait Sizes {
    /// The number of triples that a goal reads, with no regard to its subject and object.
    fn triples_read(&self, goal: &Goal) -> u64;
    fn is_type(&self, predicate: Operand) -> bool;
}

/// The goals in an order that fills the slots which each one needs.
pub struct Order<'g> {
    pub goals: Vec<&'g Goal>,
    /// The slots that are filled at the end.
    pub filled: BTreeSet<Slot>,
    pub has_cross_product: bool,
}

/// `None` if some goal needs a slot that is neither `filled` nor bound by another.
pub fn order<'g>(
    goals: &'g [Goal],
    filled: &BTreeSet<Slot>,
    sizes: &dyn Sizes,
) -> Option<Order<'g>> {
    let mut order = Order {
        goals: Vec::new(),
        filled: filled.clone(),
        has_cross_product: false,
    };
    // Nothing may be moved across a volatile goal, so each is a run of its own.
    for run in goals.chunk_by(|left, right| !left.is_volatile && !right.is_volatile) {
        let mut pending = Vec::from_iter(run.iter().map(|goal| (goal, size_of(goal, sizes))));
        while !pending.is_empty() {
            let candidates = pending
                .iter()
                .enumerate()
                .filter_map(|(position, &(goal, size))| {
                    Some((link(goal, &order.filled, sizes)?, size, position))
                });
            let (link, _, position) = candidates.min()?;
            let (goal, _) = pending.remove(position);
            order.has_cross_product |= link == Link::None && !order.filled.is_empty();
            order.filled.extend(goal.binds());
            order.goals.push(goal);
        }
    }
    Some(order)
}

/// `None` if the goal cannot be taken yet.
fn link(goal: &Goal, filled: &BTreeSet<Slot>, sizes: &dyn Sizes) -> Option<Link> {
    if !goal.needs.iter().all(|slot| filled.contains(slot)) {
        return None;
    }
    let is_filled = |operand: Operand| operand.slot().is_some_and(|slot| filled.contains(&slot));
    let is_known = |operand: Operand| operand.slot().is_none_or(|slot| filled.contains(&slot));
    Some(match &goal.kind {
        GoalKind::Triple(slot, parts) => {
            let is_ready = filled.contains(slot) || parts.iter().copied().all(is_known);
            return is_ready.then_some(Link::Narrows);
        }
        GoalKind::Test(_) | GoalKind::Compatible(..) | GoalKind::Merge(..) => Link::Narrows,
        GoalKind::Bind(..) | GoalKind::Exists(..) | GoalKind::Optional(..) => Link::Dependent,
        _ if !goal.needs.is_empty() => Link::Dependent,
        _ if goal.binds().all(|slot| filled.contains(&slot)) => Link::Narrows,
        &GoalKind::Match([subject, predicate, object], _) => {
            if is_filled(subject) || is_filled(object) && !sizes.is_type(predicate) {
                Link::Node
            } else if is_filled(object) || is_filled(predicate) {
                Link::Schema
            } else {
                Link::None
            }
        }
        _ if goal.binds().any(|slot| filled.contains(&slot)) => Link::Node,
        _ => Link::None,
    })
}

/// A guess at the number of solutions that a goal makes of so many, in which some slots are `filled`.
pub fn size_after(goal: &Goal, filled: &BTreeSet<Slot>, before: u64, sizes: &dyn Sizes) -> u64 {
    match link(goal, filled, sizes) {
        Some(Link::None) => before.saturating_mul(size_of(goal, sizes).max(1)),
        Some(Link::Schema) => before.max(size_of(goal, sizes) / BY_OBJECT),
        _ => before,
    }
}

/// A guess at the number of solutions that a goal has by itself.
pub fn size_of(goal: &Goal, sizes: &dyn Sizes) -> u64 {
    let is_constant = |operand: &Operand| operand.slot().is_none();
    match &goal.kind {
        GoalKind::Match([subject, ..], _) if is_constant(subject) => {
            sizes.triples_read(goal) / BY_SUBJECT
        }
        GoalKind::Match([.., object], _) if is_constant(object) => {
            sizes.triples_read(goal) / BY_OBJECT
        }
        GoalKind::Match(..) => sizes.triples_read(goal),
        // A search from a constant is small, and one from everywhere may be quadratic.
        GoalKind::Path(ends, ..) if ends.iter().any(is_constant) => 0,
        GoalKind::Path(..) => u64::MAX,
        GoalKind::Table(table, _) if let Table::Values(rows) = &**table => rows.len() as u64,
        GoalKind::Table(..) | GoalKind::Union(..) => SOME_ROWS,
        _ => 0,
    }
}

/// The lists of goals that a goal holds.
pub fn inner_goals(goal: &Goal) -> Vec<&[Goal]> {
    match &goal.kind {
        GoalKind::Exists(goals, _) | GoalKind::Optional(goals, _) => vec![goals],
        GoalKind::Union(branches, _) => branches.iter().map(|branch| &*branch.goals).collect(),
        GoalKind::Table(table, _) => vec![table.goals()],
        _ => Vec::new(),
    }
}

/// Whether one of some goals passes a test, at any depth.
pub fn any_goal(goals: &[Goal], test: &impl Fn(&Goal) -> bool) -> bool {
    goals.iter().any(|goal| {
        let mut inner = inner_goals(goal).into_iter();
        test(goal) || inner.any(|goals| any_goal(goals, test))
    })
}
