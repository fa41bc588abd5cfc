//! The graphs of the store that a pattern reads.

use super::delta::Delta;
use crate::algebra::{
    GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, TermExt, TermPattern,
    TriplePattern, View, once_each,
};
use crate::dialect::{Layout, union};
use oxigraph::model::{GraphName, GraphNameRef, NamedNode, Quad, Term};
use oxigraph::store::{StorageError, Transaction};

#[derive(Clone, Copy)]
pub struct Dataset<'a> {
    pub layout: &'a Layout,
    pub transaction: &'a Transaction<'a>,
    pub delta: &'a Delta,
    /// Whether the query's default graph is all graphs together, as a path needs it to be.
    pub is_merged: bool,
    /// Whether a triple that is in two input graphs must match once.
    pub exactly_once: bool,
}

impl Dataset<'_> {
    pub fn all_graphs(self) -> Vec<GraphName> {
        let graphs = self.layout.input.iter().chain([&self.layout.derived]);
        graphs
            .map(|graph| graph.clone().map_or(GraphName::DefaultGraph, Into::into))
            .collect()
    }

    pub fn read(self, triple: &TriplePattern, view: View) -> GraphPattern {
        match view {
            // No RDF triple matches it, and Oxigraph may fail on it.
            _ if !triple.is_possible() => union(triple, []),
            _ if !self.is_merged => self.layout.read(triple, view, self.exactly_once),
            _ => {
                let mut pattern = View::All.read(vec![triple.clone()]);
                if view == View::Input {
                    pattern =
                        pattern.filter_not_exists(union(triple, [self.layout.derived.clone()]));
                }
                if self.exactly_once && self.layout.input.len() > 1 {
                    once_each(triple, pattern)
                } else {
                    pattern
                }
            }
        }
    }

    /// Matches a triple that a rule has given, first where it is likely to be.
    pub fn anywhere(self, triple: &TriplePattern) -> GraphPattern {
        union(
            triple,
            [&self.layout.derived]
                .into_iter()
                .chain(&self.layout.input)
                .cloned(),
        )
    }

    /// Some of the triples that have the constants of a pattern.
    pub fn sample(
        self,
        triple: &TriplePattern,
        view: View,
        most: usize,
    ) -> Vec<Result<Quad, StorageError>> {
        let constant = |term: &TermPattern| term.instantiate(&mut |_| None);
        let subject = constant(&triple.subject).and_then(|term| NamedNode::try_from(term).ok());
        let predicate = match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => Some(iri.as_ref()),
            NamedNodePattern::Variable(_) => None,
        };
        let object = constant(&triple.object);
        let graphs = self.layout.graphs(triple, view);
        let matches = graphs.iter().flat_map(|graph| {
            let graph = graph
                .as_ref()
                .map_or(GraphNameRef::DefaultGraph, Into::into);
            self.transaction.quads_for_pattern(
                subject.as_ref().map(Into::into),
                predicate,
                object.as_ref().map(Term::as_ref),
                Some(graph),
            )
        });
        matches.take(most).collect()
    }
}
