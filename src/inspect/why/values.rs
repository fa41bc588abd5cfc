//! The values that a rule's variables have in one of its applications.

use crate::algebra::{PatternExt, TermPattern, TriplePattern, internal_variable};
use crate::rule::Rule;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Term, Triple, Variable};

/// Values of variables, and of the blank nodes of a head.
pub type Values = HashMap<TermPattern, Term>;

/// The variable that stands for a blank node of a head.
fn stand_in(term: &TermPattern) -> Option<Variable> {
    match term {
        TermPattern::Variable(variable) => Some(variable.clone()),
        TermPattern::BlankNode(node) => Some(internal_variable(&format!("new {}", node.as_str()))),
        _ => None,
    }
}

/// The ways in which the head of a rule could give a triple.
pub fn head_matches(rule: &Rule, triple: &Triple) -> Vec<Values> {
    let matches = rule.head.iter().filter_map(|template| {
        let mut values = Values::new();
        template.triple.bind(triple, &mut values).then_some(values)
    });
    matches
        .map(|values| {
            values
                .into_iter()
                .filter_map(|(name, term)| Some((stand_in(&name)?.into(), term)))
                .collect()
        })
        .collect()
}

/// The triples of a head that hold a blank node or one of `new_terms`, as patterns.
pub fn new_term_triples(rule: &Rule, new_terms: &HashSet<Variable>) -> Vec<TriplePattern> {
    let mut triples: Vec<_> = rule
        .head
        .iter()
        .map(|template| template.triple.clone())
        .collect();
    triples.retain_mut(|triple| {
        let mut is_new = triple
            .variables()
            .iter()
            .any(|variable| new_terms.contains(*variable));
        triple.for_each_leaf(&mut |term| {
            is_new |= matches!(term, TermPattern::BlankNode(_));
            *term = stand_in(term).map_or_else(|| term.clone(), Into::into);
        });
        is_new && triple.is_possible()
    });
    triples
}

/// The triple that a pattern is with these values, unless it has a variable without one.
pub fn instance(pattern: &TriplePattern, values: &Values) -> Option<Triple> {
    pattern.instantiate(&mut |name| values.get(name).cloned())
}

pub fn value_of<'v>(values: &'v Values, variable: &Variable) -> Option<&'v Term> {
    values.get(&TermPattern::from(variable.clone()))
}

/// The values of some variables only.
pub fn restricted(values: &Values, variables: &[Variable]) -> Values {
    let known = variables.iter().filter_map(|variable| {
        Some((variable.clone().into(), value_of(values, variable)?.clone()))
    });
    known.collect()
}

/// The values of both. Those of `second` win.
pub fn merged(first: &Values, second: &Values) -> Values {
    first.clone().into_iter().chain(second.clone()).collect()
}
