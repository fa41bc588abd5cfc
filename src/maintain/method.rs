//! The queries by which the rules of one layer follow a change.

use super::ledger::Layout;
use super::matcher::{ByPattern, Matcher, Predicates};
use crate::eval::KeyedQuery;
use crate::optimize::Source;
use std::collections::BTreeSet;

/// All that is compiled for one layer. A step is a stratum, counted within the layer.
#[derive(Default)]
pub struct Method {
    pub steps: Vec<Step>,
    pub queries: Vec<Query>,
    pub triggers: Vec<Trigger>,
    pub checks: ByPattern<Check>,
    /// The steps that read or derive the matches of a pattern.
    pub concerned: ByPattern<usize>,
    /// The triggers that watch the input or the named graphs, and not the layer's own triples.
    pub outer_triggers: Vec<usize>,
    pub reads_named_graphs: bool,
    pub layouts: Vec<Layout>,
    /// The rules that are closures.
    pub closures: BTreeSet<usize>,
    /// The predicates that queries look up among the layer's triples, and in the input.
    pub searched: Predicates,
    pub searched_in_input: Predicates,
}

#[derive(Default)]
pub struct Step {
    pub is_recursive: bool,
    /// For each closure among its rules, the query that gives the predicates to close.
    pub guards: Vec<KeyedQuery>,
    /// The triggers that watch the layer's own triples.
    pub triggers: ByPattern<usize>,
    /// If the step is one rule whose solutions are remembered, this has each of its branches.
    pub remembered: Vec<Remembered>,
}

/// A ledger, and the query that gives all its rows.
#[derive(Clone, Copy)]
pub struct Remembered {
    pub ledger: usize,
    pub whole: usize,
}

/// A rule, or a part of one, for some keys.
pub struct Query {
    pub rule: usize,
    pub keyed: KeyedQuery,
    pub kind: QueryKind,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum QueryKind {
    Plain,
    /// Its triples are pairs of a closure, and not edges.
    Closure,
    /// It gives rows of a ledger, which finds the old ones by this key of its own.
    Remembered {
        ledger: usize,
        key: usize,
    },
}

/// A compiled [trigger](crate::optimize::Trigger).
pub struct Trigger {
    pub step: usize,
    pub source: Source,
    pub pattern: Matcher,
    /// Each takes the keys that the one before it gives.
    pub hops: Vec<KeyedQuery>,
    /// The query that takes the last keys.
    pub query: usize,
}

/// The way to find out whether one template of a rule still gives a triple.
pub struct Check {
    pub step: usize,
    pub template: Matcher,
    pub query: usize,
}
