//! All that we do differently for Virtuoso 7, as rewrites of the algebra. `docs/stores.md` lists the faults.

mod expression;

use super::algebra::Construct;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::rules::{ExpressionExt, FreshVariables, GraphPatternExt, PatternExt, call, conjuncts, if_else, not};
use expression::{Rewriter, Type, and, equal, truth};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, Literal, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub fn refusal(why: &str) -> Diagnostic {
    Diagnostic::new(Code::UnsupportedByTarget, format!("Virtuoso 7 cannot run this rule: {why}"))
}

/// Rewrites a query, and returns what may still go differently.
pub fn adapt(query: &mut Construct) -> Result<Vec<String>> {
    if let Some(operator) = query.pattern.parts().find_map(unreliable_operator) {
        return Err(refusal(&format!("it has {operator}")).into());
    }
    let mut fresh = query.fresh_variables();
    move_blank_nodes_to_template(query)?;
    let mut rewriter = Rewriter::new(fresh.make("nothing"));
    refuse_optional_values(query, Rewriter::new(fresh.make("nothing")))?;
    rewrite(&mut query.pattern, &mut rewriter, &mut fresh)?;
    anchor(&mut query.pattern, &mut fresh);
    Ok(rewriter.doubts)
}

/// The operators for which there is no workaround.
fn unreliable_operator(pattern: &GraphPattern) -> Option<&'static str> {
    match pattern {
        GraphPattern::Path { .. } => Some("a property path"),
        GraphPattern::Lateral { .. } | GraphPattern::Slice { .. } => Some("a `LIMIT` or `LATERAL`"),
        GraphPattern::LeftJoin { .. } => Some("an `OPTIONAL`"),
        GraphPattern::Minus { .. } => Some("a `MINUS`"),
        _ => None,
    }
}

/// The workaround for errors drops the solution, where SPARQL's `BIND` would go on without the value.
fn refuse_optional_values(query: &Construct, mut rewriter: Rewriter) -> Result<()> {
    let tests: Vec<_> = query.pattern.expressions().flat_map(conjuncts).collect();
    for part in query.pattern.parts() {
        let GraphPattern::Extend { variable, expression, .. } = part else { continue };
        let leaves_alone = |part: &GraphPattern| match part {
            GraphPattern::Bgp { patterns } => !patterns.iter().any(|triple| triple.variables().contains(&variable)),
            _ => !matches!(part, GraphPattern::Group { .. }),
        };
        let is_required = tests.contains(&&Expression::Bound(variable.clone()))
            || query.template.iter().all(|triple| triple.variables().contains(&variable))
                && query.pattern.parts().all(leaves_alone);
        if !is_required && rewriter.value(expression)?.1.is_some() {
            return Err(refusal(&format!("it goes on without {variable} if that is an error")).into());
        }
    }
    Ok(())
}

/// Virtuoso is very slow to join unions, so a pattern that reads several graphs gets a variable for them.
pub fn merge_unions(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    pattern.rewrite(&mut |part| {
        if !matches!(part, GraphPattern::Union { .. }) {
            return true;
        }
        let Some((graphs, inner)) = graphs_of(part) else { return true };
        let variable = fresh.make("graph");
        let is_read = Expression::In(Box::new(variable.clone().into()), graphs);
        *part = GraphPattern::Graph { name: variable.into(), inner: Box::new(inner.clone()) }.filter(is_read);
        false
    });
}

/// The named graphs in which a union matches one and the same pattern.
fn graphs_of(pattern: &GraphPattern) -> Option<(Vec<Expression>, &GraphPattern)> {
    match pattern {
        GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), inner } => {
            Some((vec![name.clone().into()], inner))
        }
        GraphPattern::Union { left, right } => {
            let (left, right) = (graphs_of(left)?, graphs_of(right)?);
            (left.1 == right.1).then(|| ([left.0, right.0].concat(), left.1))
        }
        _ => None,
    }
}

/// Rewrites from the inside out, so that what is added is not rewritten again.
fn rewrite(pattern: &mut GraphPattern, rewriter: &mut Rewriter, fresh: &mut FreshVariables) -> Result<()> {
    let (mut is_outermost, mut result) = (true, Ok(()));
    pattern.rewrite(&mut |part| {
        let is_inner = !std::mem::take(&mut is_outermost);
        if is_inner && result.is_ok() {
            result = rewrite(part, rewriter, fresh);
        }
        !is_inner
    });
    result?;
    *pattern = match std::mem::take(pattern) {
        // Its compiler fails on this test of a sum, which always holds.
        GraphPattern::Filter { inner, expr: Expression::Bound(variable) } if has_default(&inner, &variable) => *inner,
        GraphPattern::Filter { inner, expr } => match negated_tests(&expr) {
            Some(tests) => inner.filter(if_else(tests, truth(false), truth(true))),
            None => inner.filter(rewriter.condition(&expr)?),
        },
        // The filter repeats the test, since Virtuoso lets a later pattern bind what `BIND` left unbound.
        GraphPattern::Extend { inner, variable, expression } => {
            let (value, succeeds) = rewriter.value(&expression)?;
            succeeds.into_iter().fold(inner.extend(variable, value), GraphPatternExt::filter)
        }
        GraphPattern::Bgp { mut patterns } => {
            let mut tests = Vec::new();
            for triple in &mut patterns {
                tests.extend(match_exactly(&mut triple.object, fresh));
                separate_repeats(triple, fresh, &mut tests);
            }
            tests.into_iter().fold(GraphPattern::Bgp { patterns }, GraphPatternExt::filter)
        }
        // Keeps each graph around a plain list of patterns.
        GraphPattern::Graph { name, inner } => {
            lift_filters(*inner, |inner| GraphPattern::Graph { name, inner: Box::new(inner) })
        }
        GraphPattern::Project { inner, variables } => aggregate(*inner, variables, rewriter, fresh),
        other => other,
    };
    Ok(())
}

/// Whether a variable is assigned a `COALESCE` that ends in a constant.
fn has_default(pattern: &GraphPattern, wanted: &Variable) -> bool {
    pattern.parts().any(|part| match part {
        GraphPattern::Extend { variable, expression: Expression::Coalesce(choices), .. } => {
            variable == wanted && matches!(choices.last(), Some(Expression::Literal(_)))
        }
        _ => false,
    })
}

/// What must hold for a `NOT EXISTS` to fail, if it has no triple pattern. Virtuoso gets those wrong.
fn negated_tests(expression: &Expression) -> Option<Expression> {
    let Expression::Not(negated) = expression else { return None };
    let Expression::Exists(pattern) = &**negated else { return None };
    let only_tests = pattern.parts().all(|part| part.is_unit() || matches!(part, GraphPattern::Filter { .. }));
    only_tests.then(|| pattern.expressions().cloned().reduce(and).unwrap_or_else(|| truth(true)))
}

fn lift_filters(pattern: GraphPattern, wrap: impl FnOnce(GraphPattern) -> GraphPattern) -> GraphPattern {
    match pattern {
        GraphPattern::Filter { inner, expr } => lift_filters(*inner, wrap).filter(expr),
        core => wrap(core),
    }
}

/// In a union, Virtuoso may miss or ignore that a variable occurs twice in a pattern.
fn separate_repeats(triple: &mut TriplePattern, fresh: &mut FreshVariables, tests: &mut Vec<Expression>) {
    let mut seen = Vec::new();
    triple.for_each_leaf(&mut |term| {
        let TermPattern::Variable(variable) = term else { return };
        if seen.contains(variable) {
            let original = std::mem::replace(variable, fresh.make(variable.as_str()));
            // A bare `=` would make it merge the two again.
            tests.push(if_else(equal(original.into(), variable.clone().into()), truth(true), truth(false)));
        }
        seen.push(variable.clone());
    });
}

/// Virtuoso matches `true` with `1` and `1` with `1.0`, but not `"a"` with `"a"^^xsd:string`.
fn match_exactly(object: &mut TermPattern, fresh: &mut FreshVariables) -> Option<Expression> {
    let TermPattern::Literal(literal) = object.clone() else { return None };
    let kind = Type::of(&literal);
    if !matches!(kind, Type::Number | Type::Boolean | Type::String) {
        return None;
    }
    let variable = fresh.make("object");
    *object = variable.clone().into();
    let found = Expression::from(variable);
    let has_type = expression::has_datatype(&found, literal.datatype());
    let has_value = match literal.value() {
        _ if kind == Type::String => equal(call(Function::Str, [found]), literal.into()),
        "true" | "1" if literal.datatype() == xsd::BOOLEAN => found,
        _ if literal.datatype() == xsd::BOOLEAN => not(found),
        // `=` would make Virtuoso put the constant back, and test the constant's type.
        _ => and(
            Expression::LessOrEqual(found.clone().into(), Box::new(literal.clone().into())),
            Expression::GreaterOrEqual(found.into(), Box::new(literal.into())),
        ),
    };
    Some(and(has_type, has_value))
}

/// Virtuoso's `SUM` skips what is not a number, and is unbound on an empty group.
fn aggregate(
    mut inner: GraphPattern,
    mut variables: Vec<Variable>,
    rewriter: &mut Rewriter,
    fresh: &mut FreshVariables,
) -> GraphPattern {
    let number = |value: i64| Expression::from(Literal::from(value));
    let mut sums = Vec::new();
    if let GraphPattern::Group { aggregates, variables: keys, .. } = &mut inner {
        let mut counters = Vec::new();
        for (variable, aggregate) in aggregates.iter_mut() {
            match aggregate {
                AggregateExpression::FunctionCall { name: AggregateFunction::Sum, expr, .. } => {
                    // Only a group without keys can be empty.
                    let sum = if keys.is_empty() { fresh.make("sum") } else { variable.clone() };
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
                    rewriter
                        .doubts
                        .push(format!("Virtuoso's `{name}` differs from SPARQL's unless all values are of one type"));
                }
                _ => (),
            }
        }
        aggregates.append(&mut counters);
    }
    sums.into_iter().fold(
        GraphPattern::Project { inner: Box::new(inner), variables },
        |pattern, (variable, sum, others)| {
            let is_none = |count| Expression::Less(Box::new(count), Box::new(number(1)));
            // With keys, Virtuoso's compiler fails on any function of an aggregate.
            if variable == sum {
                pattern.filter(is_none(others.into()))
            } else {
                // So it does on `COALESCE` in a filter, once anything is joined with the group.
                let is_empty = not(Expression::Bound(others.clone()));
                let is_fine = Expression::Or(Box::new(is_empty), Box::new(is_none(others.into())));
                pattern.extend(variable, Expression::Coalesce(vec![sum.into(), number(0)])).filter(is_fine)
            }
        },
    )
}

/// Virtuoso ignores `NOT EXISTS` in a group that matches nothing else.
fn anchor(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    match pattern {
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::Join { left: inner, .. } => anchor(inner, fresh),
        _ if pattern.is_unit() => {
            *pattern = GraphPattern::Values {
                variables: vec![fresh.make("one")],
                bindings: vec![vec![Some(Literal::from(1).into())]],
            };
        }
        _ => (),
    }
}

/// Virtuoso has no `BNODE()`. A blank node in the template is the same, if no join follows.
fn move_blank_nodes_to_template(query: &mut Construct) -> Result<()> {
    let mut moved = Vec::new();
    take_final_blank_nodes(&mut query.pattern, &mut moved);
    query.pattern.rewrite(&mut |part| {
        while let GraphPattern::Filter { inner, expr: Expression::Bound(variable) } = part
            && moved.contains(variable)
        {
            *part = std::mem::take(inner);
        }
        true
    });
    let is_read = query.pattern.expressions().flat_map(ExpressionExt::variables).any(|variable| moved.contains(variable))
        || query.pattern.parts().any(|part| {
            matches!(part, GraphPattern::Bgp { patterns } if patterns.iter().flat_map(PatternExt::variables).any(|v| moved.contains(v)))
        });
    if is_read
        || query.pattern.expressions().flat_map(ExpressionExt::calls).any(|function| *function == Function::BNode)
    {
        let help =
            "write a blank node in the head, or assign `BNODE()` after the last pattern and use it in the head only";
        return Err(refusal("it has no `BNODE`").advise(help).into());
    }
    for triple in &mut query.template {
        triple.for_each_leaf(&mut |term| {
            if let Some(number) =
                moved.iter().position(|variable| matches!(term, TermPattern::Variable(v) if v == variable))
            {
                *term = BlankNode::new_unchecked(format!("new{number}")).into();
            }
        });
    }
    Ok(())
}

fn take_final_blank_nodes(pattern: &mut GraphPattern, moved: &mut Vec<Variable>) {
    match pattern {
        GraphPattern::Extend { inner, variable, expression: Expression::FunctionCall(Function::BNode, _) } => {
            moved.push(variable.clone());
            *pattern = std::mem::take(inner);
            take_final_blank_nodes(pattern, moved);
        }
        GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } => take_final_blank_nodes(inner, moved),
        _ => (),
    }
}
