//! What running stages share.

use super::rows::Rows;
use super::seek_table::SeekTable;
use super::terms::Terms;
use crate::algebra::View;
use crate::diagnostic::Result;
use crate::eval::errors::Errors;
use crate::eval::plan::{Experience, Facts, IndexName, Pipeline, Window};
use crate::graph::{Dictionary, Epoch, Graph, Id, NamedGraphs, Triples};
use crate::limits::check_interruption;
use crate::switches::Optimizations;
use hashbrown::{HashMap, HashSet};
use oxigraph::sparql::CancellationToken;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// A graph whose dictionary is behind a lock for a while, so that threads can add computed terms.
pub struct Machine<'a> {
    graph: &'a mut Graph,
    terms: RwLock<Terms>,
    experience: Experience,
    value_indexes: ValueIndexes,
    pub optimizations: Optimizations,
    pub errors: Errors,
    pub stop: &'a CancellationToken,
}

impl<'a> Machine<'a> {
    /// `label` starts the labels of the blank nodes that it makes.
    pub fn new(graph: &'a mut Graph, label: &'static str, stop: &'a CancellationToken) -> Self {
        let terms = RwLock::new(Terms::new(std::mem::take(&mut graph.terms), label));
        Self {
            graph,
            terms,
            experience: Experience::default(),
            value_indexes: ValueIndexes::default(),
            optimizations: Optimizations::default(),
            errors: Errors::default(),
            stop,
        }
    }

    pub fn dictionary(&mut self) -> &mut Dictionary {
        &mut self
            .terms
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .dictionary
    }

    pub fn triples(&self) -> &Triples {
        &self.graph.triples
    }

    pub fn tick(&mut self) -> Epoch {
        self.graph.triples.tick()
    }

    /// Lets queries read all triples, without a new epoch.
    pub fn reveal(&mut self) {
        self.graph.triples.reveal();
    }

    /// Adds triples that no query will read before the next [`tick`](Self::tick), and says how many were new.
    pub fn insert(&mut self, triples: &[[Id; 3]]) -> Result<usize> {
        let terms = self.terms.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.graph
            .triples
            .check_capacity(&terms.dictionary, self.graph.named.len())?;
        Ok(self.graph.triples.extend_unseen(triples))
    }

    /// Adds pairs that a predicate is known to lack, and returns their number.
    pub fn append(&mut self, predicate: Id, pairs: impl Iterator<Item = [Id; 2]>) -> Result<usize> {
        self.insert(&[])?;
        Ok(self.graph.triples.append_unseen(predicate, pairs))
    }

    pub fn facts(&self, window: Window) -> Facts<'_> {
        Facts {
            triples: &self.graph.triples,
            named: &self.graph.named,
            window,
            experience: &self.experience,
            feedback: None,
            optimizations: self.optimizations,
            stop: self.stop,
        }
    }

    pub fn context<'c>(&'c self, window: Window, scratch: &'c Scratch) -> Context<'c> {
        let triples = &self.graph.triples;
        let terms = &self.terms;
        let errors = &self.errors;
        Context {
            triples,
            input: triples,
            edges: triples,
            named: &self.graph.named,
            window,
            scratch,
            terms,
            errors,
            value_indexes: &self.value_indexes,
            optimizations: self.optimizations,
            errors_lose_solutions: true,
            stops_at_first_match: false,
            stop: self.stop,
        }
    }
}

impl Drop for Machine<'_> {
    fn drop(&mut self) {
        self.graph.triples.reveal();
        self.graph.terms = std::mem::take(self.dictionary());
    }
}

type ValueIndexes = Mutex<HashMap<IndexName, Vec<Segment>>>;

/// The part of an [index on values](super::value_index) for some rows of its relation.
pub struct Segment {
    pub rows: Range<usize>,
    pub table: Arc<SeekTable>,
}

/// What one run of a pipeline works out once, when it is first needed.
pub struct Scratch {
    pub slots: usize,
    /// The rows of each table, by the values of its parameters.
    pub tables: Vec<Mutex<HashMap<Vec<Id>, Arc<Rows>>>>,
    pub seeks: Vec<Mutex<Option<Arc<SeekTable>>>>,
    /// What each path reaches from its constant end, or its nodes on cycles.
    pub walks: Vec<Mutex<Option<Arc<Reached>>>>,
    /// The subjects and objects of the triples of a view.
    pub nodes: Mutex<HashMap<View, Arc<Nodes>>>,
}

/// Distinct nodes, in an order that does not depend on their ids.
#[derive(Default)]
pub struct Reached {
    pub in_order: Vec<Id>,
    pub all: HashSet<Id>,
}

pub struct Nodes {
    pub in_order: Vec<Id>,
    /// By the index of an id; it may end before the dictionary does.
    pub is_node: Vec<bool>,
}

impl Scratch {
    pub fn new(pipeline: &Pipeline<'_>) -> Self {
        let tables = (0..pipeline.tables).map(|_| Mutex::default()).collect();
        let seeks = (0..pipeline.seeks).map(|_| Mutex::default()).collect();
        Self {
            slots: pipeline.slots,
            tables,
            seeks,
            walks: (0..pipeline.walks).map(|_| Mutex::default()).collect(),
            nodes: Mutex::default(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub triples: &'a Triples,
    /// Where the view `Input` is. In a run it is a range of `triples`, but removals leave no ranges.
    pub input: &'a Triples,
    /// Likewise for the view `Edges`.
    pub edges: &'a Triples,
    pub named: &'a NamedGraphs,
    pub window: Window,
    pub scratch: &'a Scratch,
    terms: &'a RwLock<Terms>,
    errors: &'a Errors,
    pub value_indexes: &'a ValueIndexes,
    pub optimizations: Optimizations,
    errors_lose_solutions: bool,
    stops_at_first_match: bool,
    pub stop: &'a CancellationToken,
}

impl<'a> Context<'a> {
    /// The triples of which a view is a range.
    pub fn triples_of(&self, view: View) -> &'a Triples {
        match view {
            View::Input => self.input,
            View::Edges => self.edges,
            View::All | View::Delta | View::Old => self.triples,
        }
    }

    pub fn terms(&self) -> RwLockReadGuard<'a, Terms> {
        self.terms.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn terms_mut(&self) -> RwLockWriteGuard<'a, Terms> {
        self.terms.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count_errors(&self, errors: usize) {
        self.errors.add(errors, self.errors_lose_solutions);
    }

    /// For errors that do not drop their solution here, though the rule may miss their value later.
    pub fn note_errors(&self, errors: usize) {
        self.errors.add(errors, false);
    }

    /// Inside `EXISTS`, an error loses no solution.
    pub fn inside_exists(self) -> Self {
        Self {
            errors_lose_solutions: false,
            ..self
        }
    }

    /// For stages of which one solution settles the enclosing one.
    pub fn inside_test(self) -> Self {
        Self {
            stops_at_first_match: true,
            ..self
        }
    }

    pub fn stops_at_first_match(&self) -> bool {
        self.stops_at_first_match
    }

    pub fn check(&self) -> Result<()> {
        check_interruption(self.stop)
    }
}
