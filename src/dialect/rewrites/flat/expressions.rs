//! What is known of an expression once it is settled which variables are bound.

use crate::algebra::{Expression, ExpressionExt, Function, GraphPatternExt, Variables, not, truth};
use crate::dialect::rewrites::shared::{is_boolean, tests_kind};

/// Simplifies one operator, whose operands are simple already. The variable `error` is never bound.
pub fn fold(expression: &mut Expression, error: &Expression) {
    let is = |operand: &Expression, value| *operand == truth(value);
    let simpler = match &mut *expression {
        Expression::And(left, right) if is(left, false) || is(right, false) => truth(false),
        Expression::Or(left, right) if is(left, true) || is(right, true) => truth(true),
        Expression::And(left, right) | Expression::Or(left, right) => {
            let is_constant = |operand: &Expression| is(operand, true) || is(operand, false);
            let is_test = |operand: &Expression| is_boolean(operand) || operand == error;
            if is_constant(left) && is_test(right) {
                (**right).clone()
            } else if is_constant(right) && is_test(left) || **left == *error && **right == *error {
                (**left).clone()
            } else {
                return;
            }
        }
        Expression::Not(inner) if is(inner, true) => truth(false),
        Expression::Not(inner) if is(inner, false) => truth(true),
        Expression::Not(inner)
            if let Expression::Not(test) = &**inner
                && is_boolean(test) =>
        {
            (**test).clone()
        }
        Expression::If(condition, then, _) if is(condition, true) => (**then).clone(),
        Expression::If(condition, _, otherwise) if is(condition, false) => (**otherwise).clone(),
        Expression::If(condition, ..) if **condition == *error => error.clone(),
        Expression::Coalesce(choices) => {
            choices.retain(|choice| choice != error);
            match choices.as_slice() {
                [] => error.clone(),
                [
                    first @ (Expression::Literal(_) | Expression::NamedNode(_)),
                    ..,
                ] => first.clone(),
                _ => return,
            }
        }
        Expression::In(_, members) if members.is_empty() => truth(false),
        Expression::In(tested, _) if **tested == *error => error.clone(),
        Expression::If(..) | Expression::In(..) => return,
        strict if strict.operands().contains(&error) => error.clone(),
        _ => return,
    };
    *expression = simpler;
}

/// A test that is true where this one is `wanted`, with false in place of each operand that is always an error.
///
/// A filter does not tell an error from false, so the store need not know the rules of three-valued logic for those.
pub fn holds(test: Expression, wanted: bool, error: &Expression) -> Expression {
    if !test.walk().any(|part| part == error) {
        return if wanted { test } else { not(test) };
    }
    let is_conjunction = matches!(test, Expression::And(..)) == wanted;
    let mut simple = match test {
        Expression::Not(inner) => return holds(*inner, !wanted, error),
        Expression::And(left, right) | Expression::Or(left, right) => {
            let [left, right] =
                [left, right].map(|operand| Box::new(holds(*operand, wanted, error)));
            if is_conjunction {
                Expression::And(left, right)
            } else {
                Expression::Or(left, right)
            }
        }
        _ if test == *error => return truth(false),
        _ if wanted => return test,
        _ => return not(test),
    };
    fold(&mut simple, error);
    simple
}

/// The tests that must all hold for this one to, also those under a `!`.
pub fn required_tests(test: Expression) -> Vec<Expression> {
    match test {
        Expression::And(left, right) => [required_tests(*left), required_tests(*right)].concat(),
        Expression::Not(inner) => match *inner {
            Expression::Or(left, right) => {
                [required_tests(not(*left)), required_tests(not(*right))].concat()
            }
            Expression::Not(test) => required_tests(*test),
            other => vec![not(other)],
        },
        other => vec![other],
    }
}

/// Whether a test is one `EXISTS` or one `NOT EXISTS`.
pub fn is_plain_exists(test: &Expression) -> bool {
    matches!(
        (test, test.operands().as_slice()),
        (Expression::Exists(_), _) | (Expression::Not(_), [Expression::Exists(_)])
    )
}

/// An `EXISTS` in an expression that has another in its pattern.
pub fn nested_exists(expression: &Expression) -> Option<&Expression> {
    expression.walk().find(|part| matches!(part, Expression::Exists(pattern) if pattern.expressions().any(ExpressionExt::has_exists)))
}

/// An `EXISTS` in a test that is not just one of its alternatives, with or without a `!`.
pub fn buried_exists(test: &Expression) -> Option<&Expression> {
    buried_unless(test, true)
}

/// The same for a test that is `wanted` to be true, or false. Under a `!`, it is `&&` that lists alternatives.
fn buried_unless(test: &Expression, wanted: bool) -> Option<&Expression> {
    match (test, wanted) {
        (Expression::Exists(_), _) => None,
        (Expression::Not(inner), _) => buried_unless(inner, !wanted),
        (Expression::Or(left, right), true) | (Expression::And(left, right), false) => {
            buried_unless(left, wanted).or_else(|| buried_unless(right, wanted))
        }
        _ => any_exists(test),
    }
}

pub fn any_exists(expression: &Expression) -> Option<&Expression> {
    expression
        .walk()
        .find(|part| matches!(part, Expression::Exists(_)))
}

/// A test that is part of an expression, and its negation, each with what the expression then comes to.
pub fn cases_of(
    expression: &Expression,
    test: &Expression,
    error: &Expression,
) -> [(Expression, Expression); 2] {
    [(test.clone(), true), (not(test.clone()), false)].map(|(condition, value)| {
        let mut rest = expression.clone();
        rest.rewrite(&mut |part| {
            if part == test {
                *part = truth(value);
            } else {
                fold(part, error);
            }
        });
        (condition, rest)
    })
}

/// Whether it has a value wherever these variables are bound.
pub fn never_fails(expression: &Expression, bound: &Variables) -> bool {
    let is_safe = |operand: &Expression| never_fails(operand, bound);
    let is_safe_test = |operand: &Expression| is_boolean(operand) && is_safe(operand);
    match expression {
        Expression::NamedNode(_)
        | Expression::Literal(_)
        | Expression::Bound(_)
        | Expression::Exists(_) => true,
        Expression::Variable(variable) => bound.contains(variable),
        Expression::Coalesce(choices) => choices.iter().any(is_safe),
        Expression::SameTerm(left, right) => is_safe(left) && is_safe(right),
        Expression::If(condition, then, otherwise) => {
            is_safe_test(condition) && is_safe(then) && is_safe(otherwise)
        }
        Expression::Not(_) | Expression::And(..) | Expression::Or(..) => {
            expression.operands().into_iter().all(is_safe_test)
        }
        Expression::FunctionCall(
            Function::BNode | Function::Uuid | Function::StrUuid | Function::Rand | Function::Now,
            arguments,
        ) => arguments.is_empty(),
        Expression::FunctionCall(function, arguments) => {
            tests_kind(function) && arguments.iter().all(is_safe)
        }
        _ => false,
    }
}
