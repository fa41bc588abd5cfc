//! Equality and order, which Virtuoso would apply across types.

use super::parts::{and, equal, has_language, or, rebuilt};
use super::types::Type;
use super::value::Value;
use crate::algebra::{Expression, Function, call, if_else, truth};
use oxigraph::model::Literal;

/// `=` or `sameTerm`.
pub fn equality(operator: &Expression, left: Value, right: Value) -> Value {
    let kinds = [left.kind, right.kind];
    let known = kinds
        .into_iter()
        .find(|kind| matches!(kind, Type::Number | Type::Boolean | Type::String));
    let needs_same_datatype = matches!(operator, Expression::SameTerm(..))
        && !kinds.contains(&Type::Iri)
        && known != Some(Type::String);
    Value::of(vec![left, right], Type::Boolean, |mut operands| {
        let mut conditions = Vec::new();
        if needs_same_datatype {
            conditions.push(equal(
                datatype_text(&operands[0]),
                datatype_text(&operands[1]),
            ));
        }
        // Where the type of one side is known, the other must have it too.
        for (operand, kind) in operands.iter().zip(kinds) {
            if let Some(known) = known
                && kind != known
            {
                conditions.push(known.test(operand));
            }
        }
        if matches!(known, Some(Type::String | Type::Boolean)) {
            operands = texts(&operands);
        }
        let is_equal = Value {
            expression: equal(operands[0].clone(), operands[1].clone()),
            kind: Type::Boolean,
            conditions,
        };
        is_equal.is(true)
    })
}

/// The IRI of a value's datatype as a string, which is empty if the value is no literal.
fn datatype_text(value: &Expression) -> Expression {
    if let Expression::Literal(literal) = value {
        let datatype = if literal.language().is_some() {
            ""
        } else {
            literal.datatype().as_str()
        };
        return Literal::from(datatype).into();
    }
    let text = call(Function::Str, [call(Function::Datatype, [value.clone()])]);
    let empty = Expression::from(Literal::from(""));
    // To Virtuoso, a subject has the datatype `xsd:anyURI`, and a text with a language has none.
    if_else(
        Type::Literal.test(value),
        Expression::Coalesce(vec![text, empty.clone()]),
        empty,
    )
}

/// `<`, `<=`, `>` or `>=`.
pub fn order(operator: &Expression, left: Value, right: Value) -> Value {
    let known = [left.kind, right.kind].into_iter().find(|kind| {
        matches!(
            kind,
            Type::Number | Type::Boolean | Type::String | Type::DateTime
        )
    });
    let Some(kind) = known else {
        return order_of_any_types(operator, left, right);
    };
    let operands = vec![left.require(kind), right.require(kind)];
    Value::of(operands, Type::Boolean, |operands| match kind {
        Type::String => rebuilt(operator, texts(&operands)),
        Type::DateTime => unless_opposite(operator, operands),
        _ => rebuilt(operator, operands),
    })
}

/// Where a missing time zone leaves the order of two times open, Virtuoso has each both before and after the other.
fn unless_opposite(operator: &Expression, operands: Vec<Expression>) -> Expression {
    let opposite = match operator {
        Expression::Less(..) | Expression::LessOrEqual(..) => Expression::Greater,
        _ => Expression::Less,
    };
    let is_opposite = opposite(operands[0].clone().into(), operands[1].clone().into());
    if_else(is_opposite, truth(false), rebuilt(operator, operands))
}

/// The query itself must find out whether the operands have a type in common.
fn order_of_any_types(operator: &Expression, left: Value, mut right: Value) -> Value {
    let are_both = |kind: Type| and(kind.test(&left.expression), kind.test(&right.expression));
    let have_languages = and(
        has_language(&left.expression),
        has_language(&right.expression),
    );
    let have_one_language = equal(
        call(Function::Lang, [left.expression.clone()]),
        call(Function::Lang, [right.expression.clone()]),
    );
    let are_strings = or(
        are_both(Type::String),
        and(have_languages, have_one_language),
    );
    let other_types = [Type::Number, Type::Boolean, Type::DateTime].map(are_both);
    let are_comparable = other_types.into_iter().fold(are_strings.clone(), or);
    right.conditions.push(are_comparable);

    Value::of(vec![left, right], Type::Boolean, |operands| {
        if_else(
            are_strings,
            rebuilt(operator, texts(&operands)),
            unless_opposite(operator, operands),
        )
    })
}

/// `STR` of each operand.
fn texts(operands: &[Expression]) -> Vec<Expression> {
    operands
        .iter()
        .map(|operand| call(Function::Str, [operand.clone()]))
        .collect()
}
