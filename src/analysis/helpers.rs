//! Keeps the helper triples of a built-in set from the rules that are not built in.

use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, NamedNodePattern,
    PropertyPathExpression as Path, TriplePattern, call, not,
};
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::rule::{Element, ElementKind, Rule};
use oxigraph::model::{Literal, Variable};

/// The start of each predicate that no result shows.
pub const HELPER: &str = "urn:sparule:helper:";

pub fn is_helper(predicate: &Variable) -> Expression {
    call(Function::StrStarts, [call(Function::Str, [predicate.clone().into()]), Literal::from(HELPER).into()])
}

pub fn derives_any(rule: &Rule) -> bool {
    let mut predicates = rule.head.iter().map(|template| &template.triple.predicate);
    predicates.any(|own| matches!(own, NamedNodePattern::NamedNode(iri) if iri.as_str().starts_with(HELPER)))
}

pub fn hide(rules: &mut [Rule], report: &mut Report) {
    let Some(first) = rules.iter().find(|rule| rule.is_built_in() && derives_any(rule)) else { return };
    let stage = first.turn.stage;
    for rule in rules.iter_mut().filter(|rule| !rule.is_built_in() && !rule.ground && rule.turn.stage >= stage) {
        in_elements(&mut rule.body);
        if has_open_path(rule) {
            let message = "a path with `!` would see the helper triples of the built-in set";
            let error = Diagnostic::new(Code::Untranslatable, message).at(rule.heading());
            report.push(
                error.advise("write a pattern with a variable predicate, or run this rule on the finished result"),
            );
        }
    }
}

fn test(triple: &TriplePattern) -> Option<Expression> {
    let NamedNodePattern::Variable(predicate) = &triple.predicate else { return None };
    Some(not(is_helper(predicate)))
}

fn in_elements(body: &mut Vec<Element>) {
    for mut element in std::mem::take(body) {
        match &mut element.kind {
            ElementKind::Negation { body, ground: false, .. } | ElementKind::Group { body, .. } => in_elements(body),
            ElementKind::Sparql(body) => in_pattern(&mut body.pattern),
            _ => (),
        }
        let filter = element.pattern().and_then(test).map(ElementKind::Filter);
        let span = element.span;
        body.extend([element].into_iter().chain(filter.map(|kind| Element { kind, span })));
    }
}

fn in_pattern(pattern: &mut GraphPattern) {
    let (children, expressions) = pattern.children_mut();
    children.into_iter().for_each(in_pattern);
    expressions.into_iter().for_each(in_expression);
    if let GraphPattern::Bgp { patterns } = pattern {
        let tests: Vec<_> = patterns.iter().filter_map(test).collect();
        pattern.apply(|triples| tests.into_iter().fold(triples, GraphPatternExt::filter));
    }
}

fn in_expression(expression: &mut Expression) {
    match expression {
        Expression::Exists(pattern) => in_pattern(pattern),
        _ => expression.operands_mut().into_iter().for_each(in_expression),
    }
}

/// Whether a path can take a triple with any predicate. No filter can keep it from the helpers.
fn has_open_path(rule: &Rule) -> bool {
    fn is_open(path: &Path) -> bool {
        match path {
            Path::NamedNode(_) => false,
            Path::NegatedPropertySet(_) => true,
            Path::Reverse(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => {
                is_open(inner)
            }
            Path::Sequence(left, right) | Path::Alternative(left, right) => is_open(left) || is_open(right),
        }
    }
    let mut parts = rule.sparql().into_iter().flat_map(|body| body.pattern.parts());
    parts.any(|part| matches!(part, GraphPattern::Path { path, .. } if is_open(path)))
}
