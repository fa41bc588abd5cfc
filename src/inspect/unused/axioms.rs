//! The constructs of OWL 2 for which the RL profile has no rule.

use super::by_file::{ByFile, find_iri, rows, show};
use crate::analysis::OWL;
use crate::diagnostic::{Code, Diagnostic, count};
use crate::graph::{Graph, Id, Kind};
use oxigraph::model::Term;
use oxigraph::model::vocab::rdf;

/// The predicates, each with the greatest number for which it is in the profile, or says nothing at all.
const PREDICATES: [(&str, Option<u8>); 11] = [
    ("hasSelf", None),
    ("cardinality", None),
    ("qualifiedCardinality", None),
    ("minCardinality", Some(0)),
    ("minQualifiedCardinality", Some(0)),
    ("maxCardinality", Some(1)),
    ("maxQualifiedCardinality", Some(1)),
    ("withRestrictions", None),
    ("datatypeComplementOf", None),
    ("disjointUnionOf", None),
    ("onProperties", None),
];

struct Axiom {
    /// The local name of its construct.
    construct: &'static str,
    subject: Id,
}

pub fn outside_profile(graph: &Graph) -> Vec<Diagnostic> {
    let mut found = ByFile::new();
    for (construct, greatest) in PREDICATES {
        for (file, [subject, object]) in rows(graph, &format!("{OWL}{construct}")) {
            if !greatest.is_some_and(|greatest| is_at_most(graph, object, greatest)) {
                found.push(file, Axiom { construct, subject });
            }
        }
    }
    let construct = "ReflexiveProperty";
    if let Some(class) = find_iri(graph, &format!("{OWL}{construct}")) {
        for (file, [subject, _]) in
            rows(graph, rdf::TYPE.as_str()).filter(|(_, [_, object])| *object == class)
        {
            found.push(file, Axiom { construct, subject });
        }
    }
    found
        .iter()
        .map(|(file, axioms)| warning(graph, file, axioms))
        .collect()
}

fn is_at_most(graph: &Graph, number: Id, greatest: u8) -> bool {
    let Term::Literal(number) = graph.terms.term(number) else {
        return false;
    };
    number
        .value()
        .parse::<f64>()
        .is_ok_and(|number| number <= f64::from(greatest))
}

fn warning(graph: &Graph, file: &str, axioms: &[Axiom]) -> Diagnostic {
    let message = format!(
        "{file} has {} outside OWL 2 RL, from which nothing is inferred",
        count(axioms.len(), "axiom")
    );
    let mut warning = Diagnostic::new(Code::OutsideProfile, message);
    for alike in axioms.chunk_by(|a, b| a.construct == b.construct) {
        let example = topic(graph, alike[0].subject)
            .map(|topic| format!(", for example on {}", show(graph, topic)));
        warning = warning.note(format!(
            "{} of `owl:{}`{}",
            alike.len(),
            alike[0].construct,
            example.unwrap_or_default()
        ));
    }
    warning.advise(
        "write what you need of them as rules, in a file that has `IMPORTS <builtin:owl2-rl>`",
    )
}

/// An IRI by which the user can find an axiom, since a restriction is mostly a blank node.
fn topic(graph: &Graph, subject: Id) -> Option<Id> {
    if subject.kind() == Kind::Iri {
        return Some(subject);
    }
    let mut links = ["onProperty", "onDatatype"]
        .into_iter()
        .flat_map(|name| rows(graph, &format!("{OWL}{name}")));
    links.find_map(|(_, [owner, topic])| {
        (owner == subject && topic.kind() == Kind::Iri).then_some(topic)
    })
}
