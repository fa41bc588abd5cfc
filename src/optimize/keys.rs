//! The variables by which the solutions of a body can be found one part at a time.
//!
//! A *key* is passed into a body as `LATERAL` would pass it, and so reaches into subqueries and groups.
//! That must give just those solutions of the whole body which have the key's value.

use crate::algebra::{
    AggregateExpression, AggregateFunction, ExpressionExt, GraphPattern, GraphPatternExt, Variables,
};
use oxigraph::model::Variable;

/// The variables that may serve as keys, in any combination.
pub fn keys_of(body: &GraphPattern) -> Variables {
    let mut keys = certain(body);
    keys.retain(|key| can_be_passed(key, body) && keeps_choices_whole(key, body));
    keys
}

/// The variables that have a value in every solution.
pub fn certain(pattern: &GraphPattern) -> Variables {
    pattern.certain_variables().into_iter().cloned().collect()
}

/// Whether passing in a value gives the solutions that are compatible with it.
fn can_be_passed(key: &Variable, pattern: &GraphPattern) -> bool {
    let is_certain_in = |part: &GraphPattern| part.certain_variables().contains(key);
    let is_absent_from = |part: &GraphPattern| !part.mentions().contains(&key);
    let operands_allow = || {
        let operands = pattern.children().patterns;
        operands
            .into_iter()
            .all(|operand| can_be_passed(key, operand))
    };
    match pattern {
        GraphPattern::Project { variables, .. } if !variables.contains(key) => true,
        GraphPattern::Bgp { .. }
        | GraphPattern::Path { .. }
        | GraphPattern::Values { .. }
        | GraphPattern::Join { .. }
        | GraphPattern::Union { .. }
        | GraphPattern::Project { .. }
        | GraphPattern::Graph { .. }
        | GraphPattern::Service { .. } => operands_allow(),
        // Its value would only be compared, after all solutions have been found.
        GraphPattern::Extend { variable, .. } if variable == key => false,
        // The rest of such an operator must not see a value that its first operand may not have given.
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::OrderBy { inner, .. } => {
            (is_absent_from(&pattern.without_first_operand()) || is_certain_in(inner))
                && operands_allow()
        }
        GraphPattern::LeftJoin { left, .. } => {
            (is_absent_from(&pattern.without_first_operand()) || is_certain_in(left))
                && operands_allow()
        }
        GraphPattern::Minus { left, right } => {
            (is_absent_from(right) || is_certain_in(left) && is_certain_in(right))
                && operands_allow()
        }
        GraphPattern::Lateral { left, .. } if is_certain_in(left) => can_be_passed(key, left),
        GraphPattern::Lateral { left, right } => {
            (is_absent_from(left) || is_absent_from(right)) && operands_allow()
        }
        _ if is_absent_from(pattern) => true,
        // Otherwise a solution without the key would be taken for one that has it.
        GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
            is_certain_in(inner) && operands_allow()
        }
        GraphPattern::Group { .. } => is_certain_in(pattern) && operands_allow(),
        GraphPattern::Slice { .. } => false,
    }
}

/// An operator that chooses must not be run again for only some of the solutions that have used its choice.
/// So each of its own solutions must have the key, and the key then selects all that rest on one.
fn keeps_choices_whole(key: &Variable, pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Project { variables, .. } if !variables.contains(key) => {
            !pattern.parts().any(chooses)
        }
        _ if chooses(pattern) && !pattern.certain_variables().contains(key) => false,
        // The right side is solved anew for each solution of the left in any case.
        GraphPattern::Lateral { left, .. } if left.certain_variables().contains(key) => {
            keeps_choices_whole(key, left)
        }
        _ => {
            let operands = pattern.children().patterns;
            operands
                .into_iter()
                .all(|operand| keeps_choices_whole(key, operand))
        }
    }
}

/// Whether an operator takes one of several results that would all be right.
fn chooses(operator: &GraphPattern) -> bool {
    use AggregateFunction::{GroupConcat, Sample};
    match operator {
        GraphPattern::Slice { .. } => true,
        GraphPattern::Group { aggregates, .. } => aggregates.iter().any(|(_, aggregate)| {
            matches!(
                aggregate,
                AggregateExpression::FunctionCall {
                    name: Sample | GroupConcat { .. },
                    ..
                }
            )
        }),
        GraphPattern::Extend { expression, .. } => expression.is_volatile(),
        _ => false,
    }
}
