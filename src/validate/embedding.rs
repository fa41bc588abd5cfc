//! The terms that the nodes of a shapes graph are in the data.

use super::plan::ValidationPlan;
use crate::diagnostic::Result;
use crate::frontend::{constant_triple, copy_in_shapes_graph};
use crate::graph::{Graph, Id, Kind};
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, Term, Triple};

pub struct Embedding<'a> {
    shapes: &'a Graph,
    /// The blank nodes that both graphs have.
    shared: HashMap<Id, Term>,
    /// That of the other blank nodes. No label of the data starts so.
    label_start: String,
}

impl<'a> Embedding<'a> {
    /// A blank node is the same in both graphs if it has the same label.
    pub fn by_labels(shapes: &'a Graph) -> Self {
        let nodes = shapes.terms.blank_nodes(0..shapes.terms.len()).into_iter();
        Self {
            shapes,
            shared: nodes.map(|node| (node, shapes.terms.term(node))).collect(),
            label_start: String::new(),
        }
    }

    /// A file that is in both graphs has the same blank nodes in both. Any other blank node of the shapes is new to the data.
    pub fn by_files(shapes: &'a Graph, data: &Graph) -> Self {
        let mut shared = HashMap::new();
        for (ours, theirs) in shapes.same_blank_nodes(data) {
            shared.insert(ours, data.terms.term(theirs));
        }
        Self {
            shapes,
            shared,
            label_start: data.terms.unused_label_start("shape"),
        }
    }

    pub fn term(&self, node: Id) -> Term {
        match (
            node.kind(),
            self.shapes
                .terms
                .parts(node)
                .and_then(|parts| self.triple(parts)),
        ) {
            (Kind::BlankNode, _) => match self.shared.get(&node) {
                Some(term) => term.clone(),
                None => {
                    BlankNode::new_unchecked(format!("{}{}", self.label_start, node.index())).into()
                }
            },
            (_, Some(triple)) => triple.into(),
            _ => self.shapes.terms.term(node),
        }
    }

    pub fn triple(&self, [subject, predicate, object]: [Id; 3]) -> Option<Triple> {
        Triple::from_terms(self.term(subject), self.term(predicate), self.term(object)).ok()
    }

    /// Makes the triples of the shapes graph part of the data.
    pub fn add_shapes(&self, data: &mut Graph) -> Result<()> {
        let mut copies = vec![None; self.shapes.terms.len()];
        let mut triples = Vec::with_capacity(self.shapes.len());
        for triple in self.shapes.triples.since(0) {
            triples.push(triple.map(|node| {
                *copies[node.index()].get_or_insert_with(|| data.terms.insert(&self.term(node)))
            }));
        }
        data.triples.extend(&triples);
        data.check_capacity()
    }

    /// Adds the helper triples by which queries read the shapes graph.
    pub fn add_helpers(&self, plan: &ValidationPlan, data: &mut Graph) {
        for &node in &plan.constants {
            data.insert(&constant_triple(node, self.term(node)));
        }
        if plan.reads_shapes {
            for triple in self
                .shapes
                .triples
                .since(0)
                .filter_map(|triple| self.triple(triple))
            {
                data.insert(&copy_in_shapes_graph(
                    triple.subject,
                    &triple.predicate,
                    triple.object,
                ));
            }
        }
    }
}
