//! Small expressions, in the forms that Virtuoso takes.

use crate::algebra::{
    Children, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, alternatives,
    call, not,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::shared::refusal;
use hashbrown::HashMap;
use oxigraph::model::{Literal, NamedNodeRef, Variable};

/// Operators in one rewritten expression. Nested tests can grow exponentially.
const MAX_SIZE: usize = 5000;

/// Operators in one expression as Virtuoso compiles it. Each takes up to 33 bytes of the 256 KiB that it allows.
const MAX_INLINED_SIZE: usize = 7500;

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
            .note("it may help to split it over several rules")
            .into()),
        None => Ok(()),
    }
}

/// Virtuoso copies the expression of a `BIND` into each place that reads its variable, and limits the code that results.
pub fn require_small_when_inlined(pattern: &GraphPattern) -> Result<()> {
    for branch in alternatives(pattern) {
        let size = inlined_size(branch, &mut HashMap::new());
        if size > MAX_INLINED_SIZE {
            let why = "its expressions are too large once each `BIND` or `SET` is put in place of its variable";
            return Err(refusal(why)
                .note("it may help to split it over several rules")
                .into());
        }
    }
    Ok(())
}

/// The operators of the largest expression of a pattern. `assigned` gets the size of each variable's expression.
fn inlined_size<'a>(
    pattern: &'a GraphPattern,
    assigned: &mut HashMap<&'a Variable, usize>,
) -> usize {
    let Children {
        patterns,
        expressions,
    } = pattern.children();
    let mut largest = 0;
    for child in patterns {
        largest = largest.max(inlined_size(child, assigned));
    }
    for expression in expressions {
        let mut size: usize = 0;
        for part in expression.walk() {
            let of_part = match part {
                Expression::Variable(variable) | Expression::Bound(variable) => {
                    assigned.get(variable).copied().unwrap_or(1)
                }
                _ => 1,
            };
            size = size.saturating_add(of_part);
        }
        if let GraphPattern::Extend { variable, .. } = pattern {
            assigned.insert(variable, size);
        }
        largest = largest.max(size);
    }
    largest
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
