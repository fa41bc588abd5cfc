//! Rewrites of aggregates.

use super::lookups::has_union;
use super::operands::Type;
use super::shared::{inside_out, limited};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Construct, Expression, ExpressionExt, FreshVariables,
    Function, GraphPattern, GraphPatternExt, Variables, call, if_else, not, selected_variables,
};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Variable};

/// Gives some subqueries a limit that they cannot reach, which keeps Virtuoso's compiler from changing them.
///
/// It fails when it moves a filter into a group, and loses a branch when it joins two `DISTINCT` unions.
pub fn limit_subqueries(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        let unions = joined_distinct_unions(part);
        if unions.len() > 1 {
            for union in unions {
                union.apply(limited);
            }
        }
        true
    });
    inside_out(pattern, &mut |part| match &part {
        GraphPattern::Project { inner, .. } if matches!(**inner, GraphPattern::Group { .. }) => {
            limited(part)
        }
        _ => part,
    });
}

/// Where equal solutions count, puts a plain `SELECT` around each `SELECT DISTINCT` that they may come to.
///
/// Jena feeds the solutions so far into a joined `SELECT DISTINCT`, which then drops their duplicates too.
pub fn wrap_distincts(query: &mut Construct) {
    if !query.counts_matches() {
        return;
    }
    query.pattern.rewrite(&mut |part| {
        if let GraphPattern::Join { left, right } = part
            && may_have_duplicates(left)
        {
            right.rewrite(&mut |inner| match inner {
                GraphPattern::Distinct { .. } | GraphPattern::Reduced { .. } => {
                    let variables = selected_variables(inner);
                    inner.apply(|distinct| distinct.select(variables));
                    false
                }
                GraphPattern::Project { .. } | GraphPattern::Slice { .. } => false,
                _ => true,
            });
        }
        true
    });
}

fn may_have_duplicates(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Distinct { .. } | GraphPattern::Group { .. } => false,
        GraphPattern::Union { .. }
        | GraphPattern::Values { .. }
        | GraphPattern::Path { .. }
        | GraphPattern::Project { .. } => true,
        _ => pattern
            .children()
            .patterns
            .into_iter()
            .any(may_have_duplicates),
    }
}

fn joined_distinct_unions(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    if matches!(pattern, GraphPattern::Distinct { inner } if has_union(inner)) {
        return vec![pattern];
    }
    match pattern {
        GraphPattern::Join { .. } | GraphPattern::Filter { .. } | GraphPattern::Extend { .. } => {
            let operands = pattern.children_mut().patterns.into_iter();
            operands.flat_map(joined_distinct_unions).collect()
        }
        _ => Vec::new(),
    }
}

/// For a store whose `GROUP_CONCAT` fails without a separator.
pub fn spell_out_separators(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Group { aggregates, .. } = part {
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall {
                    name: AggregateFunction::GroupConcat { separator },
                    ..
                } = aggregate
                {
                    separator.get_or_insert_with(|| " ".into());
                }
            }
        }
        true
    });
}

/// For a store whose `GROUP_CONCAT` takes only strings.
pub fn concatenate_texts(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Group { aggregates, .. } = part {
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall {
                    name: AggregateFunction::GroupConcat { .. },
                    expr,
                    ..
                } = aggregate
                {
                    *expr = call(Function::Str, [expr.clone()]);
                }
            }
        }
        true
    });
}

/// To Blazegraph, the sum or the mean of nothing is an `xsd:int`, which the pattern `0` does not match. Adding 0 mends that.
pub fn widen_sums(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    inside_out(pattern, &mut |mut part| {
        let mut sums = Vec::new();
        // Only a group without keys can be empty.
        if let GraphPattern::Group {
            variables,
            aggregates,
            ..
        } = &mut part
            && variables.is_empty()
        {
            for (variable, aggregate) in aggregates {
                if is_sum(aggregate) {
                    let result = fresh.make("sum");
                    sums.push((std::mem::replace(variable, result.clone()), result));
                }
            }
        }
        for (variable, result) in sums {
            let widened = Expression::Add(Box::new(result.into()), Box::new(number(0)));
            part = part.extend(variable, widened);
        }
        part
    });
}

/// Whether it is a `SUM` or an `AVG`.
fn is_sum(aggregate: &AggregateExpression) -> bool {
    matches!(
        aggregate,
        AggregateExpression::FunctionCall {
            name: AggregateFunction::Sum | AggregateFunction::Avg,
            ..
        }
    )
}

/// A `SUM` or an `AVG`, with the count of its values that are no numbers.
struct CheckedSum {
    variable: Variable,
    /// The store's result, which is unbound on an empty group.
    result: Variable,
    others: Variable,
}

/// For a store whose `SUM` and `AVG` skip what is not a number, and are unbound on an empty group.
///
/// A group whose sum is an error is dropped, unless a filter asks for just those groups.
pub fn check(pattern: &mut GraphPattern, fresh: &mut FreshVariables, warnings: &mut Vec<String>) {
    let must_fail =
        Variables::from_iter(pattern.expressions().filter_map(tested_as_unbound).cloned());
    let mut sums = Variables::new();
    inside_out(pattern, &mut |part| match part {
        // Virtuoso's compiler fails on these tests of a sum, which the count has taken over.
        GraphPattern::Filter {
            inner,
            expr: Expression::Bound(variable),
        } if sums.contains(&variable) => *inner,
        GraphPattern::Filter { inner, expr }
            if tested_as_unbound(&expr).is_some_and(|sum| sums.contains(sum)) =>
        {
            *inner
        }
        GraphPattern::Project {
            mut inner,
            mut variables,
        } => {
            let checked = check_group(&mut inner, fresh, warnings);
            for sum in &checked {
                sums.insert(sum.variable.clone());
                variables.retain(|other| *other != sum.variable);
                variables.extend([sum.result.clone(), sum.others.clone()]);
            }
            let mut select = inner.select(variables);
            for sum in checked {
                let is_error = must_fail.contains(&sum.variable);
                select = sum.test(select, is_error);
            }
            select
        }
        other => other,
    });
}

fn tested_as_unbound(test: &Expression) -> Option<&Variable> {
    match (test, test.operands().as_slice()) {
        (Expression::Not(_), [Expression::Bound(variable)]) => Some(variable),
        _ => None,
    }
}

fn number(value: i64) -> Expression {
    Literal::from(value).into()
}

/// Has each sum of a group skip what is no number, and adds the counts of those values.
fn check_group(
    group: &mut GraphPattern,
    fresh: &mut FreshVariables,
    warnings: &mut Vec<String>,
) -> Vec<CheckedSum> {
    let GraphPattern::Group {
        aggregates,
        variables: keys,
        ..
    } = group
    else {
        return Vec::new();
    };
    let mut sums = Vec::new();
    let mut counters = Vec::new();
    for (variable, aggregate) in aggregates.iter_mut() {
        let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else {
            continue;
        };
        if matches!(name, AggregateFunction::Min | AggregateFunction::Max) {
            warnings.push(format!(
                "the store's `{name}` differs from SPARQL's unless all values are of one type"
            ));
        }
        if !matches!(name, AggregateFunction::Sum | AggregateFunction::Avg) {
            continue;
        }
        // Only a group without keys can be empty.
        let result = if keys.is_empty() {
            fresh.make("sum")
        } else {
            variable.clone()
        };
        let others = fresh.make("others");
        let is_number = Type::Number.test(expr);
        let counter = AggregateExpression::FunctionCall {
            name: AggregateFunction::Sum,
            expr: if_else(is_number.clone(), number(0), number(1)),
            distinct: false,
        };
        counters.push((others.clone(), counter));
        *expr = if_else(is_number, expr.clone(), number(0));
        if *name == AggregateFunction::Avg {
            // The mean of integers would lose its fraction.
            let one = Literal::new_typed_literal("1.0", xsd::DECIMAL);
            *expr = Expression::Multiply(Box::new(one.into()), Box::new(expr.clone()));
        }
        sums.push(CheckedSum {
            variable: std::mem::replace(variable, result.clone()),
            result,
            others,
        });
    }
    aggregates.append(&mut counters);
    sums
}

impl CheckedSum {
    /// Keeps the groups on which the sum is an error, or those on which it is none.
    fn test(self, select: GraphPattern, is_error: bool) -> GraphPattern {
        let others = Box::new(Expression::from(self.others.clone()));
        if is_error {
            return select.filter(Expression::Greater(others, Box::new(number(0))));
        }
        let has_only_numbers = Expression::Less(others, Box::new(number(1)));
        // With keys, Virtuoso's compiler fails on any function of an aggregate.
        if self.variable == self.result {
            return select.filter(has_only_numbers);
        }
        // So it does on `COALESCE` in a filter, once anything is joined with the group.
        let is_empty = not(Expression::Bound(self.others));
        select
            .extend(
                self.variable,
                Expression::Coalesce(vec![self.result.into(), number(0)]),
            )
            .filter(Expression::Or(
                Box::new(is_empty),
                Box::new(has_only_numbers),
            ))
    }
}
