//! The RDF file that rules were read from, which may also be part of their input.

use crate::diagnostic::{Code, Diagnostic, Setting, help};
use crate::graph::{Graph, Kind};
use crate::text::TermWriter;
use std::sync::Arc;

/// The graph from which rules in RDF were read.
#[derive(Clone, Debug)]
pub struct Shapes {
    pub name: String,
    pub graph: Arc<Graph>,
    pub has_shacl_rules: bool,
    /// Whether its triples are part of the input.
    pub is_data: bool,
}

impl Shapes {
    /// Warns if SHACL rules come with class or property axioms that the data lacks.
    pub fn missing_axioms(&self, data: &Graph) -> Option<Diagnostic> {
        if self.is_data || !self.has_shacl_rules {
            return None;
        }
        let example = missing_axiom(&self.graph, data)?;
        let message = format!(
            "{} has class or property axioms that the rules do not see, since they are not in the data",
            self.name
        );
        let warning =
            Diagnostic::new(Code::AxiomsNotInData, message).note(format!("for example {example}"));
        Some(warning.advise(help![
            Setting::RulesAsData.with_verb(),
            " to add the file's triples to the input"
        ]))
    }
}

/// A class or property axiom of a shapes graph that the data lacks, as text.
pub fn missing_axiom(shapes: &Graph, data: &Graph) -> Option<String> {
    const AXIOMS: [&str; 7] = [
        "<http://www.w3.org/2000/01/rdf-schema#subClassOf>",
        "<http://www.w3.org/2000/01/rdf-schema#subPropertyOf>",
        "<http://www.w3.org/2000/01/rdf-schema#domain>",
        "<http://www.w3.org/2000/01/rdf-schema#range>",
        "<http://www.w3.org/2002/07/owl#equivalentClass>",
        "<http://www.w3.org/2002/07/owl#equivalentProperty>",
        "<http://www.w3.org/2002/07/owl#inverseOf>",
    ];
    let Graph {
        terms,
        triples,
        names,
        ..
    } = shapes;
    let predicates = AXIOMS.iter().filter_map(|iri| terms.find_text(iri));
    let axioms = predicates.flat_map(|predicate| triples.matching([None, Some(predicate), None]));
    let mut named = axioms
        .filter(|ids| ids.iter().all(|id| id.kind() == Kind::Iri))
        .filter_map(|ids| terms.triple(ids));
    Some(
        TermWriter::new(&names.prefixes)
            .triple(named.find(|axiom| !data.contains(axiom))?.as_ref()),
    )
}
