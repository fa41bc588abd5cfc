//! The operator tree: lists of goals, in which a variable is a numbered slot and a term is an id.
//!
//! The goals of a list all hold for a solution, and may be taken in any order that fills the slots
//! which each one needs. Scopes are gone: two goals share a slot only if both must agree on it.
//! A slot that may stay unbound holds [`Id::NONE`] then. Exactly one goal writes such a slot, and no
//! pattern matches it.

use super::bound::{Bounds, Shape, Term};
use crate::algebra::{AggregateFunction, Expression, View};
use crate::graph::{Id, Kind};
use crate::value::Formula;
use std::sync::Arc;

pub type Slot = usize;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Operand {
    Constant(Id),
    Slot(Slot),
}

impl Operand {
    pub const UNBOUND: Self = Self::Constant(Id::NONE);

    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Slot(slot) => Some(slot),
            Self::Constant(_) => None,
        }
    }

    pub fn constant(self) -> Option<Id> {
        match self {
            Self::Constant(id) => Some(id),
            Self::Slot(_) => None,
        }
    }
}

/// A whole pattern.
pub struct Body {
    pub goals: Vec<Goal>,
    /// One more than the highest slot, at any depth.
    pub slots: usize,
    /// What is read from its solutions.
    pub results: Vec<Operand>,
    /// Whether solutions that agree on the results must all be found.
    pub counts_solutions: bool,
}

pub struct Goal {
    pub kind: GoalKind,
    /// The slots that must be filled first.
    pub needs: Vec<Slot>,
    /// Whether it may give another result each time. Nothing may be moved across such a goal.
    pub is_volatile: bool,
    /// Its position among the origins that lowering lists.
    pub origin: usize,
}

pub enum GoalKind {
    Match([Operand; 3], View),
    /// A path with `*`, `+` or `?` at its top, between two ends.
    Path([Operand; 2], Path, View),
    /// A triple of a named graph, and the name of that.
    Quad([Operand; 4]),
    /// Like `Path`, within one named graph. The operands are the two ends and the name.
    PathInGraph([Operand; 3], Path),
    /// The operand is the name of a named graph.
    GraphName(Operand),
    /// The slot holds the triple term with these parts. Either side gives the other.
    Triple(Slot, [Operand; 3]),
    Test(Computation),
    Bind(Computation, Output),
    /// The first slot is unbound, or agrees with the second, which is never unbound.
    Compatible(Slot, Slot),
    /// Two slots that may be unbound do not disagree. The third gets the value of either.
    Merge([Slot; 2], Slot),
    Exists(Vec<Goal>, Verdict),
    /// The slots get the values of each solution of the goals, or stay unbound if there is none.
    Optional(Vec<Goal>, Vec<Slot>),
    /// The slots get the results of each branch in turn.
    Union(Vec<Branch>, Vec<Slot>),
    /// Rows that are made as a whole, once for each combination of values in the slots that it needs.
    Table(Box<Table>, Vec<Output>),
}

#[derive(Clone, Copy)]
pub struct Output {
    pub slot: Slot,
    /// Whether a solution without a value for it is dropped.
    pub is_required: bool,
}

/// What becomes of the answer to an `EXISTS`.
#[derive(Clone, Copy)]
pub enum Verdict {
    /// Keeps the solutions with this answer.
    Keep(bool),
    Into(Slot),
}

pub struct Branch {
    pub goals: Vec<Goal>,
    pub results: Vec<Operand>,
}

pub enum Table {
    Values(Vec<Vec<Id>>),
    /// Its columns are the results of the branch.
    Select(Branch, Modifiers),
    /// The results of the branch are the keys. Its columns are those, and then the aggregates.
    Group(Branch, Vec<Aggregate>),
}

#[derive(Default)]
pub struct Modifiers {
    /// Each key, and whether it sorts in descending order.
    pub order: Vec<(Operand, bool)>,
    pub is_distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

pub struct Aggregate {
    /// `None` for `COUNT(*)`.
    pub function: Option<AggregateFunction>,
    /// The one argument of a function; all variables for `COUNT(DISTINCT *)`.
    pub arguments: Vec<Operand>,
    pub is_distinct: bool,
}

#[derive(Clone, Eq, Hash, PartialEq)]
pub enum Path {
    Link(Id),
    /// One triple with any predicate but these.
    AllBut(Vec<Id>),
    Reverse(Box<Self>),
    Sequence(Box<[Self; 2]>),
    Alternative(Box<[Self; 2]>),
    Repeat {
        inner: Box<Self>,
        may_be_empty: bool,
        may_repeat: bool,
    },
}

impl Path {
    /// Whether it leads from each node to itself, by no step.
    pub fn may_be_empty(&self) -> bool {
        match self {
            Self::Link(_) | Self::AllBut(_) => false,
            Self::Reverse(inner) => inner.may_be_empty(),
            Self::Sequence(parts) => parts.iter().all(Self::may_be_empty),
            Self::Alternative(parts) => parts.iter().any(Self::may_be_empty),
            Self::Repeat {
                inner,
                may_be_empty,
                ..
            } => *may_be_empty || inner.may_be_empty(),
        }
    }
}

pub struct Computation {
    pub formula: Formula,
    /// What the formula was compiled from, with a variable for each `EXISTS`. It is kept only if that was asked for.
    pub source: Option<Box<Expression>>,
    pub inputs: Vec<Operand>,
    pub shortcut: Option<Shortcut>,
    /// Whether it may need more stack than a worker thread has.
    pub is_deep: bool,
    pub is_volatile: bool,
    /// Only a test has any.
    pub bounds: Option<Box<Bounds>>,
    /// Another way to make a test.
    pub hoisted: Option<Box<Hoisted>>,
}

/// The parts of a test that read one slot, each with a slot for its value, and the test on those.
pub struct Hoisted {
    pub parts: Vec<(Computation, Slot)>,
    pub rest: Computation,
}

/// One value that a test compares.
#[derive(Clone)]
pub struct Compared<'a> {
    pub formula: &'a Formula,
    pub shape: &'a Arc<Shape>,
    pub inputs: Vec<Operand>,
}

impl Computation {
    /// A term of one of its bounds.
    pub fn compared<'a>(&self, term: &'a Term) -> Compared<'a> {
        Compared {
            formula: &term.formula,
            shape: &term.shape,
            inputs: self.inputs_of(term).collect(),
        }
    }

    pub fn inputs_of(&self, term: &Term) -> impl Iterator<Item = Operand> {
        term.positions.iter().map(|&position| self.inputs[position])
    }
}

impl Compared<'_> {
    pub fn is_same(&self, other: &Self) -> bool {
        self.inputs == other.inputs && self.shape == other.shape
    }
}

/// An expression that ids alone often settle. A flag tells the answer that makes it true.
#[derive(Clone, Copy)]
pub enum Shortcut {
    Copy(Operand),
    SameTerm([Operand; 2], bool),
    /// The same as `sameTerm` unless both are literals or triple terms.
    Equal([Operand; 2], bool),
    IsKind(Operand, Kind, bool),
}

impl Goal {
    /// The slots that it fills, or checks if they are filled already, with repeats.
    pub fn binds(&self) -> impl Iterator<Item = Slot> {
        use std::slice::from_ref;
        let (operands, slots, outputs): (&[Operand], &[Slot], &[Output]) = match &self.kind {
            GoalKind::Match(operands, _) => (operands, &[], &[]),
            GoalKind::Path(ends, ..) => (ends, &[], &[]),
            GoalKind::Quad(operands) => (operands, &[], &[]),
            GoalKind::PathInGraph(operands, _) => (operands, &[], &[]),
            GoalKind::GraphName(name) => (from_ref(name), &[], &[]),
            GoalKind::Triple(slot, parts) => (parts, from_ref(slot), &[]),
            GoalKind::Bind(_, output) => (&[], &[], from_ref(output)),
            GoalKind::Merge(_, slot) | GoalKind::Exists(_, Verdict::Into(slot)) => {
                (&[], from_ref(slot), &[])
            }
            GoalKind::Optional(_, slots) | GoalKind::Union(_, slots) => (&[], slots, &[]),
            GoalKind::Table(_, outputs) => (&[], &[], outputs),
            GoalKind::Test(_) | GoalKind::Compatible(..) | GoalKind::Exists(..) => (&[], &[], &[]),
        };
        let outputs = outputs.iter().map(|output| output.slot);
        operands
            .iter()
            .filter_map(|operand| operand.slot())
            .chain(slots.iter().copied())
            .chain(outputs)
    }

    /// The slots that it needs or binds, with repeats.
    pub fn mentions(&self) -> impl Iterator<Item = Slot> {
        self.binds().chain(self.needs.iter().copied())
    }

    /// Whether it surely leaves an operand with a value.
    pub fn always_binds(&self, operand: Operand) -> bool {
        match &self.kind {
            GoalKind::Match(operands, _) => operands.contains(&operand),
            GoalKind::Path(ends, ..) => ends.contains(&operand),
            GoalKind::Quad(operands) => operands.contains(&operand),
            GoalKind::PathInGraph(operands, _) => operands.contains(&operand),
            GoalKind::Bind(_, output) => {
                output.is_required && operand == Operand::Slot(output.slot)
            }
            _ => false,
        }
    }
}

impl Table {
    /// All that it reads from the solutions of its goals.
    pub fn reads(&self) -> Vec<Operand> {
        match self {
            Self::Values(_) => Vec::new(),
            Self::Select(branch, modifiers) => branch
                .results
                .iter()
                .copied()
                .chain(modifiers.order.iter().map(|&(key, _)| key))
                .collect(),
            Self::Group(branch, aggregates) => branch
                .results
                .iter()
                .chain(aggregates.iter().flat_map(|aggregate| &aggregate.arguments))
                .copied()
                .collect(),
        }
    }

    pub fn goals(&self) -> &[Goal] {
        match self {
            Self::Values(_) => &[],
            Self::Select(branch, _) | Self::Group(branch, _) => &branch.goals,
        }
    }

    /// Whether two solutions of its goals that agree on all that it reads count as two.
    pub fn counts_solutions(&self) -> bool {
        let counts = |aggregate: &Aggregate| {
            use AggregateFunction::{Max, Min, Sample};
            !aggregate.is_distinct && !matches!(aggregate.function, Some(Min | Max | Sample))
        };
        self.goals().iter().any(|goal| goal.is_volatile)
            || match self {
                Self::Values(_) => true,
                Self::Select(_, modifiers) => !modifiers.is_distinct,
                Self::Group(_, aggregates) => aggregates.iter().any(counts),
            }
    }
}

pub fn slots_of(operands: impl IntoIterator<Item = Operand>) -> Vec<Slot> {
    operands.into_iter().filter_map(Operand::slot).collect()
}
