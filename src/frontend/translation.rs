//! Checks each parsed rule by itself, and brings it to the one rule form.

use super::calls::check_calls;
use super::parsed::{ParsedBody, ParsedRule};
use super::shacl::{Folded, fold_constant_rules};
use super::sparql::{Places, SparqlLosses};
use super::srl::{SrlBody, resolve_scopes, translate_srl};
use crate::diagnostic::Report;
use crate::rule::{Body, Rule, hide_helpers};
use crate::value::Functions;
use std::sync::Arc;

/// What the caller allows.
#[derive(Clone, Copy)]
pub struct Translation<'a> {
    pub functions: &'a Functions,
    /// Only the current draft of SRL.
    pub strict: bool,
    /// `SET` may stand in a cycle.
    pub relaxed: bool,
}

impl Translation<'_> {
    /// Reports every ill-formed rule, and returns the others.
    pub fn rules(self, parsed: Vec<ParsedRule>, report: &mut Report) -> Vec<Rule> {
        let mut rules = Vec::with_capacity(parsed.len());
        fold_constant_rules(parsed, |folded| match folded {
            Folded::Table(table) => rules.push(table),
            Folded::Single(rule) => rules.extend(self.rule(rule, report)),
        });
        hide_helpers(&mut rules, report);
        rules
    }

    /// `None` if the rule has an error that leaves no query.
    pub fn rule(self, mut rule: ParsedRule, report: &mut Report) -> Option<Rule> {
        check_calls(&rule, self.functions, report);
        match std::mem::replace(&mut rule.body, ParsedBody::Srl(SrlBody::default())) {
            ParsedBody::Sparql {
                pattern,
                places,
                requirements,
                ..
            } => {
                let mut rule = rule.map_body(|_| pattern).with_sparql_semantics();
                rule.body.requirements = requirements;
                locate_parts(&mut rule.body, places);
                Some(rule)
            }
            ParsedBody::Srl(body) => {
                let mut rule = rule.map_body(|_| body);
                let translated = resolve_scopes(&mut rule, self.strict, report)
                    .and_then(|()| translate_srl(rule, self.relaxed));
                translated.map_err(|error| report.push(error)).ok()
            }
        }
    }
}

/// Lets messages about a body in SPARQL point at its parts.
fn locate_parts(body: &mut Body, places: Arc<Places>) {
    for atom in &mut body.atoms {
        places.locate(atom);
    }
    for obstacle in &mut body.obstacles {
        if let Some(atom) = obstacle.atom {
            obstacle.span = body.atoms[atom].span;
        }
    }
    if !places.expressions().is_empty() {
        let pattern = body.pattern.clone();
        body.losses = Some(Arc::new(SparqlLosses { pattern, places }));
    }
}
