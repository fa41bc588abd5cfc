//! A rewrite of `=` and `IN`.

use super::operands::{Type, bounded, is_sure};
use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, all, any, call, if_else,
    not, truth,
};
use crate::diagnostic::Result;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNodeRef, Variable};

/// The datatypes, apart from those of numbers, whose values can be told from those of any other.
const KNOWN_DATATYPES: [NamedNodeRef<'_>; 8] = [
    xsd::STRING,
    xsd::BOOLEAN,
    xsd::DATE_TIME,
    xsd::DATE,
    xsd::TIME,
    xsd::DURATION,
    xsd::DAY_TIME_DURATION,
    xsd::YEAR_MONTH_DURATION,
];

/// For a store to which `3 = "a"` is an error, as in SPARQL 1.1. In SPARQL 1.2 it is false, so `3 != "a"` holds.
pub fn tell_types_apart(pattern: &mut GraphPattern, unbound: &Variable) -> Result<()> {
    let mut outcome = Ok(());
    pattern.rewrite(&mut |part| {
        let is_filter = matches!(
            part,
            GraphPattern::Filter { .. } | GraphPattern::LeftJoin { .. }
        );
        for expression in part.children_mut().expressions {
            for_each_doubtful(expression, is_filter, &mut |test| {
                // Equalities inside the operands of one another would grow exponentially.
                if let Err(error) = bounded(test) {
                    outcome = Err(error);
                    return;
                }
                let have_values = all(test.operands().into_iter().filter_map(has_known_value));
                let otherwise = if have_values == truth(true) {
                    truth(false)
                } else {
                    if_else(have_values, truth(false), unbound.clone().into())
                };
                *test = Expression::Coalesce(vec![test.clone(), otherwise]);
            });
        }
        true
    });
    outcome
}

/// Visits each equality that may be between two types of literal, unless an error in its place `counts_as_false`.
fn for_each_doubtful(
    expression: &mut Expression,
    counts_as_false: bool,
    visit: &mut impl FnMut(&mut Expression),
) {
    let is_passed_on =
        counts_as_false && matches!(expression, Expression::And(..) | Expression::Or(..));
    for operand in expression.operands_mut() {
        for_each_doubtful(operand, is_passed_on, visit);
    }
    if !counts_as_false && may_mix_types(expression) {
        visit(expression);
    }
}

fn may_mix_types(test: &Expression) -> bool {
    let operands = test.operands();
    let (Expression::Equal(..) | Expression::In(..), [tested, others @ ..]) =
        (test, operands.as_slice())
    else {
        return false;
    };
    let is_iri = |operand: &Expression| matches!(operand, Expression::NamedNode(_));
    let share_type = |other| {
        [Type::Number, Type::String]
            .into_iter()
            .any(|kind| is_sure(tested, kind) && is_sure(other, kind))
    };
    // The rewrite repeats the operands, and two copies of a random one would not agree.
    !test.is_volatile()
        && !is_iri(tested)
        && others
            .iter()
            .any(|&other| !is_iri(other) && !share_type(other))
}

/// The test that a term can be told from all others. `None` if that is sure.
fn has_known_value(term: &Expression) -> Option<Expression> {
    match term {
        Expression::NamedNode(_) => return None,
        Expression::Literal(literal) if Type::of(literal) != Type::Literal => return None,
        _ => (),
    }
    let of_term = |function| call(function, [term.clone()]);
    let datatypes = KNOWN_DATATYPES.map(|datatype| datatype.into_owned().into());
    let lacks_language = Expression::Equal(
        of_term(Function::Lang).into(),
        Box::new(Literal::from("").into()),
    );
    Some(any([
        not(of_term(Function::IsLiteral)),
        of_term(Function::IsNumeric),
        not(lacks_language),
        Expression::In(of_term(Function::Datatype).into(), datatypes.into()),
    ]))
}
