//! Triples that some rules see, and that no result shows.
//!
//! SHACL adds such triples to the graph, and deletes them later. Here they have helper predicates, and the
//! rules that may see them read those beside the real ones. Nothing is deleted, so this works on every
//! backend and in exported queries.

use crate::algebra::{
    Construct, Expression, GraphPattern, GraphPatternExt, NamedNodePattern, PathExt,
    PropertyPathExpression as Path, TriplePattern, View, any_of, if_else, once_each, same_term,
};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::rule::PRIVATE;
use oxigraph::model::NamedNode;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::collections::BTreeMap;

/// What may not stand in the last part of a URN as it is.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'/')
    .remove(b':');

/// The helper that stands for a predicate. The `purpose` sets it apart from other helpers for the same.
pub fn private_predicate(purpose: &[&str], predicate: &NamedNode) -> NamedNode {
    let name = format!("{}:{}", purpose.join(":"), predicate.as_str());
    NamedNode::new_unchecked(format!("{PRIVATE}{}", escaped(&name)))
}

/// A text as the last part of a URN.
pub fn escaped(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

/// For some predicates, the helper that has more triples of each.
#[derive(Default)]
pub struct Overlay(pub BTreeMap<NamedNode, NamedNode>);

impl Overlay {
    /// Has a rule read the helpers too.
    pub fn show_to(&self, rule: &mut ParsedRule) {
        let Some(mut query) = self.take_query(rule) else {
            return;
        };
        let exactly_once = query.counts_matches();
        query.pattern.rewrite(&mut |part| match part {
            _ if View::wrapping(part).is_some() => false,
            GraphPattern::Graph { .. } => false,
            GraphPattern::Bgp { patterns } => {
                let triples = std::mem::take(patterns);
                let (plain, overlaid): (Vec<_>, Vec<_>) = triples
                    .into_iter()
                    .partition(|triple| self.copies(triple).is_empty());
                let reads = overlaid
                    .iter()
                    .map(|triple| self.read(triple, exactly_once));
                *part = reads.fold(View::All.read(plain), GraphPattern::join);
                false
            }
            GraphPattern::Path { path, .. } => {
                for step in path.steps_mut() {
                    self.widen(step);
                }
                false
            }
            _ => true,
        });
        put_back(rule, query);
    }

    /// Has a rule write to the helpers, in place of their predicates.
    pub fn catch_results_of(&self, rule: &mut ParsedRule) {
        let Some(mut query) = self.take_query(rule) else {
            return;
        };
        let mut fresh = query.fresh_variables();
        for triple in &mut query.template {
            triple.predicate = match &triple.predicate {
                NamedNodePattern::NamedNode(predicate) => {
                    self.0.get(predicate).unwrap_or(predicate).clone().into()
                }
                NamedNodePattern::Variable(variable) => {
                    let mut choice = Expression::from(variable.clone());
                    for (predicate, helper) in &self.0 {
                        choice = if_else(
                            same_term(variable.clone(), predicate.clone()),
                            helper.clone().into(),
                            choice,
                        );
                    }
                    let chosen = fresh.make("predicate");
                    query
                        .pattern
                        .apply(|pattern| pattern.extend(chosen.clone(), choice));
                    chosen.into()
                }
            };
        }
        put_back(rule, query);
    }

    /// `None` if there is nothing to change.
    fn take_query(&self, rule: &mut ParsedRule) -> Option<Construct> {
        let template = rule.templates().cloned().collect();
        match &mut rule.body {
            ParsedBody::Sparql { pattern, .. } if !self.0.is_empty() => Some(Construct {
                template,
                pattern: std::mem::take(pattern),
                base: None,
            }),
            _ => None,
        }
    }

    /// The patterns that match what the helpers have for a triple pattern.
    fn copies(&self, triple: &TriplePattern) -> Vec<GraphPattern> {
        let mut copies = Vec::new();
        for (predicate, helper) in &self.0 {
            let copy = View::All.read(vec![TriplePattern {
                predicate: helper.clone().into(),
                ..triple.clone()
            }]);
            match &triple.predicate {
                NamedNodePattern::NamedNode(wanted) => {
                    copies.extend((wanted == predicate).then_some(copy));
                }
                NamedNodePattern::Variable(variable) => {
                    copies.push(copy.join(GraphPattern::Values {
                        variables: vec![variable.clone()],
                        bindings: vec![vec![Some(predicate.clone().into())]],
                    }));
                }
            }
        }
        copies
    }

    /// With `exactly_once`, a triple that is both real and a helper's matches once.
    fn read(&self, triple: &TriplePattern, exactly_once: bool) -> GraphPattern {
        let matches = View::All
            .read(vec![triple.clone()])
            .union(any_of(self.copies(triple)));
        if exactly_once {
            once_each(triple, matches)
        } else {
            matches
        }
    }

    fn widen(&self, step: &mut Path) {
        let written = step.clone();
        for (predicate, helper) in &self.0 {
            let is_followed = match &written {
                Path::NegatedPropertySet(excluded) => !excluded.contains(predicate),
                link => *link == predicate.clone().into(),
            };
            if is_followed {
                *step = Path::Alternative(Box::new(step.clone()), Box::new(helper.clone().into()));
            }
        }
    }
}

fn put_back(rule: &mut ParsedRule, query: Construct) {
    for (template, triple) in rule.head.iter_mut().zip(query.template) {
        template.triple = triple;
    }
    if let ParsedBody::Sparql {
        pattern, classes, ..
    } = &mut rule.body
    {
        *pattern = query.pattern;
        // A table of such rules would read and write the real predicates.
        *classes = None;
    }
}
