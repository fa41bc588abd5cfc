//! Finds the parts of an expression that fail whatever the data.

use super::expression::{Formula, NoInputs};
use super::failure::Failure;
use super::functions::Functions;
use super::regex::Search;
use super::term::Value;
use super::typed::Typed;
use crate::algebra::{Expression, ExpressionExt, Function};
use oxigraph::model::TermRef;

/// The first such part, innermost first, and why it fails.
///
/// In a branch of `IF` and in `COALESCE`, an error may be the point. There, only a bad pattern counts.
pub fn certain_failure(expression: &Expression) -> Option<(&Expression, String)> {
    let bad_search = expression.walk().find_map(|part| match part {
        Expression::FunctionCall(function @ (Function::Regex | Function::Replace), arguments) => {
            Some((part, Search::new(function, arguments).flaw()?))
        }
        _ => None,
    });
    bad_search.or_else(|| bad_operands(expression))
}

fn bad_operands(expression: &Expression) -> Option<(&Expression, String)> {
    let operands = match expression {
        Expression::If(condition, ..) => return bad_operands(condition),
        Expression::Coalesce(_) => return None,
        _ => expression.operands(),
    };
    if let Some(inner) = operands.iter().find_map(|operand| bad_operands(operand)) {
        return Some(inner);
    }
    for (position, operand) in operands.iter().enumerate() {
        if let Some(reason) = wrong_type(expression, position, operand) {
            return Some((expression, reason.to_owned()));
        }
    }
    fails_on_constants(expression, &operands)
        .then(|| (expression, "it has no value for these operands".to_owned()))
}

fn fails_on_constants(expression: &Expression, operands: &[&Expression]) -> bool {
    let is_constant = |operand: &&Expression| {
        matches!(operand, Expression::Literal(_) | Expression::NamedNode(_))
    };
    // `IRI` may depend on the base.
    if !operands.iter().all(is_constant)
        || matches!(expression, Expression::FunctionCall(Function::Iri, _))
    {
        return false;
    }
    Formula::compile(expression, None, &Functions::default()).is_ok_and(|(formula, inputs)| {
        inputs.is_empty() && matches!(formula.value(&NoInputs), Err(Failure::Error))
    })
}

fn wrong_type(
    expression: &Expression,
    position: usize,
    operand: &Expression,
) -> Option<&'static str> {
    use Function::{
        Concat, Contains, LangMatches, Regex, Replace, StrAfter, StrBefore, StrEnds, StrLang,
        StrStarts, SubStr,
    };
    let value = match operand {
        Expression::Literal(literal) => Value::from(TermRef::from(literal)),
        Expression::NamedNode(iri) => Value::from(TermRef::from(iri)),
        _ => return None,
    };
    let is_string = matches!(value, Value::String(..));
    match expression {
        Expression::Add(..)
        | Expression::Subtract(..)
        | Expression::Multiply(..)
        | Expression::Divide(..) => {
            matches!(value.typed(), Err(Failure::Error) | Ok(Typed::Boolean(_)))
                .then_some("arithmetic takes numbers, dates and durations; `CONCAT` joins strings")
        }
        Expression::Less(..)
        | Expression::LessOrEqual(..)
        | Expression::Greater(..)
        | Expression::GreaterOrEqual(..) => (!is_string
            && matches!(value.typed(), Err(Failure::Error)))
        .then_some("one of its constants has no order"),
        Expression::FunctionCall(SubStr, _) if position > 0 => value
            .number()
            .is_err()
            .then_some("a position must be a number"),
        Expression::FunctionCall(
            Concat | Contains | LangMatches | Regex | Replace | StrAfter | StrBefore | StrEnds
            | StrLang | StrStarts | SubStr,
            _,
        ) => (!is_string).then_some("it takes strings only; `STR` gives the text of another term"),
        _ => None,
    }
}
