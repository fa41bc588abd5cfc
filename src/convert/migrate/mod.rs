//! From SHACL and SPARQL rules to SRL, where that keeps their meaning.

mod bodies;
mod closures;
mod schedule;

use crate::algebra::{ExpressionExt, GraphPatternExt, PatternExt, TermExt, TermPattern};
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::{
    Element, ElementKind, Language, ParsedBody, ParsedRule, RuleSet, SrlBody, SrlRule,
};
use crate::rule::{HELPER, Placement, Rule, Template};
use bodies::{Body, Unfolding};
use closures::Closures;
use schedule::Reason;

/// The rules that keep their meaning, with a warning for each other one.
pub fn migrate_to_srl(set: &RuleSet) -> RuleSet {
    let mut rules = Vec::new();
    let mut warnings = set.warnings.clone();
    let mut closures = Closures::default();
    let translated: Vec<_> = set.rules.iter().map(for_dependencies).collect();
    let timings = schedule::timings(&translated);
    for ((parsed, rule), timing) in set.rules.iter().zip(&translated).zip(timings) {
        let mut tried = closures.clone();
        let in_srl = |is_in_cycle| match parsed.body.as_srl() {
            Some(body) => Ok(vec![Rule {
                placement: Placement::default(),
                ..parsed.with_body(body.clone())
            }]),
            None => migrate(rule, is_in_cycle, &mut tried),
        };
        match timing.and_then(in_srl) {
            Ok(mut migrated) => {
                rules.append(&mut migrated);
                closures = tried;
            }
            Err(reason) => {
                let message = format!("the rule {} is left out, since {reason}", rule.title());
                warnings.push(Diagnostic::new(Code::NotMigrated, message).at(rule.heading()));
            }
        }
    }
    for rule in rules.iter_mut() {
        closures.hide_from(rule);
    }
    let mut names = set.names.clone();
    if let Some(first) = set.rules.first().filter(|_| !closures.is_empty()) {
        names
            .prefixes
            .entry("helper".into())
            .or_insert_with(|| HELPER.into());
        rules.extend(closures.rules(&first.origin));
    }
    RuleSet {
        rules: rules
            .into_iter()
            .map(|rule| rule.map_body(ParsedBody::Srl))
            .collect(),
        names,
        warnings,
        language: Language::Srl,
        shapes: Vec::new(),
        later_data: 0,
        strict: false,
        ..set.clone()
    }
}

/// A rule in the one form. That of an SRL rule has only its atoms, since it may be ill-formed and is copied as it is.
fn for_dependencies(rule: &ParsedRule) -> Rule {
    match &rule.body {
        ParsedBody::Sparql { pattern, .. } => {
            rule.with_body(pattern.clone()).with_sparql_semantics()
        }
        ParsedBody::Srl(_) => rule.with_body(crate::rule::Body {
            atoms: rule.atoms(),
            ..Default::default()
        }),
    }
}

/// One rule for each branch of the body, and each part of the head that needs other values of it.
fn migrate(
    rule: &Rule,
    is_in_cycle: bool,
    closures: &mut Closures,
) -> Result<Vec<SrlRule>, Reason> {
    let bodies = Unfolding::new(rule, &rule.body.pattern, closures).bodies()?;
    if rule.is_volatile()
        && (bodies.len() > 1 || rule.body.pattern.parts().any(bodies::changes_counts))
    {
        return Err("it makes new terms, and SRL would find another number of solutions for it");
    }
    let mut rules = Vec::<SrlRule>::new();
    for Body { elements, equal } in bodies {
        let first = rules.len();
        let mut parts = Vec::new();
        for Template { triple, span } in &rule.head {
            let mut triple = triple.clone();
            triple.for_each_leaf(&mut |term| bodies::substitute(term, &equal));
            let Some(needed) = needed_by(&elements, &triple.variables()) else {
                continue;
            };
            let position = parts
                .iter()
                .position(|other| *other == needed)
                .unwrap_or(parts.len());
            if position == parts.len() {
                let kinds = elements
                    .iter()
                    .zip(&needed)
                    .filter(|&(_, &is_needed)| is_needed)
                    .map(|(kind, _)| kind.clone());
                let elements = kinds
                    .map(|kind| Element {
                        kind: in_cycle(kind, is_in_cycle),
                        span: *span,
                    })
                    .collect();
                let part = Rule::new(
                    Vec::new(),
                    SrlBody {
                        elements,
                        ground: false,
                    },
                    rule.origin.clone(),
                );
                rules.push(Rule {
                    name: rule.name.clone(),
                    ..part
                });
                parts.push(needed);
            }
            rules[first + position].head.push(Template {
                triple,
                span: *span,
            });
        }
        if rule.is_volatile() && parts.len() > 1 {
            return Err(
                "its head shares a new term between triples of which SPARQL may give only some",
            );
        }
    }
    let nests = |template: &Template| matches!(&template.triple.object, term @ TermPattern::Triple(_) if !term.variables().is_empty());
    if is_in_cycle && rule.head.iter().any(nests) {
        return Err("it makes triple terms in a cycle");
    }
    Ok(rules)
}

/// Which elements a triple with these variables needs. `None` if one of them is never bound.
///
/// A failed `BIND` drops only the triples that use its value, where a failed `SET` drops the solution.
fn needed_by(
    elements: &[ElementKind],
    variables: &[&oxigraph::model::Variable],
) -> Option<Vec<bool>> {
    let elements: Vec<_> = elements
        .iter()
        .map(|kind| Element {
            kind: kind.clone(),
            span: Default::default(),
        })
        .collect();
    variables
        .iter()
        .all(|variable| {
            elements
                .iter()
                .any(|element| element.binds().contains(variable))
        })
        .then_some(())?;
    let mut wanted = variables.to_vec();
    let mut needed = vec![true; elements.len()];
    for (element, is_needed) in elements.iter().zip(&mut needed).rev() {
        match &element.kind {
            ElementKind::Assignment { variable, .. } if !wanted.contains(&variable) => {
                *is_needed = false;
            }
            _ => wanted.extend(
                element
                    .expression()
                    .into_iter()
                    .flat_map(ExpressionExt::variables),
            ),
        }
    }
    Some(needed)
}

/// `SET` cannot stand in a cycle, but `BIND` can.
fn in_cycle(kind: ElementKind, legacy: bool) -> ElementKind {
    match kind {
        ElementKind::Assignment {
            variable,
            expression,
            ..
        } => ElementKind::Assignment {
            variable,
            expression,
            legacy,
        },
        kind => kind,
    }
}
