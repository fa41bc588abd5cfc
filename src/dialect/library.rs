//! Puts standard SPARQL in place of the functions of XPath and Jena, where it can say the same.

use super::rewrites::refusal;
use crate::algebra::{
    Construct, Expression, ExpressionExt, Function, GraphPatternExt, Library, SPLIT_COUNT,
    standard_form,
};
use crate::diagnostic::Diagnostic;
use crate::limits;

/// A call that stays is one that the store must have.
pub fn standardize_calls(query: &mut Construct) -> Result<(), Diagnostic> {
    let mut calls_library = false;
    for function in query.pattern.expressions().flat_map(ExpressionExt::calls) {
        if let Function::Custom(name) = function {
            if *name == SPLIT_COUNT {
                return Err(refusal(
                    "standard SPARQL cannot split a text into solutions, as `apf:strSplit` does",
                ));
            }
            calls_library |= Library::of(name).is_some();
        }
    }
    if !calls_library {
        return Ok(());
    }
    // Some stores refuse a whole query for a constant error such as `1 / 0`.
    let error = query.fresh_variables().make("unbound").into();
    query.pattern.rewrite_expressions(&mut |expression| {
        if let Expression::FunctionCall(Function::Custom(name), arguments) = expression
            && let Some(form) = standard_form(name, arguments, &error)
            && is_safe(arguments, &form)
        {
            *expression = form;
        }
    });
    Ok(())
}

/// A form may repeat an argument. That must not draw a random value twice, nor let nested calls grow exponentially.
fn is_safe(arguments: &[Expression], form: &Expression) -> bool {
    let is_repeated = arguments
        .iter()
        .filter(|argument| argument.is_volatile())
        .any(|argument| form.walk().filter(|&part| part == argument).count() > 1);
    form.walk().count() <= limits::QUERY_PARTS && !is_repeated
}
