//! Tells whether two graphs have the same statement of SHACL or SRL, though their blank nodes differ.

use crate::graph::{Graph, Id, Kind};
use hashbrown::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

pub const SH: &str = "http://www.w3.org/ns/shacl#";
pub const SRL: &str = "http://www.w3.org/ns/shacl-rules#";

const LIST_PROPERTIES: [&str; 2] = [
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#first",
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#rest",
];

/// How far the description of a blank node is followed. The bound also ends the walk around a cycle.
const DEPTH: u8 = 16;

/// The statements of a graph in the vocabularies of rules, and its lists.
pub struct Statements<'g> {
    graph: &'g Graph,
    triples: Vec<[Id; 3]>,
    /// The predicates and objects of each blank subject.
    descriptions: HashMap<Id, Vec<[Id; 2]>>,
    fingerprints: HashMap<(Id, u8), u64>,
}

impl<'g> Statements<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let mut triples = Vec::new();
        let mut descriptions = HashMap::<_, Vec<_>>::new();
        for relation in graph.triples.relations() {
            let iri = graph
                .terms
                .text(relation.predicate)
                .trim_matches(['<', '>']);
            let is_of_rules = iri.starts_with(SH) || iri.starts_with(SRL);
            if !is_of_rules && !LIST_PROPERTIES.contains(&iri) {
                continue;
            }
            for &[subject, object] in relation.rows() {
                if is_of_rules {
                    triples.push([subject, relation.predicate, object]);
                }
                if subject.kind() == Kind::BlankNode {
                    descriptions
                        .entry(subject)
                        .or_default()
                        .push([relation.predicate, object]);
                }
            }
        }
        Self {
            graph,
            triples,
            descriptions,
            fingerprints: HashMap::new(),
        }
    }

    /// The fingerprints of all statements in the vocabularies of rules.
    pub fn all(mut self) -> Vec<u64> {
        let triples = std::mem::take(&mut self.triples);
        triples
            .into_iter()
            .map(|triple| self.fingerprint(triple))
            .collect()
    }

    /// A hash of a triple, in which a blank node stands for what is said about it.
    pub fn fingerprint(&mut self, triple: [Id; 3]) -> u64 {
        hash(triple.map(|term| self.of_term(term, DEPTH)))
    }

    fn of_term(&mut self, term: Id, depth: u8) -> u64 {
        match term.kind() {
            Kind::Iri | Kind::Literal => return hash(self.graph.terms.text(term)),
            Kind::BlankNode if depth > 0 => (),
            Kind::BlankNode | Kind::Triple => return 0,
        }
        if let Some(&known) = self.fingerprints.get(&(term, depth)) {
            return known;
        }
        // A sum does not depend on the order of the properties.
        let mut sum = 0_u64;
        for property in self.descriptions.get(&term).cloned().unwrap_or_default() {
            sum = sum.wrapping_add(hash(property.map(|part| self.of_term(part, depth - 1))));
        }
        self.fingerprints.insert((term, depth), sum);
        sum
    }
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}
