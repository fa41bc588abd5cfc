//! Takes in the statements of one file.

use super::labels::WrittenLabels;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::{DEFAULT_GRAPH, Graph, Id, MINTED, Quad, in_graph, name_of};
use crate::limits;
use crate::text::{is_blank_node_label, is_prefix_name};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Literal, LiteralRef, QuadRef, TermRef, TripleRef};
use oxiri::Iri;
use std::sync::Arc;

/// Adds triples to a graph, keeping their blank nodes apart from those that it had before.
///
/// A blank node keeps its label unless an earlier file has taken that, or Turtle forbids it.
/// From then on, the label in the graph is the node's only name.
pub struct Sink<'a> {
    pub graph: &'a mut Graph,
    /// Whether the parser makes up labels, for `[]` and lists.
    pub has_anonymous_nodes: bool,
    /// Whether the triples of named graphs stay in those.
    pub keeps_graph_names: bool,
    written: &'a WrittenLabels,
    /// Terms below this index are from other files.
    first_term: usize,
    /// The nodes that cannot be found in the graph by the parser's label.
    by_label: HashMap<String, Id>,
    /// For each node whose label we had already given to another node of this file, that other.
    claims: Vec<(Id, Id)>,
}

impl<'a> Sink<'a> {
    pub fn new(graph: &'a mut Graph, written: &'a WrittenLabels) -> Self {
        let first_term = graph.terms.len();
        Self {
            graph,
            has_anonymous_nodes: true,
            keeps_graph_names: false,
            written,
            first_term,
            by_label: HashMap::new(),
            claims: Vec::new(),
        }
    }

    /// `text` is `_:label`.
    pub fn blank_node(&mut self, text: &str) -> Id {
        let label = &text[2..];
        let terms = &mut self.graph.terms;
        // A label that the parser made up is random, and would make each run's output differ.
        let is_usable = is_blank_node_label(label)
            && !(self.has_anonymous_nodes && self.written.is_made_up(label));
        if is_usable && !label.starts_with(MINTED) {
            let id = terms.insert_text(text);
            if id.index() >= self.first_term {
                return id;
            }
        }
        *self
            .by_label
            .entry_ref(label)
            .or_insert_with(|| match terms.find_text(text) {
                None if is_usable => terms.insert_text(text),
                Some(holder) if holder.index() >= self.first_term => {
                    let id = terms.mint();
                    self.claims.push((id, holder));
                    id
                }
                _ => terms.mint(),
            })
    }

    /// Its graph is the default one, unless names are kept.
    pub fn quad(&mut self, quad: QuadRef<'_>) -> Result<Quad, Diagnostic> {
        let graph = match name_of(quad.graph_name).filter(|_| self.keeps_graph_names) {
            Some(name) => self.term(name.into(), 0)?,
            None => DEFAULT_GRAPH,
        };
        self.nested(quad.into(), 0).map(in_graph(graph))
    }

    fn nested(&mut self, triple: TripleRef<'_>, depth: usize) -> Result<[Id; 3], Diagnostic> {
        if depth > limits::NESTING {
            return Err(limits::too_deep());
        }
        let subject = self.term(triple.subject.into(), depth)?;
        Ok([
            subject,
            self.term(triple.predicate.into(), depth)?,
            self.term(triple.object, depth)?,
        ])
    }

    pub fn term(&mut self, term: TermRef<'_>, depth: usize) -> Result<Id, Diagnostic> {
        Ok(match term {
            TermRef::NamedNode(iri) => {
                check_size(iri.as_str())?;
                self.graph.terms.insert(iri)
            }
            TermRef::BlankNode(node) => {
                check_size(node.as_str())?;
                self.blank_node(&node.to_string())
            }
            TermRef::Literal(literal) => {
                check_size(literal.value())?;
                check_size(literal.language().unwrap_or(literal.datatype().as_str()))?;
                match with_lower_case_tag(literal) {
                    Some(literal) => self.graph.terms.insert(&literal),
                    None => self.graph.terms.insert(literal),
                }
            }
            TermRef::Triple(inner) => {
                let parts = self.nested(inner.as_ref(), depth + 1)?;
                self.graph.terms.insert_triple(parts)
            }
        })
    }

    pub fn add(&mut self, triples: &[[Id; 3]]) -> Result<()> {
        self.graph.triples.extend(triples);
        self.graph.check_capacity()
    }

    pub fn add_quads(&mut self, quads: impl IntoIterator<Item = Quad>) -> Result<()> {
        let mut in_default = Vec::new();
        let mut in_named = Vec::new();
        for quad in quads {
            match quad {
                [triple @ .., DEFAULT_GRAPH] => in_default.push(triple),
                _ => in_named.push(quad),
            }
        }
        if !in_named.is_empty() {
            Arc::make_mut(&mut self.graph.named).extend(&in_named);
        }
        self.add(&in_default)
    }

    /// Keeps the base of the first file, and those prefixes that can be written again.
    pub fn declare<'p>(
        &mut self,
        base: Option<&str>,
        prefixes: impl Iterator<Item = (&'p str, &'p str)>,
    ) {
        let names = &mut self.graph.names;
        if let Some(base) = base.filter(|_| self.first_term == 0) {
            names.base = Iri::parse(base.to_owned()).ok();
        }
        for (name, namespace) in prefixes {
            if is_prefix_name(name) && Iri::parse(namespace).is_ok() {
                names
                    .prefixes
                    .entry(name.to_owned())
                    .or_insert_with(|| namespace.to_owned());
            }
        }
    }

    /// Hands each claimed label to the node that the file gave it to.
    pub fn finish(self) {
        if self.claims.is_empty() {
            return;
        }
        let mut sources: HashMap<_, _> = self.claims.iter().copied().collect();
        let holders: HashSet<_> = sources.values().copied().collect();
        let unlabelled = self
            .claims
            .iter()
            .map(|&(_, holder)| holder)
            .filter(|holder| !sources.contains_key(holder));
        let spare = self
            .claims
            .iter()
            .map(|&(claimant, _)| claimant)
            .filter(|claimant| !holders.contains(claimant));
        sources.extend(unlabelled.zip(spare).collect::<Vec<_>>());
        self.graph.terms.exchange_labels(&sources);
    }
}

fn check_size(text: &str) -> Result<(), Diagnostic> {
    if text.len() > limits::TERM_BYTES {
        let message = format!(
            "a term is larger than the limit of {} MiB",
            limits::TERM_BYTES >> 20
        );
        return Err(Diagnostic::new(Code::TooLarge, message));
    }
    Ok(())
}

/// `None` if there is nothing to change. The lenient JSON-LD parser keeps capitals, unlike all others.
fn with_lower_case_tag(literal: LiteralRef<'_>) -> Option<Literal> {
    let tag = literal
        .language()
        .filter(|tag| tag.bytes().any(|byte| byte.is_ascii_uppercase()))?
        .to_ascii_lowercase();
    Some(match literal.direction() {
        Some(direction) => Literal::new_directional_language_tagged_literal_unchecked(
            literal.value(),
            tag,
            direction,
        ),
        None => Literal::new_language_tagged_literal_unchecked(literal.value(), tag),
    })
}
