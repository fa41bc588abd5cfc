//! Small expressions, in the forms that Virtuoso takes.

use crate::algebra::{Expression, ExpressionExt, Function, call, not};
use crate::diagnostic::Result;
use crate::dialect::rewrites::shared::refusal;
use oxigraph::model::{Literal, NamedNodeRef};

/// Operators in one rewritten expression. Nested tests can grow exponentially.
const MAX_SIZE: usize = 5000;

/// The same operator on other operands.
pub fn rebuilt(operator: &Expression, operands: Vec<Expression>) -> Expression {
    let mut expression = operator.clone();
    for (old, new) in expression.operands_mut().into_iter().zip(operands) {
        *old = new;
    }
    expression
}

/// Refuses an expression that has grown too large.
pub fn bounded(expression: &Expression) -> Result<()> {
    match expression.walk().nth(MAX_SIZE) {
        Some(_) => Err(refusal("an expression is too large for our workarounds")
            .note("it may help to split it over several `SET`s")
            .into()),
        None => Ok(()),
    }
}

/// Virtuoso's `true` and `false` are numbers, which not every place takes as a condition.
pub fn truth(value: bool) -> Expression {
    equal(
        Literal::from(1).into(),
        Literal::from(i64::from(value)).into(),
    )
}

pub fn equal(left: Expression, right: Expression) -> Expression {
    Expression::Equal(Box::new(left), Box::new(right))
}

pub fn and(left: Expression, right: Expression) -> Expression {
    Expression::And(Box::new(left), Box::new(right))
}

pub fn or(left: Expression, right: Expression) -> Expression {
    Expression::Or(Box::new(left), Box::new(right))
}

pub fn has_datatype(value: &Expression, datatype: NamedNodeRef<'_>) -> Expression {
    equal(
        call(Function::Str, [call(Function::Datatype, [value.clone()])]),
        Literal::from(datatype.as_str()).into(),
    )
}

pub fn has_language(value: &Expression) -> Expression {
    let is_empty = equal(language(value), Literal::from("").into());
    and(call(Function::IsLiteral, [value.clone()]), not(is_empty))
}

/// `LANG`, for which Virtuoso has no value on a number that the query has computed.
pub fn language(literal: &Expression) -> Expression {
    let tag = call(Function::Lang, [literal.clone()]);
    Expression::Coalesce(vec![tag, Literal::from("").into()])
}
