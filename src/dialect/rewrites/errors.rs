//! Filters and assignments for stores that mishandle an expression error.

use super::operands::{
    Rewriter, Type, argument_types, bounded, is_sure, require_small_when_inlined,
};
use super::shared::{ERROR, inside_out, refusal, rename};
use crate::algebra::{
    Construct, Expression, ExpressionExt, FreshVariables, GraphPattern, GraphPatternExt,
    PatternExt, conjuncts, if_else, not, same_term, truth,
};
use crate::diagnostic::{Error, Result};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Variable};

/// Wraps each assignment in `COALESCE`, and lets no assignment or aggregate that must have a value leave its variable unbound.
pub fn catch(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    inside_out(pattern, &mut |part| match part {
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => inner.extend(variable, Expression::Coalesce(vec![expression])),
        GraphPattern::Filter {
            mut inner,
            expr: Expression::Bound(variable),
        } => {
            if is_aggregate(&variable, &inner) {
                let result = fresh.make(variable.as_str());
                rename(&mut inner, &variable, &result);
                inner.apply(|inner| {
                    inner.extend(variable.clone(), Expression::Coalesce(vec![result.into()]))
                });
            }
            let Some(choices) = choices_for(&variable, &mut inner) else {
                return inner.filter(Expression::Bound(variable));
            };
            choices.push(ERROR.into_owned().into());
            inner.filter(not(same_term(variable, ERROR.into_owned())))
        }
        // That test holds anywhere after the assignment, and RDF4J may lose the solutions of a nested group.
        GraphPattern::Join { left, right } => match *left {
            GraphPattern::Filter { inner, expr } if is_test_for_error(&expr) => {
                inner.join(*right).filter(expr)
            }
            left => left.join(*right),
        },
        other => other,
    });
}

fn is_test_for_error(test: &Expression) -> bool {
    let marker = Expression::from(ERROR.into_owned());
    matches!(test, Expression::Not(inner) if matches!(&**inner, Expression::SameTerm(_, right) if **right == marker))
}

/// Whether an aggregate alone gives a variable its value.
fn is_aggregate(wanted: &Variable, pattern: &GraphPattern) -> bool {
    !pattern.certain_variables().contains(wanted)
        && pattern.parts().any(|part| {
            matches!(part, GraphPattern::Group { aggregates, .. } if aggregates.iter().any(|(variable, _)| variable == wanted))
        })
}

/// The arguments of the `COALESCE` that alone gives a variable its value.
fn choices_for<'p>(
    wanted: &Variable,
    pattern: &'p mut GraphPattern,
) -> Option<&'p mut Vec<Expression>> {
    match pattern {
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => match expression {
            Expression::Coalesce(choices) if variable == wanted => Some(choices),
            _ => choices_for(wanted, inner),
        },
        GraphPattern::Filter { inner, .. } => choices_for(wanted, inner),
        GraphPattern::Join { left, right } => {
            if right.mentions().contains(&wanted) {
                None
            } else {
                choices_for(wanted, left)
            }
        }
        _ => None,
    }
}

/// Makes an argument of the wrong type an error before the function sees it.
pub fn check_arguments(pattern: &mut GraphPattern, unbound: &Variable) {
    pattern.rewrite_expressions(&mut |expression| {
        let Expression::FunctionCall(function, arguments) = expression else {
            return;
        };
        let types = argument_types(function);
        for (position, argument) in arguments.iter_mut().enumerate() {
            let wanted = types[position.min(types.len() - 1)];
            if matches!(
                wanted,
                Type::Text | Type::String | Type::Number | Type::DateTime
            ) && !is_sure(argument, wanted)
            {
                *argument = if_else(
                    wanted.test(argument),
                    argument.clone(),
                    unbound.clone().into(),
                );
            }
        }
    });
}

/// RDF4J gives a null for an `IF` whose condition is an error, and `COALESCE` takes that for a value.
pub fn decide_conditions(pattern: &mut GraphPattern, unbound: &Variable) -> Result<()> {
    let mut outcome = Ok(());
    pattern.rewrite_expressions(&mut |expression| {
        let Expression::If(condition, then, otherwise) = expression else {
            return;
        };
        if condition.is_volatile() {
            return;
        }
        // The condition is repeated, so those inside one another would grow exponentially.
        if let Err(error) = bounded(condition) {
            outcome = Err(error);
            return;
        }
        let is_false = not((**condition).clone());
        let is_true = not(is_false.clone());
        let surely = |test| Expression::Coalesce(vec![test, truth(false)]);
        let unless = if_else(
            surely(is_false),
            (**otherwise).clone(),
            unbound.clone().into(),
        );
        *expression = if_else(surely(is_true), (**then).clone(), unless);
    });
    outcome
}

/// For a store on which `+` joins two strings, where SPARQL has an error.
pub fn check_addition(pattern: &mut GraphPattern, unbound: &Variable) {
    pattern.rewrite_expressions(&mut |expression| {
        if may_add_strings(expression)
            && let Expression::Add(_, right) = expression
        {
            let is_string = Type::String.test(right);
            **right = if_else(is_string, unbound.clone().into(), (**right).clone());
        }
    });
}

pub fn may_add_strings(expression: &Expression) -> bool {
    matches!(expression, Expression::Add(left, right) if may_be_string(left) && may_be_string(right))
}

fn may_be_string(operand: &Expression) -> bool {
    match operand {
        Expression::Literal(literal) => Type::of(literal) == Type::String,
        Expression::Variable(_)
        | Expression::If(..)
        | Expression::Coalesce(_)
        | Expression::FunctionCall(..) => !is_sure(operand, Type::Number),
        _ => false,
    }
}

pub fn divide_decimals(pattern: &mut GraphPattern) {
    pattern.rewrite_expressions(&mut |expression| {
        if let Expression::Divide(dividend, _) = expression {
            let one = Literal::new_typed_literal("1.0", xsd::DECIMAL);
            **dividend = Expression::Multiply(Box::new(one.into()), dividend.clone());
        }
    });
}

/// Lets no expression fail. Returns what may still go differently.
///
/// If the pattern `is_flat`, nothing but the template reads a `BIND` that may have failed.
pub fn test_operands(
    query: &mut Construct,
    is_flat: bool,
    fresh: &mut FreshVariables,
) -> Result<Vec<String>> {
    let mut rewriter = Rewriter::new(fresh.make("nothing"), &query.pattern);
    let mut result = Ok(());
    let optional = optional_values(query, is_flat, rewriter.clone())?;
    inside_out(&mut query.pattern, &mut |part| {
        tested(part, &optional, &mut rewriter)
            .map_err(|error| result = Err(error))
            .unwrap_or_default()
    });
    result?;
    require_small_when_inlined(&query.pattern)?;
    Ok(rewriter.warnings)
}

fn tested(
    pattern: GraphPattern,
    optional: &[Variable],
    rewriter: &mut Rewriter,
) -> Result<GraphPattern> {
    Ok(match pattern {
        GraphPattern::Filter { inner, expr } => inner.filter(rewriter.condition(&expr)?),
        // The filter repeats the test, since Virtuoso lets a later pattern bind what `BIND` left unbound.
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => {
            let (value, succeeds) = rewriter.value(&expression)?;
            let required = succeeds.filter(|_| !optional.contains(&variable));
            required
                .into_iter()
                .fold(inner.extend(variable, value), GraphPatternExt::filter)
        }
        other => other,
    })
}

/// Refuses a join on a `BIND` that may fail. Where it does, the join has no condition, and an exported
/// query, unlike a run, has no limits to stop what that lets through.
pub fn refuse_joins_on_errors(pattern: &GraphPattern, fresh: &mut FreshVariables) -> Result<()> {
    let mut rewriter = Rewriter::new(fresh.make("nothing"), pattern);
    for part in pattern.parts() {
        if let GraphPattern::Join { left, right } = part
            && let GraphPattern::Extend {
                variable,
                expression,
                ..
            } = &**left
            && right.certain_variables().contains(variable)
            && rewriter.value(expression)?.1.is_some()
        {
            return Err(reads_error(variable));
        }
    }
    Ok(())
}

fn reads_error(variable: &Variable) -> Error {
    refusal(&format!(
        "it goes on to read {variable} if that is an error"
    ))
    .into()
}

/// The variables of each `BIND` that may fail and yet keep its solution. That works only if the template alone reads them.
fn optional_values(
    query: &Construct,
    is_flat: bool,
    mut rewriter: Rewriter,
) -> Result<Vec<Variable>> {
    let mentions = query.pattern.mentions();
    let mut optional = Vec::new();
    let tests: Vec<_> = query.pattern.expressions().flat_map(conjuncts).collect();
    for part in query.pattern.parts() {
        let GraphPattern::Extend {
            variable,
            expression,
            ..
        } = part
        else {
            continue;
        };
        let leaves_alone = |part: &GraphPattern| match part {
            GraphPattern::Bgp { patterns } => !patterns
                .iter()
                .any(|triple| triple.variables().contains(&variable)),
            GraphPattern::Graph { .. } => !part.certain_variables().contains(variable),
            _ => !matches!(part, GraphPattern::Group { .. }),
        };
        let is_required = tests.contains(&&Expression::Bound(variable.clone()))
            || query
                .template
                .iter()
                .all(|triple| triple.variables().contains(&variable))
                && query.pattern.parts().all(leaves_alone);
        if !is_required && rewriter.value(expression)?.1.is_some() {
            if !is_flat && mentions.iter().filter(|&&other| other == variable).count() > 1 {
                return Err(reads_error(variable));
            }
            optional.push(variable.clone());
        }
    }
    Ok(optional)
}
