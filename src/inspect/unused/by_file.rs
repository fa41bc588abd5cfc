//! Finds triples by their predicate, and keeps what is found apart by file.

use crate::graph::{Graph, Id};
use crate::text::TermWriter;
use oxigraph::model::NamedNodeRef;

/// What was found in each file, in the order in which the files were first met.
pub struct ByFile<'g, T>(Vec<(Option<&'g str>, Vec<T>)>);

impl<'g, T> ByFile<'g, T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn push(&mut self, file: Option<&'g str>, finding: T) {
        match self.0.iter_mut().rfind(|(other, _)| *other == file) {
            Some((_, findings)) => findings.push(finding),
            None => self.0.push((file, vec![finding])),
        }
    }

    /// Each file, as a message calls it, with its findings. There is at least one.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[T])> {
        self.0
            .iter()
            .map(|(file, findings)| (file.unwrap_or("the input"), findings.as_slice()))
    }
}

pub fn find_iri(graph: &Graph, iri: &str) -> Option<Id> {
    graph.terms.find(NamedNodeRef::new_unchecked(iri))
}

/// The file, the subject and the object of each triple with a predicate.
pub fn rows<'g>(
    graph: &'g Graph,
    predicate: &str,
) -> impl Iterator<Item = (Option<&'g str>, [Id; 2])> + use<'g> {
    find_iri(graph, predicate)
        .into_iter()
        .flat_map(|predicate| graph.rows_by_file(predicate))
}

pub fn show(graph: &Graph, node: Id) -> String {
    TermWriter::new(&graph.names.prefixes).term(&graph.terms.term(node))
}
