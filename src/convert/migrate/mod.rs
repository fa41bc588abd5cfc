//! From SHACL and SPARQL rules to SRL, where that keeps their meaning.

mod bodies;
mod closures;
mod schedule;

use crate::algebra::{ExpressionExt, GraphPatternExt, PatternExt, TermExt, TermPattern};
use crate::analysis::HELPER;
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::{Language, RuleSet};
use crate::rule::{Element, ElementKind, Rule, Sparql, Template, Turn};
use bodies::{Body, Unfolding};
use closures::Closures;

/// Why a rule cannot be migrated.
type Reason = &'static str;

pub fn to_srl(set: &RuleSet) -> RuleSet {
    let (mut rules, mut warnings, mut closures) = (Vec::new(), set.warnings.clone(), Closures::default());
    for (rule, timing) in set.rules.iter().zip(schedule::timings(&set.rules)) {
        let mut tried = closures.clone();
        let in_srl = |is_in_cycle| match rule.sparql() {
            Some(body) => migrate(rule, body, is_in_cycle, &mut tried),
            None => Ok(vec![Rule { turn: Turn::default(), ..rule.clone() }]),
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
    rules.iter_mut().for_each(|rule| closures.hide_from(rule));
    let mut names = set.names.clone();
    if let Some(first) = set.rules.first().filter(|_| !closures.is_empty()) {
        names.prefixes.entry("helper".into()).or_insert_with(|| HELPER.into());
        rules.extend(closures.rules(&first.origin));
    }
    RuleSet {
        rules,
        names,
        warnings,
        language: Language::Srl,
        shapes: Vec::new(),
        later_data: 0,
        strict: false,
        ..set.clone()
    }
}

/// One rule for each branch of the body, and each part of the head that needs other values of it.
fn migrate(rule: &Rule, body: &Sparql, is_in_cycle: bool, closures: &mut Closures) -> Result<Vec<Rule>, Reason> {
    let bodies = Unfolding::new(rule, &body.pattern, closures).bodies()?;
    if rule.is_volatile() && (bodies.len() > 1 || body.pattern.parts().any(bodies::changes_counts)) {
        return Err("it makes new terms, and SRL would find another number of solutions for it");
    }
    let mut rules = Vec::<Rule>::new();
    for Body { elements, equal } in bodies {
        let first = rules.len();
        let mut parts = Vec::new();
        for Template { triple, span } in &rule.head {
            let mut triple = triple.clone();
            triple.for_each_leaf(&mut |term| bodies::substitute(term, &equal));
            let Some(needed) = needed_by(&elements, &triple.variables()) else { continue };
            let position = parts.iter().position(|other| *other == needed).unwrap_or(parts.len());
            if position == parts.len() {
                let kinds =
                    elements.iter().zip(&needed).filter(|&(_, &is_needed)| is_needed).map(|(kind, _)| kind.clone());
                let body = kinds.map(|kind| Element { kind: in_cycle(kind, is_in_cycle), span: *span }).collect();
                rules.push(Rule { body, head: Vec::new(), turn: Turn::default(), ..rule.clone() });
                parts.push(needed);
            }
            rules[first + position].head.push(Template { triple, span: *span });
        }
        if rule.is_volatile() && parts.len() > 1 {
            return Err("its head shares a new term between triples of which SPARQL may give only some");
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
fn needed_by(elements: &[ElementKind], variables: &[&oxigraph::model::Variable]) -> Option<Vec<bool>> {
    let elements: Vec<_> =
        elements.iter().map(|kind| Element { kind: kind.clone(), span: Default::default() }).collect();
    variables.iter().all(|variable| elements.iter().any(|element| element.binds().contains(variable))).then_some(())?;
    let (mut wanted, mut needed) = (variables.to_vec(), vec![true; elements.len()]);
    for (element, is_needed) in elements.iter().zip(&mut needed).rev() {
        match &element.kind {
            ElementKind::Assignment { variable, .. } if !wanted.contains(&variable) => *is_needed = false,
            _ => wanted.extend(element.expression().into_iter().flat_map(ExpressionExt::variables)),
        }
    }
    Some(needed)
}

/// `SET` cannot stand in a cycle, but `BIND` can.
fn in_cycle(kind: ElementKind, legacy: bool) -> ElementKind {
    match kind {
        ElementKind::Assignment { variable, expression, .. } => {
            ElementKind::Assignment { variable, expression, legacy }
        }
        kind => kind,
    }
}
