//! The data as its owner sees it, and the merge of its graphs that the rules read.

use super::quads::Quads;
use super::tracked::{Tracked, Triple};
use crate::diagnostic::Result;
use crate::graph::{Change, DEFAULT_GRAPH, Dictionary, Graph, Id, Transaction, Triples, name_of};
use hashbrown::HashSet;
use oxigraph::model::GraphName;

pub struct Input {
    /// The merge of the chosen graphs.
    pub given: Tracked<Triples>,
    pub named: Tracked<Quads>,
    /// The given triples that the default graph does not have.
    pub only_named: Tracked<HashSet<Triple>>,
    /// If there are none, all graphs are chosen.
    chosen: Vec<GraphName>,
}

impl Input {
    /// Takes the triples and the quads out of a graph.
    pub fn take_from(graph: &mut Graph) -> Self {
        let (given, merge) = graph.take_triples();
        let merge = merge.unwrap_or_default();
        let named = std::mem::take(&mut graph.named);
        let mut only_named = HashSet::new();
        if named.len() > 0 {
            only_named.extend(given.matching_in([None; 3], 0..merge.end));
            if is_among(&GraphName::DefaultGraph, &merge.graphs) {
                for triple in &merge.own_default {
                    only_named.remove(triple);
                }
            }
            only_named.shrink_to_fit();
        }
        Self {
            given: Tracked::new(given),
            named: Tracked::new(Quads::new(named)),
            only_named: Tracked::new(only_named),
            chosen: merge.graphs.clone(),
        }
    }

    /// Makes the changes of a transaction. `graph` has the terms.
    pub fn apply(&mut self, transaction: &Transaction, graph: &mut Graph) -> Result<()> {
        for (change, quad) in &transaction.rows {
            if !quad.graph_name.is_default_graph() {
                // Otherwise there is no telling whether another graph has the same triple.
                graph.require_graph_names()?;
            }
            let ids @ [triple @ .., name] = graph.terms.insert_quad(quad.as_ref());
            if name != DEFAULT_GRAPH {
                self.named.change(*change, ids);
            }
            if is_among(&quad.graph_name, &self.chosen) {
                let is_in_default = match name {
                    DEFAULT_GRAPH => *change == Change::Addition,
                    _ => self.given.contains(triple) && !self.only_named.contains(&triple),
                };
                self.merge(triple, is_in_default, &graph.terms);
            }
            self.given
                .check_capacity(&graph.terms, self.named.graphs.len())?;
        }
        Ok(())
    }

    /// A triple is given for as long as one of the chosen graphs has it.
    fn merge(&mut self, triple: Triple, is_in_default: bool, terms: &Dictionary) {
        let is_chosen = |name: Id| {
            let mut names = self
                .chosen
                .iter()
                .filter_map(|graph| name_of(graph.as_ref()));
            self.chosen.is_empty() || names.any(|chosen| terms.find(chosen) == Some(name))
        };
        let is_only_named = !is_in_default && self.named.graphs_with(triple).any(is_chosen);
        self.only_named
            .change(Change::to_make(is_only_named), triple);
        self.given
            .change(Change::to_make(is_in_default || is_only_named), triple);
    }

    pub fn commit(&mut self) {
        self.given.commit();
        self.named.commit();
        self.only_named.commit();
    }

    pub fn roll_back(&mut self) {
        self.given.roll_back();
        self.named.roll_back();
        self.only_named.roll_back();
    }
}

fn is_among(graph: &GraphName, chosen: &[GraphName]) -> bool {
    chosen.is_empty() || chosen.contains(graph)
}
