//! What the planner makes: stages, each of which turns a batch of solutions into others.

use super::feedback::{Cardinalities, Forecast};
use super::savings::IndexName;
use crate::algebra::View;
use crate::eval::lower::{
    Alternatives, Compared, Computation, Operand, Output, Path, Slot, Summand, Table, slots_of,
};
use crate::graph::Side;
use crate::value::Demand;

pub struct Stage<'a> {
    pub operation: Operation<'a>,
    /// The slot for each output of the operation, if it is needed.
    pub writes: Vec<Option<Slot>>,
    /// The slots of the input that are still needed.
    pub keeps: Vec<Slot>,
    /// Whether one match for each input solution is enough.
    pub first_only: bool,
    /// Whether solutions that differ in what it reads also differ in what it writes, as a rule.
    pub is_injective: bool,
    pub expected_rows: f64,
    /// The origin of the goal that this stage carries out.
    pub origin: usize,
    /// Only a stage whose fan-out was estimated has one.
    pub forecast: Option<Forecast>,
    pub cardinalities: Cardinalities,
}

/// A key of a pattern or a path that is unbound in some solution restricts nothing there.
pub enum Operation<'a> {
    /// Matches a pattern by the keys that it has. Its outputs are the three terms.
    Match([Option<Operand>; 3], View),
    /// Gives the predicates of the triples that have a term on one side. A later `Match` finds the triples.
    Predicates(Operand, Side),
    /// Its outputs are those of the table. It may give solutions that the tests after it drop.
    Seek(Box<Seek<'a>>),
    /// Gives the terms that all of the lookups give.
    Intersect(Vec<Lookup>),
    /// Gives each node at which a path may start or, if it prefers the object, end. A later `Path` searches from those.
    PathEnds(Walk<'a>),
    /// Its outputs are the two ends.
    Path(Walk<'a>),
    /// Like `Match`, in the named graphs. The last key and the last output are the name.
    Quads([Option<Operand>; 4]),
    /// Its outputs are the two ends and the name.
    PathInGraph(GraphWalk<'a>),
    /// Gives the name of each named graph, or tests its key.
    GraphNames(Option<Operand>),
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
    /// Gives the value of an expression on one slot, which it computes once for each term there.
    Hoist(&'a Computation),
    Bind {
        value: &'a Computation,
        is_required: bool,
    },
    /// Keeps the solutions with this answer or, if there is none, gives the answer.
    Exists(Nested<'a>, Option<bool>),
    /// Keeps the solutions for which a part of the same body has one.
    SemiJoin(Nested<'a>),
    /// Runs the stages once for those solutions of a batch that agree on all that they read.
    Factored(Nested<'a>),
    Optional(Nested<'a>),
    Union(Vec<Nested<'a>>),
    /// Drops solutions that agree on the slots that are kept.
    Distinct,
    /// Drops all solutions.
    Nothing,
}

/// A pattern with its predicate and one side given.
pub struct Lookup {
    pub predicate: Operand,
    pub side: Side,
    pub key: Operand,
    pub view: View,
    pub origin: usize,
}

pub struct Walk<'a> {
    pub number: usize,
    pub path: &'a Path,
    pub keys: [Option<Operand>; 2],
    /// Whether both ends are variables. An empty path then leads only from a node of the graph to itself.
    pub is_open: bool,
    /// Whether it asks each relation if a start is such a node, instead of listing all nodes once.
    pub looks_up_nodes: bool,
    pub view: View,
    /// From which end it searches if it has both.
    pub prefers_object: bool,
    pub sharing: Option<Sharing>,
    /// Whether its ends are one variable, and it finds all nodes that lead to themselves at once.
    pub finds_cycles: bool,
}

/// A path within one named graph.
pub struct GraphWalk<'a> {
    pub path: &'a Path,
    /// For the two ends, and the name of the graph.
    pub keys: [Option<Operand>; 3],
    /// The ends as they are written. An empty path leads from a constant to itself, whether or not the graph has that term.
    pub ends: [Operand; 2],
}

/// The solutions that agree on some slots share a search, which gives each node for only the first that reaches it.
pub struct Sharing {
    pub keys: Vec<Slot>,
    /// The solutions must come in the order of this value, so that the first is the best.
    pub best_first: Option<Extreme>,
}

#[derive(Clone, Copy)]
pub struct Extreme {
    pub slot: Slot,
    pub is_greatest: bool,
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
    pub summary: Option<Summary>,
    pub parameters: &'a [Slot],
    /// The positions of the columns whose slots are filled.
    pub keys: Vec<usize>,
}

/// Each solution of a grouping stands for a range of the rows of a [`Seek`].
pub struct Summary {
    pub seek: usize,
    /// The outputs of that table.
    pub columns: Vec<Slot>,
    /// These carry the start and the length of the range.
    pub range: [Slot; 2],
}

/// A lookup in the rows of a part of the body, by its keys and by values.
pub struct Seek<'a> {
    pub source: Source<'a>,
    /// Its slots that are filled already, and those that it gives.
    pub keys: Vec<Slot>,
    pub outputs: Vec<Slot>,
    pub search: Option<Search<'a>>,
    pub barrier: Option<Barrier<'a>>,
    /// Whether it gives only the first row of each range whose rows fare alike, with the two outputs of a [`Summary`].
    pub gives_ranges: bool,
    /// Whether it must give a row only once, even if several alternatives find it.
    pub counts_solutions: bool,
}

pub enum Source<'a> {
    /// A table that these stages make from no input, once for each run of the query.
    Stages {
        number: usize,
        stages: Vec<Stage<'a>>,
        is_distinct: bool,
    },
    /// The subjects and objects of a relation, in an index that all queries share.
    Index(IndexName, View),
}

/// Where the rows lie for which some tests may hold.
pub struct Search<'a> {
    pub sortings: Vec<Sorting<'a>>,
    /// A row is a candidate if it meets all probes of one alternative.
    pub alternatives: Alternatives<Probe<'a>>,
    /// Whether the tests demand nothing but what the probes say.
    pub is_whole: bool,
}

pub struct Sorting<'a> {
    /// The value by which a row is sorted.
    pub value: Compared<'a>,
    /// If not, only equal texts are looked for, and a hash will do.
    pub orders_texts: bool,
}

/// A demand on the value of one sorting, given the values of a solution.
pub struct Probe<'a> {
    pub sorting: usize,
    pub demand: Demand,
    pub reference: Vec<Summand<Compared<'a>>>,
    /// Whether each row that it cannot be subtracted from is a lost solution.
    pub is_assigned: bool,
}

/// A row for which these stages have a solution rules out all rows beyond it.
pub struct Barrier<'a> {
    pub nested: Nested<'a>,
    /// Whether those are the rows with greater values.
    pub is_upper: bool,
}

impl Search<'_> {
    /// Whether the candidates of each solution are one range of one sorting.
    pub fn is_one_range(&self) -> bool {
        let is_part = |probe: &Probe<'_>| matches!(probe.demand, Demand::OccursIn(_));
        self.sortings.len() == 1
            && self.alternatives.len() == 1
            && !self.alternatives[0].iter().any(is_part)
    }
}

impl Seek<'_> {
    fn reads(&self) -> Vec<Slot> {
        let mut reads = self.keys.clone();
        for probe in self.probes() {
            for summand in &probe.reference {
                reads.extend(slots_of(summand.term.inputs.iter().copied()));
            }
        }
        let of_barrier = self
            .barrier
            .iter()
            .flat_map(|barrier| &barrier.nested.shared);
        reads.extend(of_barrier.filter(|slot| !self.outputs.contains(slot)));
        reads
    }

    pub fn probes(&self) -> impl Iterator<Item = &Probe<'_>> {
        self.search
            .iter()
            .flat_map(|search| search.alternatives.iter().flatten())
    }
}

impl Operation<'_> {
    pub fn reads(&self) -> Vec<Slot> {
        match self {
            Self::Match(keys, _) => slots_of(keys.iter().flatten().copied()),
            Self::Quads(keys) => slots_of(keys.iter().flatten().copied()),
            Self::PathInGraph(walk) => slots_of(walk.keys.into_iter().flatten()),
            Self::GraphNames(key) => slots_of(*key),
            Self::Predicates(node, _) => slots_of([*node]),
            Self::Seek(seek) => seek.reads(),
            Self::Intersect(lookups) => slots_of(
                lookups
                    .iter()
                    .flat_map(|lookup| [lookup.predicate, lookup.key]),
            ),
            Self::Path(walk) => {
                let mut reads = slots_of(walk.keys.into_iter().flatten());
                reads.extend(walk.sharing.iter().flat_map(|sharing| &sharing.keys));
                reads
            }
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
            | Self::Hoist(computation)
            | Self::Bind {
                value: computation, ..
            } => slots_of(computation.inputs.iter().copied()),
            Self::Exists(nested, _)
            | Self::SemiJoin(nested)
            | Self::Factored(nested)
            | Self::Optional(nested) => nested.shared.clone(),
            Self::Union(branches) => branches
                .iter()
                .flat_map(|nested| nested.shared.iter().copied())
                .collect(),
            Self::PathEnds(_) | Self::Distinct | Self::Nothing => Vec::new(),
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
            is_injective: false,
            expected_rows,
            origin,
            forecast: None,
            cardinalities: Cardinalities::default(),
        }
    }

    /// Whether one solution may become several.
    pub fn multiplies(&self) -> bool {
        use Operation::{
            Factored, GraphNames, Intersect, Join, Match, Optional, Path, PathEnds, PathInGraph,
            Predicates, Quads, Seek, Union,
        };
        matches!(
            self.operation,
            Match(..)
                | Predicates(..)
                | Factored(_)
                | Seek(_)
                | Intersect(_)
                | Path(_)
                | PathEnds(_)
                | Quads(_)
                | PathInGraph(_)
                | GraphNames(_)
                | Join(_)
                | Optional(_)
                | Union(_)
        ) && self.writes.iter().any(Option::is_some)
    }

    pub fn is_factored(&self) -> bool {
        matches!(self.operation, Operation::Factored(_))
    }

    pub fn sharing(&self) -> Option<&Sharing> {
        match &self.operation {
            Operation::Path(walk) => walk.sharing.as_ref(),
            _ => None,
        }
    }

    /// The stages that it runs itself, other than those of a union.
    pub fn inner_stages(&self) -> &[Self] {
        match &self.operation {
            Operation::Seek(seek) if let Source::Stages { stages, .. } = &seek.source => stages,
            Operation::Join(join) => &join.stages,
            Operation::Exists(nested, _)
            | Operation::SemiJoin(nested)
            | Operation::Factored(nested)
            | Operation::Optional(nested) => &nested.stages,
            _ => &[],
        }
    }

    /// The most solutions or nodes that it, or any stage inside it, has gone through.
    pub fn peak_work(&self) -> u64 {
        let branches = match &self.operation {
            Operation::Union(branches) => branches.as_slice(),
            _ => &[],
        };
        let inside = self
            .inner_stages()
            .iter()
            .chain(branches.iter().flat_map(|branch| &branch.stages));
        inside
            .map(Self::peak_work)
            .fold(self.cardinalities.work(), u64::max)
    }

    /// The origins of the goals that it settles.
    pub fn origins(&self) -> Vec<usize> {
        let mut origins = match &self.operation {
            Operation::Intersect(lookups) => lookups.iter().map(|lookup| lookup.origin).collect(),
            Operation::Seek(_) | Operation::SemiJoin(_) => {
                self.inner_stages().iter().flat_map(Self::origins).collect()
            }
            _ => Vec::new(),
        };
        origins.dedup();
        if origins.is_empty() {
            origins.push(self.origin);
        }
        origins
    }
}
