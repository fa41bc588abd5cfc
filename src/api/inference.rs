use super::reasoner::Engine;
use crate::diagnostic::Result;
use crate::engine::{Bounds, Statistics};
use crate::eval::Solver;
use crate::graph::{Epoch, Graph, Relation};
use crate::limits::with_stack;
use crate::rdf::write_triples;
use oxigraph::io::RdfFormat;
use oxigraph::model::{Triple, TripleRef};
use oxigraph::sparql::CancellationToken;
use std::fmt;
use std::io::Write;

/// Starts the labels of the blank nodes that a question makes, which are none of the graph's.
const QUERY_LABEL: &str = "q";

/// A graph and what the rules inferred from it.
pub struct Inference {
    pub(crate) graph: Graph,
    /// The input is what was added before this epoch.
    pub(crate) start: Epoch,
    /// The whole relations of the hidden predicates.
    pub(crate) hidden: Vec<Relation>,
    pub(crate) engine: Engine,
    pub(crate) statistics: Statistics,
    pub(crate) bounds: Bounds,
}

impl Inference {
    /// Calls `work` with a solver that sees the hidden triples too.
    pub(crate) fn with_solver<T>(&mut self, work: impl FnOnce(&mut Solver<'_>, &Statistics) -> Result<T>) -> Result<T> {
        self.graph.triples.swap(&mut self.hidden);
        let result = self.with_visible_solver(work);
        self.graph.triples.swap(&mut self.hidden);
        result
    }

    pub(crate) fn with_visible_solver<T>(
        &mut self,
        work: impl FnOnce(&mut Solver<'_>, &Statistics) -> Result<T>,
    ) -> Result<T> {
        let functions = &self.statistics.program.0.functions;
        self.bounds.watch(|stop| {
            with_stack(|| {
                work(&mut Solver::new(&mut self.graph, self.start, QUERY_LABEL, functions, stop), &self.statistics)
            })
        })
    }

    /// The triples that were inferred and are not in the input.
    pub fn inferred(&self) -> impl Iterator<Item = Triple> {
        self.graph.triples.since(self.start).filter_map(|ids| self.graph.terms.triple(ids))
    }

    /// The number of those.
    pub fn inferred_len(&self) -> usize {
        self.graph.triples.len_since(self.start)
    }

    /// Whether a triple is one of those.
    pub fn is_inferred<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        self.graph.find(triple.into()).and_then(|ids| self.graph.triples.epoch_of(ids)) >= Some(self.start)
    }

    /// Gives later questions and explanations another token than that of the run.
    pub fn set_cancellation_token(&mut self, token: CancellationToken) {
        self.bounds.cancellation = token;
    }

    /// The input together with all that was inferred.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Like [`graph`](Self::graph), for adding to it or running other rules on it.
    pub fn into_graph(self) -> Graph {
        self.graph
    }

    /// Takes out all that was inferred.
    pub(crate) fn into_input(mut self) -> Graph {
        self.graph.triples.hide(|_| true, self.start);
        self.graph
    }

    /// What each rule did, and any warnings.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Writes the inferred triples, with the prefixes of the input and of the rules.
    pub fn write_inferred(&self, format: RdfFormat, mut writer: impl Write) -> Result<()> {
        self.write(self.start, format, &mut writer)
    }

    /// Writes the input and the inferred triples.
    pub fn write_all(&self, format: RdfFormat, mut writer: impl Write) -> Result<()> {
        self.write(0, format, &mut writer)
    }

    fn write(&self, since: Epoch, format: RdfFormat, writer: &mut dyn Write) -> Result<()> {
        let mut prefixes = self.graph.names.prefixes.clone();
        for (name, namespace) in &self.statistics.program.0.names.prefixes {
            if !self.graph.names.prefixes.values().any(|known| known == namespace) {
                prefixes.entry(name.clone()).or_insert_with(|| namespace.clone());
            }
        }
        write_triples(&self.graph, since, &prefixes, format, writer)
    }
}

impl fmt::Debug for Inference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inference").field("graph", &self.graph).finish_non_exhaustive()
    }
}
