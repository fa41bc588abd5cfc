//! Which predicates and classes have triples, so that a query which needs another is not sent.

use crate::rules::{GraphPatternExt, Rule, any_of};
use crate::sparql::{View, union};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::BTreeSet;

/// With fewer rules, a query in each round costs more than it saves.
const FEWEST_RULES: usize = 20;
/// Some servers cut a longer answer.
const MOST_KEYS: usize = 1000;

/// The variable of each kind of key.
const COLUMNS: [&str; 2] = ["predicate", "class"];

/// A position in [`COLUMNS`], and an IRI.
type Key = (usize, NamedNode);

pub struct Census {
    read: BTreeSet<Key>,
    known: BTreeSet<Key>,
    in_delta: BTreeSet<Key>,
    /// Those that this round has added so far.
    in_round: BTreeSet<Key>,
}

fn key(pattern: &TriplePattern) -> Option<Key> {
    match (&pattern.predicate, &pattern.object) {
        (NamedNodePattern::NamedNode(iri), TermPattern::NamedNode(class)) if *iri == rdf::TYPE => {
            Some((1, class.clone()))
        }
        (NamedNodePattern::NamedNode(iri), _) => Some((0, iri.clone())),
        (NamedNodePattern::Variable(_), _) => None,
    }
}

impl Census {
    /// `None` where it would not pay.
    pub fn new(rules: &[Rule]) -> Option<Self> {
        let read: BTreeSet<_> = rules.iter().flat_map(Rule::patterns).filter_map(|(pattern, _)| key(pattern)).collect();
        let (known, in_delta, in_round) = Default::default();
        (rules.len() >= FEWEST_RULES && read.len() <= MOST_KEYS).then_some(Self { read, known, in_delta, in_round })
    }

    /// Finds the keys that some graphs have.
    pub fn query(&self, graphs: &[Option<NamedNode>]) -> GraphPattern {
        let [subject, object] = ["s", "o"].map(Variable::new_unchecked);
        let [predicate, class] = COLUMNS.map(Variable::new_unchecked);
        let patterns = [
            TriplePattern {
                subject: subject.clone().into(),
                predicate: predicate.clone().into(),
                object: object.into(),
            },
            TriplePattern {
                subject: subject.into(),
                predicate: rdf::TYPE.into_owned().into(),
                object: class.clone().into(),
            },
        ];
        let branches = patterns.iter().enumerate().filter_map(|(column, pattern)| {
            let iris =
                self.read.iter().filter(|(own, _)| *own == column).map(|(_, iri)| vec![Some(iri.clone().into())]);
            let (variables, bindings) = (vec![Variable::new_unchecked(COLUMNS[column])], Vec::from_iter(iris));
            let has_keys = !bindings.is_empty();
            let in_graph = |graph: &Option<NamedNode>| {
                GraphPattern::Values { variables: variables.clone(), bindings: bindings.clone() }
                    .join(union(pattern, [graph.clone()]))
            };
            has_keys.then(|| any_of(graphs.iter().map(in_graph)))
        });
        any_of(branches).select_distinct(vec![predicate, class])
    }

    /// Takes in the answer to a [query](Self::query) of triples that rules can read from now on.
    pub fn add(&mut self, solutions: &[QuerySolution]) {
        for (column, name) in COLUMNS.into_iter().enumerate() {
            for term in solutions.iter().filter_map(|solution| solution.get(name)) {
                let Term::NamedNode(iri) = term else { continue };
                for keys in [&mut self.known, &mut self.in_delta, &mut self.in_round] {
                    keys.insert((column, iri.clone()));
                }
            }
        }
    }

    pub fn end_round(&mut self) {
        self.in_delta = std::mem::take(&mut self.in_round);
    }

    /// False if a pattern that every solution needs has no match.
    pub fn may_match(&self, pattern: &GraphPattern, view: View) -> bool {
        let present = if view == View::Delta { &self.in_delta } else { &self.known };
        match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().filter_map(key).all(|key| present.contains(&key) || !self.read.contains(&key))
            }
            GraphPattern::Graph { name, inner } => self.may_match(inner, View::of(name).unwrap_or(view)),
            GraphPattern::Join { left, right } => self.may_match(left, view) && self.may_match(right, view),
            GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } => self.may_match(inner, view),
            _ => true,
        }
    }
}
