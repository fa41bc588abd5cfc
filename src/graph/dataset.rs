//! A default graph and named graphs, with one dictionary.

use super::id::{DEFAULT_GRAPH, Id};
use super::merged::{Graph, Merge};
use super::named::{NamedGraphs, Quad as QuadIds};
use super::relation::Epoch;
use super::triples::Triples;
use crate::diagnostic::{Code, Diagnostic, Result};
use oxigraph::model::{
    GraphName, GraphNameRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, QuadRef,
};
use std::fmt;
use std::sync::Arc;

/// An RDF dataset in memory: a default graph, and any number of named ones. It keeps literals as they were written.
///
/// An [`Updater`](crate::Updater) changes it. Rules and questions read it after [`into_graph`](Self::into_graph).
///
/// ```
/// use sparule::{DataParser, Dataset};
///
/// let mut dataset = Dataset::new();
/// let trig = "<urn:a> <urn:p> 1 . <urn:g> { <urn:a> <urn:p> 1, 2 }";
/// DataParser::new().load_dataset_reader(&mut dataset, "data", trig.as_bytes())?;
/// assert_eq!(dataset.len(), 3);
/// assert_eq!(dataset.into_graph(&[]).len(), 2);
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Dataset {
    /// Its triples are the default graph.
    pub(crate) graph: Graph,
}

impl Dataset {
    /// An empty dataset.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a quad, and says whether it was new.
    pub fn insert<'a>(&mut self, quad: impl Into<QuadRef<'a>>) -> bool {
        let ids = self.graph.terms.insert_quad(quad.into());
        self.insert_ids(ids)
    }

    /// Removes a quad, and says whether it was there.
    pub fn remove<'a>(&mut self, quad: impl Into<QuadRef<'a>>) -> bool {
        self.find(quad.into())
            .is_some_and(|ids| self.remove_ids(ids))
    }

    /// Whether the dataset has this quad, with literals compared as written.
    pub fn contains<'a>(&self, quad: impl Into<QuadRef<'a>>) -> bool {
        match self.find(quad.into()) {
            Some([triple @ .., DEFAULT_GRAPH]) => self.graph.triples.epoch_of(triple).is_some(),
            Some(ids) => self.graph.named.contains(ids),
            None => false,
        }
    }

    /// The number of quads, with the triples of the default graph.
    pub fn len(&self) -> usize {
        self.graph.len() + self.graph.named.len()
    }

    /// Whether there are no quads.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The triples of the default graph, and then the others, in an order that depends only on how they were added.
    pub fn iter(&self) -> impl Iterator<Item = Quad> {
        let in_default = self.graph.triples.since(0).map(in_graph(DEFAULT_GRAPH));
        in_default
            .chain(self.graph.named.iter())
            .filter_map(|ids| self.graph.terms.quad(ids))
    }

    /// The names of the named graphs that have triples.
    pub fn graph_names(&self) -> impl Iterator<Item = NamedOrBlankNode> {
        let named = &self.graph.named;
        let filled = named
            .names()
            .iter()
            .filter(|&&name| named.quads_of(name).next().is_some());
        filled.filter_map(|&name| self.graph.terms.term(name).try_into().ok())
    }

    /// Whether all its triples are in the default graph, so that any format can hold it.
    pub fn has_only_default_graph(&self) -> bool {
        self.graph.named.len() == 0
    }

    /// Removes a named graph, and returns the number of triples that it had.
    pub fn remove_graph<'a>(&mut self, name: impl Into<NamedOrBlankNodeRef<'a>>) -> usize {
        let Some(name) = self.graph.terms.find(name.into()) else {
            return 0;
        };
        let quads = self.quads_of(name);
        for &quad in &quads {
            self.remove_ids(quad);
        }
        self.named_mut().forget(name);
        quads.len()
    }

    /// The graph that rules and questions read: the merge of some graphs or, given none, of all.
    ///
    /// It keeps the named graphs, each of which `GRAPH` can read.
    pub fn into_graph(mut self, graphs: &[GraphName]) -> Graph {
        let own_default = Vec::from_iter(self.graph.triples.since(0));
        if graphs.is_empty() {
            self.graph
                .triples
                .extend_from_quads(self.graph.named.iter());
        } else {
            if !graphs.contains(&GraphName::DefaultGraph) {
                self.graph.forget_rows_of_files();
                self.graph.triples = Triples::default();
            }
            for name in graphs.iter().filter_map(|graph| name_of(graph.as_ref())) {
                if let Some(name) = self.graph.terms.find(name) {
                    self.graph
                        .triples
                        .extend_from_quads(self.graph.named.quads_of(name));
                }
            }
        }
        let end = self.graph.triples.tick();
        self.graph.merge = Some(Arc::new(Merge {
            own_default,
            end,
            graphs: graphs.to_vec(),
        }));
        self.graph
    }

    /// A warning for each of these named graphs that has no triples.
    #[doc(hidden)]
    pub fn empty_graphs(&self, graphs: &[GraphName]) -> Vec<Diagnostic> {
        let names = graphs.iter().filter_map(|graph| name_of(graph.as_ref()));
        let empty = names.filter(|&name| !self.has_triples_in(name));
        empty
            .map(|name| Diagnostic::new(Code::EmptyInput, format!("the input has no graph {name}")))
            .collect()
    }

    /// Whether a named graph has any triples.
    fn has_triples_in<'a>(&self, name: impl Into<NamedOrBlankNodeRef<'a>>) -> bool {
        let name = self.graph.terms.find(name.into());
        name.is_some_and(|name| self.graph.named.quads_of(name).next().is_some())
    }

    /// Makes clones cheap, as for a [`Graph`].
    #[doc(hidden)]
    pub fn into_shared(self) -> Self {
        Self {
            graph: self.graph.into_shared(),
        }
    }

    /// Its triples are those of the default graph, and it has the prefixes of the files that were read.
    pub fn default_graph(&self) -> &Graph {
        &self.graph
    }

    /// Declares a prefix for output, unless one has that name.
    pub fn declare_prefix(&mut self, name: &str, namespace: &str) -> Result<()> {
        self.graph.declare_prefix(name, namespace)
    }

    pub(crate) fn named_mut(&mut self) -> &mut NamedGraphs {
        Arc::make_mut(&mut self.graph.named)
    }

    pub(crate) fn insert_ids(&mut self, quad: QuadIds) -> bool {
        match quad {
            [triple @ .., DEFAULT_GRAPH] => self.graph.triples.extend(&[triple]) > 0,
            _ => self.named_mut().insert(quad),
        }
    }

    pub(crate) fn remove_ids(&mut self, quad: QuadIds) -> bool {
        match quad {
            [triple @ .., DEFAULT_GRAPH] => {
                self.graph.forget_rows_of_files();
                self.graph.triples.remove(triple)
            }
            _ => self.named_mut().remove(quad),
        }
    }

    /// The quads of a named graph, or of [`DEFAULT_GRAPH`].
    pub(crate) fn quads_of(&self, graph: Id) -> Vec<QuadIds> {
        match graph {
            DEFAULT_GRAPH => self.graph.triples.since(0).map(in_graph(graph)).collect(),
            _ => self.graph.named.quads_of(graph).collect(),
        }
    }

    fn find(&self, quad: QuadRef<'_>) -> Option<QuadIds> {
        let graph = match name_of(quad.graph_name) {
            Some(name) => self.graph.terms.find(name)?,
            None => DEFAULT_GRAPH,
        };
        self.graph.find(quad.into()).map(in_graph(graph))
    }

    /// The dataset that a graph was merged from, with the triples from an epoch on in a graph of their own.
    pub(crate) fn of_run(
        mut graph: Graph,
        input_end: Epoch,
        name: NamedOrBlankNodeRef<'_>,
    ) -> Result<Self> {
        graph.require_graph_names()?;
        let id = graph.terms.insert(name);
        if graph.named.quads_of(id).next().is_some() {
            let message = format!("the graph {name} is not empty");
            let error = Diagnostic::new(Code::GraphNotEmpty, message);
            return Err(error
                .advise("remove it from the input, or choose another graph")
                .into());
        }
        let merged = std::mem::take(&mut graph.triples);
        let merge = graph.merge.take().unwrap_or_default();
        graph.forget_rows_of_files();
        graph.triples.extend(&merge.own_default);
        // Imports, and rules that are data too, were added after the merge.
        let additions = Vec::from_iter(merged.matching_in([None; 3], merge.end..input_end));
        graph.triples.extend(&additions);
        let inferred = Vec::from_iter(merged.since(input_end).map(in_graph(id)));
        let mut dataset = Self { graph };
        dataset.named_mut().extend(&inferred);
        Ok(dataset)
    }
}

/// Makes a quad of a triple.
pub fn in_graph(graph: Id) -> impl Fn([Id; 3]) -> QuadIds + Clone {
    move |[subject, predicate, object]| [subject, predicate, object, graph]
}

/// `None` for the default graph.
pub fn name_of(graph: GraphNameRef<'_>) -> Option<NamedOrBlankNodeRef<'_>> {
    match graph {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl FromIterator<Quad> for Dataset {
    fn from_iter<I: IntoIterator<Item = Quad>>(quads: I) -> Self {
        let mut dataset = Self::new();
        for quad in quads {
            dataset.insert(&quad);
        }
        dataset
    }
}
