//! Rewrites of aggregates.

use super::operands::Type;
use super::shared::inside_out;
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, FreshVariables, GraphPattern,
    GraphPatternExt, if_else, not,
};
use oxigraph::model::{Literal, Variable};

/// Gives each group a limit that it cannot reach, which keeps Virtuoso's compiler from moving a filter into it.
pub fn limit_groups(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |part| match &part {
        GraphPattern::Project { inner, .. } if matches!(**inner, GraphPattern::Group { .. }) => {
            GraphPattern::Slice {
                inner: part.into(),
                start: 0,
                length: Some(i32::MAX as usize),
            }
        }
        _ => part,
    });
}

/// For a store whose `SUM` skips what is not a number, and is unbound on an empty group.
pub fn check(pattern: &mut GraphPattern, fresh: &mut FreshVariables, warnings: &mut Vec<String>) {
    inside_out(pattern, &mut |part| match part {
        // Virtuoso's compiler fails on this test of a sum, which always holds.
        GraphPattern::Filter {
            inner,
            expr: Expression::Bound(variable),
        } if has_default(&inner, &variable) => *inner,
        GraphPattern::Project { inner, variables } => aggregate(*inner, variables, warnings, fresh),
        other => other,
    });
}

/// Whether a variable is assigned a `COALESCE` that ends in a constant.
fn has_default(pattern: &GraphPattern, wanted: &Variable) -> bool {
    pattern.parts().any(|part| match part {
        GraphPattern::Extend {
            variable,
            expression: Expression::Coalesce(choices),
            ..
        } => variable == wanted && matches!(choices.last(), Some(Expression::Literal(_))),
        _ => false,
    })
}

fn aggregate(
    mut inner: GraphPattern,
    mut variables: Vec<Variable>,
    warnings: &mut Vec<String>,
    fresh: &mut FreshVariables,
) -> GraphPattern {
    let number = |value: i64| Expression::from(Literal::from(value));
    let mut sums = Vec::new();
    if let GraphPattern::Group {
        aggregates,
        variables: keys,
        ..
    } = &mut inner
    {
        let mut counters = Vec::new();
        for (variable, aggregate) in aggregates.iter_mut() {
            match aggregate {
                AggregateExpression::FunctionCall {
                    name: AggregateFunction::Sum,
                    expr,
                    ..
                } => {
                    // Only a group without keys can be empty.
                    let sum = if keys.is_empty() {
                        fresh.make("sum")
                    } else {
                        variable.clone()
                    };
                    let others = fresh.make("others");
                    let is_number = Type::Number.test(expr);
                    let count = if_else(is_number.clone(), number(0), number(1));
                    counters.push((
                        others.clone(),
                        AggregateExpression::FunctionCall {
                            name: AggregateFunction::Sum,
                            expr: count,
                            distinct: false,
                        },
                    ));
                    *expr = if_else(is_number, expr.clone(), number(0));
                    variables.retain(|other| other != variable);
                    variables.extend([sum.clone(), others.clone()]);
                    sums.push((std::mem::replace(variable, sum.clone()), sum, others));
                }
                AggregateExpression::FunctionCall {
                    name: name @ (AggregateFunction::Min | AggregateFunction::Max),
                    ..
                } => {
                    warnings
                        .push(format!("the store's `{name}` differs from SPARQL's unless all values are of one type"));
                }
                _ => (),
            }
        }
        aggregates.append(&mut counters);
    }
    sums.into_iter().fold(
        GraphPattern::Project {
            inner: Box::new(inner),
            variables,
        },
        |pattern, (variable, sum, others)| {
            let is_none = |count| Expression::Less(Box::new(count), Box::new(number(1)));
            // With keys, Virtuoso's compiler fails on any function of an aggregate.
            if variable == sum {
                pattern.filter(is_none(others.into()))
            } else {
                // So it does on `COALESCE` in a filter, once anything is joined with the group.
                let is_empty = not(Expression::Bound(others.clone()));
                let is_fine = Expression::Or(Box::new(is_empty), Box::new(is_none(others.into())));
                pattern
                    .extend(variable, Expression::Coalesce(vec![sum.into(), number(0)]))
                    .filter(is_fine)
            }
        },
    )
}
