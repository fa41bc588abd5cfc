//! Takes in the statements of one file.

use super::dictionary::{Id, MINTED};
use super::graph::Graph;
use crate::diagnostic::Result;
use crate::limits;
use hashbrown::HashMap;
use oxigraph::model::{TermRef, TripleRef};

/// Adds triples to a graph, keeping their blank nodes apart from those that it had before.
///
/// A blank node keeps its label where it can, so that users can name it.
pub struct Sink<'a> {
    pub graph: &'a mut Graph,
    /// Terms below this index are from other files.
    first_term: usize,
    /// Whether the parser makes up labels, for `[]` and lists.
    has_anonymous_nodes: bool,
    relabelled: HashMap<String, Id>,
}

impl<'a> Sink<'a> {
    pub fn new(graph: &'a mut Graph, has_anonymous_nodes: bool) -> Self {
        Self { first_term: graph.terms.len(), graph, has_anonymous_nodes, relabelled: HashMap::new() }
    }

    /// `text` is `_:label`.
    pub fn blank_node(&mut self, text: &str) -> Id {
        let label = &text[2..];
        // Oxigraph's own labels are random, and would make each run's output differ.
        let is_random = self.has_anonymous_nodes && label.len() >= 24 && label.bytes().all(|b| b.is_ascii_hexdigit());
        if !is_random && !label.starts_with(MINTED) {
            let id = self.graph.terms.insert_text(text);
            if id.index() >= self.first_term {
                return id;
            }
        }
        let terms = &mut self.graph.terms;
        *self.relabelled.entry_ref(label).or_insert_with(|| match terms.find_text(text) {
            None if !is_random => terms.insert_text(text),
            _ => terms.mint(),
        })
    }

    pub fn triple(&mut self, triple: TripleRef<'_>) -> Result<[Id; 3]> {
        self.nested(triple, 0)
    }

    fn nested(&mut self, triple: TripleRef<'_>, depth: usize) -> Result<[Id; 3]> {
        if depth > limits::NESTING {
            return Err(limits::too_deep().into());
        }
        let mut id = |term: TermRef<'_>| -> Result<Id> {
            Ok(match term {
                TermRef::BlankNode(node) => self.blank_node(&node.to_string()),
                TermRef::Triple(inner) => {
                    let parts = self.nested(inner.as_ref(), depth + 1)?;
                    self.graph.terms.insert_triple(parts)
                }
                _ => self.graph.terms.insert(term),
            })
        };
        Ok([id(triple.subject.into())?, id(triple.predicate.into())?, id(triple.object)?])
    }

    pub fn add(&mut self, triples: &[[Id; 3]]) -> Result<()> {
        self.graph.triples.extend(triples);
        self.graph.triples.check_capacity(&self.graph.terms)
    }

    pub fn is_first(&self) -> bool {
        self.first_term == 0
    }

    pub fn finish(self) {
        if self.is_first() {
            self.graph.relabelled = self.relabelled;
        }
    }
}
