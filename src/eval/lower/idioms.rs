//! What a filter says of the pattern before it, in spellings that would hide a faster join.

use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, conjuncts,
};
use oxigraph::model::Variable;

/// So many operators before a filter are looked at, which keeps long bodies from taking quadratic time.
const REACH: usize = 8;

/// A variable, and the expression that gives it its value.
pub type Assignment<'a> = (&'a Variable, &'a Expression);

/// The `OPTIONAL`s that all solutions of a pattern come through, with each variable of a `!BOUND` in its filter.
pub fn unbound_after<'a>(
    pattern: &'a GraphPattern,
    filter: &'a Expression,
) -> Vec<(&'a GraphPattern, &'a Variable)> {
    let variables = conjuncts(filter).into_iter().filter_map(|test| match test {
        Expression::Not(inner) if let Expression::Bound(variable) = &**inner => Some(variable),
        _ => None,
    });
    let optionals = || {
        std::iter::successors(Some(pattern), |part| first_operand(part))
            .take(REACH)
            .filter(|part| matches!(part, GraphPattern::LeftJoin { .. }))
    };
    variables
        .flat_map(|variable| optionals().map(move |optional| (optional, variable)))
        .collect()
}

/// The operand whose solutions an operator goes on from, with all their variables.
fn first_operand(operator: &GraphPattern) -> Option<&GraphPattern> {
    match operator {
        GraphPattern::Join { left: first, .. }
        | GraphPattern::LeftJoin { left: first, .. }
        | GraphPattern::Minus { left: first, .. }
        | GraphPattern::Filter { inner: first, .. }
        | GraphPattern::Extend { inner: first, .. } => Some(first),
        _ => None,
    }
}

/// The assignments at the end of a pattern that make a difference or its absolute value, the last first.
pub fn differences(pattern: &GraphPattern) -> Vec<Assignment<'_>> {
    let steps = std::iter::successors(Some(pattern), |part| {
        part.children().patterns.first().copied()
    });
    let mut later = Vec::new();
    let mut found = Vec::new();
    for step in steps.take_while(|step| is_filter_or_bind(step)).take(REACH) {
        let GraphPattern::Extend {
            variable,
            expression,
            ..
        } = step
        else {
            continue;
        };
        later.push(variable);
        let is_difference = matches!(
            expression,
            Expression::Subtract(..) | Expression::FunctionCall(Function::Abs, _)
        );
        let is_steady = !expression.is_volatile() && !expression.has_exists();
        if is_difference && is_steady && expression.variables().all(|input| !later.contains(&input))
        {
            found.push((variable, expression));
        }
    }
    found
}

fn is_filter_or_bind(operator: &GraphPattern) -> bool {
    matches!(
        operator,
        GraphPattern::Filter { .. } | GraphPattern::Extend { .. }
    )
}
