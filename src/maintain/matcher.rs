//! Matches single triples and quads against patterns, and finds the patterns that one may match.

use super::tracked::Triple;
use crate::algebra::{NamedNodePattern, TermPattern, TriplePattern};
use crate::graph::{Dictionary, Id};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Variable;

/// A triple pattern, perhaps with the name of a graph.
pub struct Matcher {
    parts: Vec<Part>,
    /// The number of its variables. The first `width` of them are the key that a match gives.
    variables: usize,
    width: usize,
}

enum Part {
    Constant(Id),
    Variable(usize),
    Triple(Vec<Part>),
    /// A blank node of a head, which stands for any.
    New,
}

/// The predicate and the object of a pattern, as far as they are constants.
type Constants = [Option<Id>; 2];

impl Matcher {
    /// A match gives the values of `key`, which must be variables of the pattern.
    pub fn new(
        triple: &TriplePattern,
        graph: Option<&NamedNodePattern>,
        key: &[Variable],
        terms: &mut Dictionary,
    ) -> Self {
        let mut variables = key.to_vec();
        let mut parts = parts_of(triple, &mut variables, terms);
        parts.extend(graph.map(|name| part_of(&name.clone().into(), &mut variables, terms)));
        Self {
            parts,
            variables: variables.len(),
            width: key.len(),
        }
    }

    /// The key that a triple or a quad gives, if it matches. `values` is the room for that.
    pub fn key<'v>(
        &self,
        ids: &[Id],
        terms: &Dictionary,
        values: &'v mut Vec<Id>,
    ) -> Option<&'v [Id]> {
        values.clear();
        values.resize(self.variables, Id::NONE);
        bind(&self.parts, ids, terms, values).then(|| &values[..self.width])
    }

    pub fn constants(&self) -> Constants {
        [&self.parts[1], &self.parts[2]].map(|part| match part {
            Part::Constant(id) => Some(*id),
            _ => None,
        })
    }
}

fn parts_of(
    triple: &TriplePattern,
    variables: &mut Vec<Variable>,
    terms: &mut Dictionary,
) -> Vec<Part> {
    let predicate = TermPattern::from(triple.predicate.clone());
    let all = [&triple.subject, &predicate, &triple.object];
    all.into_iter()
        .map(|term| part_of(term, variables, terms))
        .collect()
}

fn part_of(term: &TermPattern, variables: &mut Vec<Variable>, terms: &mut Dictionary) -> Part {
    match term {
        TermPattern::NamedNode(iri) => Part::Constant(terms.insert(iri)),
        TermPattern::Literal(literal) => Part::Constant(terms.insert(literal)),
        TermPattern::BlankNode(_) => Part::New,
        TermPattern::Triple(triple) => Part::Triple(parts_of(triple, variables, terms)),
        TermPattern::Variable(variable) => {
            let known = variables.iter().position(|other| other == variable);
            Part::Variable(known.unwrap_or_else(|| {
                variables.push(variable.clone());
                variables.len() - 1
            }))
        }
    }
}

/// Extends `values` so that the parts give these ids, if that can be done.
fn bind(parts: &[Part], ids: &[Id], terms: &Dictionary, values: &mut [Id]) -> bool {
    parts.iter().zip(ids).all(|(part, &id)| match part {
        Part::Constant(constant) => *constant == id,
        Part::New => true,
        Part::Triple(inner) => terms
            .parts(id)
            .is_some_and(|ids| bind(inner, &ids, terms, values)),
        Part::Variable(number) => {
            let before = std::mem::replace(&mut values[*number], id);
            before == Id::NONE || before == id
        }
    })
}

/// Values that are filed under the constants of a pattern, so that a change need not be tried against all rules.
pub struct ByPattern<T>(HashMap<Constants, Vec<T>>);

impl<T> Default for ByPattern<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T> ByPattern<T> {
    pub fn insert(&mut self, constants: Constants, value: T) {
        self.0.entry(constants).or_default().push(value);
    }

    /// The values of the patterns whose predicate and object fit a triple.
    pub fn candidates(&self, [_, predicate, object]: Triple) -> impl Iterator<Item = &T> {
        let keys = [
            [Some(predicate), Some(object)],
            [Some(predicate), None],
            [None, Some(object)],
            [None, None],
        ];
        keys.into_iter()
            .filter_map(|key| self.0.get(&key))
            .flatten()
    }
}

impl<T: PartialEq> ByPattern<T> {
    /// Drops each value that is the same as the one filed before it.
    pub fn dedup(&mut self) {
        self.0.values_mut().for_each(Vec::dedup);
    }
}

/// Some predicates, or all.
#[derive(Default)]
pub struct Predicates(HashSet<Option<Id>>);

impl Predicates {
    /// Adds those that a pattern can match.
    pub fn insert(&mut self, pattern: &Matcher) {
        let [predicate, _] = pattern.constants();
        self.0.insert(predicate);
    }

    pub fn contains(&self, predicate: Id) -> bool {
        self.0.contains(&Some(predicate)) || self.0.contains(&None)
    }
}
