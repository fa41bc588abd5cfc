//! What a pattern tells of its variables before it runs.

use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, GraphPatternExt, Variables,
};

/// The variables that something binds.
pub fn bindable(pattern: &GraphPattern) -> Variables {
    let mut bindable = Variables::new();
    for part in pattern.parts() {
        match part {
            GraphPattern::Extend { variable, .. } => bindable.extend([variable.clone()]),
            GraphPattern::Group { aggregates, .. } => {
                bindable.extend(aggregates.iter().map(|(variable, _)| variable.clone()));
            }
            _ if part.children().patterns.is_empty() => {
                bindable.extend(part.mentions().into_iter().cloned());
            }
            _ => (),
        }
    }
    bindable
}

/// The variables that get a value only from a `COUNT`, a `SUM` or an `AVG`, or from another such variable.
pub fn aggregated_numbers(pattern: &GraphPattern) -> Variables {
    use AggregateFunction::{Avg, Count, Sum};
    let mut numbers = Variables::new();
    let mut others = Variables::new();
    // Inner parts come first, so the source of a copy is known before the copy.
    for part in Vec::from_iter(pattern.parts()).into_iter().rev() {
        match part {
            GraphPattern::Group { aggregates, .. } => {
                for (variable, aggregate) in aggregates {
                    match aggregate {
                        AggregateExpression::CountSolutions { .. }
                        | AggregateExpression::FunctionCall {
                            name: Avg | Count | Sum,
                            ..
                        } => numbers.insert(variable.clone()),
                        AggregateExpression::FunctionCall { .. } => others.insert(variable.clone()),
                    };
                }
            }
            GraphPattern::Extend {
                variable,
                expression: Expression::Variable(source),
                ..
            } if numbers.contains(source) && !others.contains(source) => {
                numbers.insert(variable.clone());
            }
            GraphPattern::Extend { variable, .. } => others.extend([variable.clone()]),
            _ if part.children().patterns.is_empty() => {
                others.extend(part.mentions().into_iter().cloned())
            }
            _ => (),
        }
    }
    &numbers - &others
}
