//! For a store whose `isNumeric` looks at the datatype alone.

use crate::algebra::{Expression, Function, GraphPattern, GraphPatternExt, all, call};
use crate::value::{INTEGERS, XSD};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNode};

const INTEGER: &str = "[+-]?[0-9]+";
const DECIMAL: &str = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)";

/// Has each `isNumeric` test the text too: in full where the datatype is tested beside it, as for `sh:datatype`.
pub fn check_texts(pattern: &mut GraphPattern) {
    pattern.rewrite_expressions(&mut |expression| {
        if let Expression::FunctionCall(Function::IsNumeric, arguments) = expression
            && let [term] = arguments.as_slice()
        {
            let is_number = is_spelt(term, &format!("{DECIMAL}([eE]{INTEGER})?|[+-]?INF|NaN"));
            *expression = all([expression.clone(), is_number]);
        } else if let Expression::And(left, right) = expression
            && let Some((term, datatype)) = tested_datatype(left)
            && let Expression::And(first, _) = &**right
            && **first == call(Function::IsNumeric, [term.clone()])
        {
            let tests = tests_for(term, datatype);
            *expression = all([expression.clone()].into_iter().chain(tests));
        }
    });
}

fn tested_datatype(test: &Expression) -> Option<(&Expression, &NamedNode)> {
    let Expression::Equal(left, right) = test else {
        return None;
    };
    match (&**left, &**right) {
        (
            Expression::FunctionCall(Function::Datatype, arguments),
            Expression::NamedNode(datatype),
        ) => Some((arguments.first()?, datatype)),
        _ => None,
    }
}

/// What a datatype asks of a text that is some number.
fn tests_for(term: &Expression, datatype: &NamedNode) -> Vec<Expression> {
    let name = datatype.as_str().strip_prefix(XSD);
    let Some((_, least, greatest)) = INTEGERS.iter().find(|(known, ..)| Some(*known) == name)
    else {
        return Vec::from_iter((*datatype == xsd::DECIMAL).then(|| is_spelt(term, DECIMAL)));
    };
    let number =
        |limit: i128| Box::new(Literal::new_typed_literal(limit.to_string(), xsd::INTEGER).into());
    let mut tests = vec![is_spelt(term, INTEGER)];
    tests.extend(least.map(|least| Expression::GreaterOrEqual(term.clone().into(), number(least))));
    tests.extend(
        greatest.map(|greatest| Expression::LessOrEqual(term.clone().into(), number(greatest))),
    );
    tests
}

fn is_spelt(term: &Expression, pattern: &str) -> Expression {
    let text = call(Function::Str, [term.clone()]);
    call(
        Function::Regex,
        [text, Literal::from(format!("^({pattern})$")).into()],
    )
}
