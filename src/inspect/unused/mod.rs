//! Warnings of what looks like a rule and does not run: rules among the data, and axioms beyond OWL 2 RL.

mod axioms;
mod rules;
mod statements;

use crate::analysis::Checked;
use crate::diagnostic::Diagnostic;
use crate::graph::{Graph, Id};
use crate::rule::BuiltIn;
use crate::text::TermWriter;
use oxigraph::model::NamedNodeRef;

impl Checked {
    /// One warning for each file and kind. `data` must not hold the rules' [own data](Self::own_data) yet.
    pub fn unused_in(&self, data: &Graph) -> Vec<Diagnostic> {
        let has_owl = self.rules.iter().any(|rule| rule.built_in() == Some(BuiltIn::Owl2Rl));
        let mut warnings = rules::shacl_and_srl(self, data);
        for graph in std::iter::once(data).chain(self.shapes.iter().map(|shapes| &*shapes.graph)) {
            warnings.extend(rules::other_languages(self, graph));
        }
        for graph in std::iter::once(data).chain(self.own_data()).filter(|_| has_owl) {
            warnings.extend(axioms::outside_profile(graph));
        }
        // A file may be both the rules and a part of the data.
        let mut seen = hashbrown::HashSet::new();
        warnings.retain(|warning| seen.insert(warning.message().to_owned()));
        warnings
    }
}

/// What was found in each file, in the order in which the files were first met.
struct ByFile<'g, T>(Vec<(Option<&'g str>, Vec<T>)>);

impl<'g, T> ByFile<'g, T> {
    fn new() -> Self {
        Self(Vec::new())
    }

    fn push(&mut self, file: Option<&'g str>, finding: T) {
        match self.0.iter_mut().rfind(|(other, _)| *other == file) {
            Some((_, findings)) => findings.push(finding),
            None => self.0.push((file, vec![finding])),
        }
    }

    /// Each file, as a message calls it, with its findings. There is at least one.
    fn iter(&self) -> impl Iterator<Item = (&str, &[T])> {
        self.0.iter().map(|(file, findings)| (file.unwrap_or("the input"), findings.as_slice()))
    }
}

fn find_iri(graph: &Graph, iri: &str) -> Option<Id> {
    graph.terms.find(NamedNodeRef::new_unchecked(iri))
}

/// The file, the subject and the object of each triple with a predicate.
fn rows<'g>(graph: &'g Graph, predicate: &str) -> impl Iterator<Item = (Option<&'g str>, [Id; 2])> + use<'g> {
    find_iri(graph, predicate).into_iter().flat_map(|predicate| graph.rows_by_file(predicate))
}

fn show(graph: &Graph, node: Id) -> String {
    TermWriter::new(&graph.names.prefixes).term(&graph.terms.term(node))
}
