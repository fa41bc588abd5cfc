//! The input and the layers, and ways to read their result.

use super::input::Input;
use super::layer::LayerState;
use super::tracked::{Tracked, Triple};
use crate::backend::Hidden;
use crate::graph::{Dictionary, Graph, Id, Triples, split_iri};
use std::sync::Arc;

pub struct State {
    /// It has the terms and the prefixes, and holds triples only while something runs on it.
    pub graph: Graph,
    pub input: Input,
    /// There is at least one, once the first run is over.
    pub layers: Vec<LayerState>,
}

impl State {
    /// The input and all that has been derived, hidden or not.
    pub fn top(&self) -> &Tracked<Triples> {
        self.layers
            .last()
            .map_or(&self.input.given, |layer| &layer.triples)
    }

    /// The triples of the result, with or without the given ones.
    pub fn triples<'a>(
        &'a self,
        hidden: &'a Hidden,
        with_given: bool,
    ) -> impl Iterator<Item = Triple> {
        self.top().relations().iter().flat_map(move |relation| {
            let is_hidden = is_hidden(relation.predicate, hidden, &self.graph.terms);
            let triples = relation
                .rows()
                .iter()
                .map(|&[subject, object]| [subject, relation.predicate, object]);
            triples.filter(move |&triple| {
                if self.input.given.contains(triple) {
                    with_given
                } else {
                    !is_hidden
                }
            })
        })
    }

    pub fn inferred_len(&self, hidden: &Hidden) -> usize {
        let relations = self.top().relations().iter();
        let shown =
            relations.filter(|relation| !is_hidden(relation.predicate, hidden, &self.graph.terms));
        shown
            .map(|relation| relation.rows().len() - self.input.given.len_of(relation.predicate))
            .sum()
    }

    /// Calls `work` with the result as a graph. It may add terms, but must leave the triples as it found them.
    pub fn with_result<T>(&mut self, hidden: &Hidden, work: impl FnOnce(&mut Graph) -> T) -> T {
        let Self {
            graph,
            input,
            layers,
        } = self;
        let Some(top) = layers.last_mut() else {
            return work(graph);
        };
        let top = top.triples.untracked();
        let mut whole_relations = top.hide_all_but(
            |predicate| is_hidden(predicate, hidden, &graph.terms),
            &input.given,
        );
        std::mem::swap(&mut graph.triples, top);
        graph.named = Arc::clone(&input.named.graphs);
        let result = work(graph);
        graph.named = Arc::default();
        std::mem::swap(&mut graph.triples, top);
        top.swap(&mut whole_relations);
        result
    }

    /// A copy of the input, as a run would get it.
    pub fn input_graph(&self) -> Graph {
        let mut graph = self.graph.clone();
        graph.triples = self.input.given.clone();
        graph.named = Arc::clone(&self.input.named.graphs);
        graph
    }

    pub fn commit(&mut self) {
        self.input.commit();
        self.layers.iter_mut().for_each(LayerState::commit);
    }

    pub fn roll_back(&mut self) {
        self.input.roll_back();
        self.layers.iter_mut().for_each(LayerState::roll_back);
    }
}

pub fn is_hidden(predicate: Id, hidden: &Hidden, terms: &Dictionary) -> bool {
    !hidden.is_empty() && hidden.contains(&split_iri(terms.text(predicate)))
}
