//! Keeps the helper triples of a built-in set, and those that stand for temporary triples, from other rules.

use super::Rule;
use crate::algebra::{
    Children, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, NamedNodePattern,
    PathExt, PatternExt, PropertyPathExpression as Path, View, call, not,
};
use crate::diagnostic::{Code, Diagnostic, Report};
use oxigraph::model::{Literal, Variable};
use std::collections::BTreeSet;

/// The start of each predicate that no result shows.
pub const HELPER: &str = "urn:sparule:helper:";

/// The start of the helper predicates that rules can read by name only.
pub const PRIVATE: &str = "urn:sparule:helper:private:";

/// The start of the lists from which the condition of a rule reads which nodes fail a shape. The lists of one
/// rule have the same name up to its last `/`.
pub const TABLE: &str = "urn:sparule:helper:private:table:";

pub fn is_helper(predicate: &Variable) -> Expression {
    call(
        Function::StrStarts,
        [
            call(Function::Str, [predicate.clone().into()]),
            Literal::from(HELPER).into(),
        ],
    )
}

/// Whether the head has a helper predicate.
pub fn derives_helpers(rule: &Rule) -> bool {
    rule.templates()
        .any(|triple| matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if iri.as_str().starts_with(HELPER)))
}

/// Adds a filter to each pattern with a variable predicate that could match such helper triples.
pub fn hide_helpers(rules: &mut [Rule], report: &mut Report) {
    hide_private_helpers(rules);
    hide_built_in_helpers(rules, report);
}

fn hide_private_helpers(rules: &mut [Rule]) {
    let triples = rules
        .iter()
        .flat_map(|rule| rule.templates().chain(rule.patterns()));
    let private: BTreeSet<_> = triples
        .filter_map(PatternExt::predicate_iri)
        .filter(|iri| iri.as_str().starts_with(PRIVATE))
        .cloned()
        .collect();
    if private.is_empty() {
        return;
    }
    for rule in rules.iter_mut().filter(|rule| !rule.is_built_in()) {
        for pattern in rule.body.patterns_mut() {
            hide_in_pattern(pattern);
            pattern.rewrite(&mut |part| {
                if let GraphPattern::Path { path, .. } = part {
                    for step in path.steps_mut() {
                        if let Path::NegatedPropertySet(excluded) = step {
                            excluded.extend(private.iter().cloned());
                        }
                    }
                }
                true
            });
        }
    }
}

fn hide_built_in_helpers(rules: &mut [Rule], report: &mut Report) {
    let Some(first) = rules
        .iter()
        .find(|rule| rule.is_built_in() && derives_helpers(rule))
    else {
        return;
    };
    let first_stage = first.placement.stage;
    for rule in rules
        .iter_mut()
        .filter(|rule| !rule.is_built_in() && rule.placement.stage >= first_stage)
    {
        for pattern in rule.body.patterns_mut() {
            hide_in_pattern(pattern);
        }
        if has_open_path(rule) {
            let message = "a path with `!` would see the helper triples of the built-in set";
            let error = Diagnostic::new(Code::Untranslatable, message).at(rule.heading());
            report.push(
                error.advise("write a pattern with a variable predicate, or run this rule on the finished result"),
            );
        }
    }
}

fn hide_in_pattern(pattern: &mut GraphPattern) {
    if matches!(View::reading(pattern), Some((View::Input, _)))
        || matches!(pattern, GraphPattern::Graph { .. })
    {
        return;
    }
    let Children {
        patterns: children,
        expressions,
    } = pattern.children_mut();
    for child in children {
        hide_in_pattern(child);
    }
    for expression in expressions {
        hide_in_expression(expression);
    }
    let GraphPattern::Bgp { patterns } = pattern else {
        return;
    };
    let mut tests = Vec::new();
    for triple in patterns {
        if let NamedNodePattern::Variable(predicate) = &triple.predicate {
            tests.push(not(is_helper(predicate)));
        }
    }
    pattern.apply(|triples| tests.into_iter().fold(triples, GraphPatternExt::filter));
}

fn hide_in_expression(expression: &mut Expression) {
    if let Expression::Exists(pattern) = expression {
        hide_in_pattern(pattern);
    }
    for operand in expression.operands_mut() {
        hide_in_expression(operand);
    }
}

/// Whether a path can take a triple with any predicate. No filter can keep it from the helpers.
fn has_open_path(rule: &Rule) -> bool {
    rule.body.pattern.parts_in_default_graph().any(|part| {
        matches!(part, GraphPattern::Path { path, .. }
            if path.steps().iter().any(|step| matches!(step, Path::NegatedPropertySet(_))))
    })
}
