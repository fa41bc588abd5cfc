//! A rule as its parser leaves it.

use super::sparql::Places;
use super::srl::{SrlBody, atoms_of_elements, group_pattern};
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, conjuncts};
use crate::rule::{Atom, Requirement, Rule, atoms_of};
use crate::text::Span;
use oxigraph::model::NamedNode;
use std::collections::HashSet;
use std::sync::Arc;

/// A rule that is not checked yet.
pub type ParsedRule = Rule<ParsedBody>;

/// A body in one of the two forms that parsers give.
#[derive(Clone, Debug)]
pub enum ParsedBody {
    /// SRL keeps its tree until it is checked, since `convert` writes that out again.
    Srl(SrlBody),
    /// A SPARQL query, or a SHACL rule with its targets and conditions in place.
    Sparql {
        pattern: GraphPattern,
        places: Arc<Places>,
        /// If the rule just gives the instances of some classes a constant predicate and object, those classes.
        classes: Option<Vec<NamedNode>>,
        /// See [`Body::requirements`](crate::rule::Body::requirements).
        requirements: Vec<Requirement>,
    },
}

impl ParsedBody {
    pub fn from_pattern(pattern: GraphPattern) -> Self {
        Self::Sparql {
            pattern,
            places: Arc::default(),
            classes: None,
            requirements: Vec::new(),
        }
    }

    pub fn as_srl(&self) -> Option<&SrlBody> {
        match self {
            Self::Srl(body) => Some(body),
            Self::Sparql { .. } => None,
        }
    }
}

/// Leaves out each SRL rule whose very query is among the rules too, as in a folder that has a file beside its
/// translation. To run both would double the nodes that they make.
pub fn drop_translated_rules(rules: &mut Vec<ParsedRule>) {
    let mut queries = HashSet::new();
    for rule in rules.iter() {
        if let ParsedBody::Sparql { pattern, .. } = &rule.body {
            queries.insert((Vec::from_iter(rule.templates().cloned()), pattern.clone()));
        }
    }
    if queries.is_empty() {
        return;
    }
    rules.retain(|rule| {
        let pattern = rule
            .body
            .as_srl()
            .and_then(|body| group_pattern(body, &rule.origin).ok());
        pattern.is_none_or(|pattern| {
            !queries.contains(&(rule.templates().cloned().collect(), pattern))
        })
    });
}

impl ParsedRule {
    /// What the body reads.
    pub fn atoms(&self) -> Vec<Atom> {
        match &self.body {
            ParsedBody::Srl(body) => atoms_of_elements(body),
            ParsedBody::Sparql { pattern, .. } => atoms_of(pattern, self.origin.span),
        }
    }

    /// The body's expressions, each with the smallest part of the text that is known to hold it.
    pub fn expressions(&self) -> Vec<(&Expression, Span)> {
        match &self.body {
            ParsedBody::Srl(body) => body
                .all_elements()
                .filter_map(|element| Some((element.expression()?, element.span)))
                .collect(),
            ParsedBody::Sparql {
                pattern, places, ..
            } => pattern
                .expressions()
                .flat_map(conjuncts)
                .map(|expression| {
                    (
                        expression,
                        places.of_expression(expression).unwrap_or(self.origin.span),
                    )
                })
                .collect(),
        }
    }
}
