//! What the planner makes: stages, each of which turns a batch of solutions into others.

use crate::algebra::View;
use crate::eval::lower::{self, Computation, Operand, Output, Path, Slot, Table, slots_of};
use crate::graph::{Id, Side};
use crate::value::Gap;

pub struct Pipeline<'a> {
    pub stages: Vec<Stage<'a>>,
    /// The slots of the body, and those that the planner added.
    pub slots: usize,
    /// The number of [`Join`]s, at any depth.
    pub tables: usize,
    /// The number of [`Seek`]s, at any depth.
    pub seeks: usize,
    /// How many stages it takes to have enough solutions to share among threads.
    pub fan_out_at: usize,
}

pub struct Stage<'a> {
    pub operation: Operation<'a>,
    /// The slot for each output of the operation, if it is needed.
    pub writes: Vec<Option<Slot>>,
    /// The slots of the input that are still needed.
    pub keeps: Vec<Slot>,
    /// Whether one match for each input solution is enough.
    pub first_only: bool,
    pub expected_rows: f64,
    /// The origin of the goal that this stage carries out.
    pub origin: usize,
}

/// A key of `Match` or `Path` that is unbound in some solution restricts nothing there.
pub enum Operation<'a> {
    /// Matches a pattern by the keys that it has. Its outputs are the three terms.
    Match([Option<Operand>; 3], View),
    /// The same for a variable predicate, by an index on one side of all relations.
    MatchByNode([Option<Operand>; 3], View, Side),
    /// Its outputs are those of the table. It may give solutions that the tests after it drop.
    Seek(Box<Seek<'a>>),
    /// Gives the terms that all of the lookups give.
    Intersect(Vec<Lookup>),
    /// Its outputs are the two ends.
    Path(Walk<'a>),
    /// Its outputs are the columns of the table.
    Join(Box<Join<'a>>),
    Same(Operand, Operand),
    /// Keeps the solutions in which the two do not disagree, and gives the value of either.
    Merge([Slot; 2]),
    /// Gives the parts of a triple term.
    Unpack(Slot),
    /// Gives the triple term with these parts, if the graph knows it.
    Pack([Operand; 3]),
    Test(&'a Computation),
    Bind {
        value: &'a Computation,
        is_required: bool,
    },
    /// Keeps the solutions with this answer or, if there is none, gives the answer.
    Exists(Nested<'a>, Option<bool>),
    Optional(Nested<'a>),
    Union(Vec<Nested<'a>>),
    /// Drops solutions that agree on the slots that are kept.
    Distinct,
    /// Drops all solutions.
    Nothing,
}

/// A pattern with a constant predicate and one side given.
pub struct Lookup {
    pub predicate: Id,
    pub side: Side,
    pub key: Operand,
    pub view: View,
    pub origin: usize,
}

pub struct Walk<'a> {
    pub path: &'a Path,
    pub keys: [Option<Operand>; 2],
    /// Whether both ends are variables. An empty path then leads only from a node of the graph to itself.
    pub is_open: bool,
    pub view: View,
}

/// Stages that run on the solutions of an enclosing stage.
pub struct Nested<'a> {
    pub stages: Vec<Stage<'a>>,
    /// The slots that they read from those solutions.
    pub shared: Vec<Slot>,
    /// Carries the number of each of those solutions through the stages.
    pub marker: Slot,
    /// The outputs of the enclosing stage.
    pub results: Vec<Operand>,
}

/// A table, hashed by the columns that are given.
pub struct Join<'a> {
    pub number: usize,
    pub table: &'a Table,
    pub columns: &'a [Output],
    /// These find the solutions that the table is made from, given the values of `parameters`.
    pub stages: Vec<Stage<'a>>,
    pub parameters: &'a [Slot],
    /// The positions of the columns whose slots are filled.
    pub keys: Vec<usize>,
}

/// A table, sorted by computed values.
pub struct Seek<'a> {
    pub number: usize,
    /// These find its rows, from no input.
    pub stages: Vec<Stage<'a>>,
    /// Its slots that are filled already, and the others.
    pub keys: Vec<Slot>,
    pub outputs: Vec<Slot>,
    /// Each solution uses the one that leaves it the fewest rows.
    pub sortings: Vec<Sorting<'a>>,
}

pub struct Sorting<'a> {
    /// The value by which a row is sorted.
    pub value: lower::Side<'a>,
    pub probes: Vec<Probe<'a>>,
}

/// A value of a solution, and how far that of a row may be from it.
pub struct Probe<'a> {
    pub value: lower::Side<'a>,
    pub gap: Gap,
    /// Whether each row that it cannot be subtracted from is a lost solution.
    pub is_assigned: bool,
}

pub const CROSS_PRODUCT: &str = "cross product";

impl Operation<'_> {
    pub fn reads(&self) -> Vec<Slot> {
        match self {
            Self::Match(keys, _) | Self::MatchByNode(keys, ..) => {
                slots_of(keys.iter().flatten().copied())
            }
            Self::Seek(seek) => {
                let probes = seek.sortings.iter().flat_map(|sorting| &sorting.probes);
                [
                    slots_of(probes.flat_map(|probe| probe.value.inputs.iter().copied())),
                    seek.keys.clone(),
                ]
                .concat()
            }
            Self::Intersect(lookups) => slots_of(lookups.iter().map(|lookup| lookup.key)),
            Self::Path(walk) => slots_of(walk.keys.into_iter().flatten()),
            Self::Join(join) => join
                .keys
                .iter()
                .map(|&key| join.columns[key].slot)
                .chain(join.parameters.to_vec())
                .collect(),
            Self::Same(a, b) => slots_of([*a, *b]),
            Self::Merge(sides) => sides.to_vec(),
            Self::Unpack(slot) => vec![*slot],
            Self::Pack(parts) => slots_of(*parts),
            Self::Test(computation)
            | Self::Bind {
                value: computation, ..
            } => slots_of(computation.inputs.iter().copied()),
            Self::Exists(nested, _) | Self::Optional(nested) => nested.shared.clone(),
            Self::Union(branches) => branches
                .iter()
                .flat_map(|nested| nested.shared.iter().copied())
                .collect(),
            Self::Distinct | Self::Nothing => Vec::new(),
        }
    }
}

impl<'a> Stage<'a> {
    pub fn new(
        operation: Operation<'a>,
        writes: Vec<Option<Slot>>,
        expected_rows: f64,
        origin: usize,
    ) -> Self {
        Self {
            operation,
            writes,
            keeps: Vec::new(),
            first_only: false,
            expected_rows,
            origin,
        }
    }

    /// Whether one solution may become several.
    pub fn multiplies(&self) -> bool {
        use Operation::{Intersect, Join, Match, MatchByNode, Optional, Path, Seek, Union};
        matches!(
            self.operation,
            Match(..)
                | MatchByNode(..)
                | Seek(_)
                | Intersect(_)
                | Path(_)
                | Join(_)
                | Optional(_)
                | Union(_)
        ) && self.writes.iter().any(Option::is_some)
    }

    /// The origins of the goals that it settles.
    pub fn origins(&self) -> Vec<usize> {
        match &self.operation {
            Operation::Intersect(lookups) => lookups.iter().map(|lookup| lookup.origin).collect(),
            Operation::Seek(seek) => {
                let mut origins: Vec<_> = seek.stages.iter().flat_map(Self::origins).collect();
                origins.dedup();
                origins
            }
            _ => vec![self.origin],
        }
    }

    /// How `explain` calls its operation.
    pub fn method(&self, is_first: bool) -> &'static str {
        let is_alone = self.multiplies() && self.operation.reads().is_empty();
        match &self.operation {
            _ if is_alone && !is_first => CROSS_PRODUCT,
            Operation::Match([None, _, None], _) => "scan",
            Operation::Match(..) => "index",
            Operation::MatchByNode(..) => "index on all predicates",
            Operation::Seek(seek)
                if seek
                    .sortings
                    .iter()
                    .flat_map(|sorting| &sorting.probes)
                    .any(|probe| probe.gap == Gap::NONE) =>
            {
                "join on equal values"
            }
            Operation::Seek(_) => "join on sorted values",
            Operation::Intersect(_) => "intersection",
            Operation::Path(_) => "path search",
            Operation::Join(_) => "hash join",
            Operation::Exists(nested, _) | Operation::Optional(nested) => {
                let seek = nested
                    .stages
                    .iter()
                    .find(|stage| matches!(stage.operation, Operation::Seek(_)));
                seek.map_or("nested lookups", |stage| stage.method(false))
            }
            Operation::Union(_) => "nested lookups",
            Operation::Bind { .. } | Operation::Unpack(_) | Operation::Pack(_) => "computing",
            _ => "testing",
        }
    }
}
