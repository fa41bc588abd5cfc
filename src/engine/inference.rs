use super::statistics::Statistics;
use crate::diagnostic::{Error, Result};
use crate::rdf::{Epoch, Graph, Id, write_triples};
use oxigraph::io::RdfFormat;
use oxigraph::model::Triple;
use std::io::Write;

/// A graph and what the rules inferred from it.
#[derive(Debug)]
pub struct Inference {
    pub(crate) graph: Graph,
    /// The input is what was added before this epoch.
    pub(crate) start: Epoch,
    pub(crate) hidden: Vec<Id>,
    pub(crate) statistics: Statistics,
}

impl Inference {
    /// The triples added since an epoch, but for the inferred ones that are hidden.
    fn since(&self, epoch: Epoch) -> impl Iterator<Item = [Id; 3]> {
        self.graph.triples.relations().iter().flat_map(move |relation| {
            let end = if self.hidden.contains(&relation.predicate) { self.start } else { Epoch::MAX };
            let rows = relation.range(&(epoch..end));
            relation.rows()[rows.start as usize..rows.end as usize]
                .iter()
                .map(|&[subject, object]| [subject, relation.predicate, object])
        })
    }

    /// The triples that were inferred and are not in the input.
    pub fn inferred(&self) -> impl Iterator<Item = Triple> {
        self.since(self.start).filter_map(|ids| self.graph.terms.triple(ids))
    }

    /// The input together with all that was inferred, hidden triples included.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Like [`graph`](Self::graph), for adding to it or running other rules on it.
    pub fn into_graph(self) -> Graph {
        self.graph
    }

    /// What each rule did, and any warnings.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Writes the inferred triples, with the prefixes of the input and of the rules.
    pub fn write_inferred(&self, format: RdfFormat, writer: impl Write) -> Result<()> {
        self.write(self.start, format, writer)
    }

    /// Writes the input and the inferred triples.
    pub fn write_all(&self, format: RdfFormat, writer: impl Write) -> Result<()> {
        self.write(0, format, writer)
    }

    fn write(&self, since: Epoch, format: RdfFormat, writer: impl Write) -> Result<()> {
        let mut prefixes = self.graph.prefixes.clone();
        for (name, namespace) in &self.statistics.program.0.names.prefixes {
            if !self.graph.prefixes.values().any(|known| known == namespace) {
                prefixes.entry(name.clone()).or_insert_with(|| namespace.clone());
            }
        }
        write_triples(self.since(since), &self.graph.terms, &prefixes, format, writer)
            .map_err(|cause| Error::io("write the result", cause))
    }
}
