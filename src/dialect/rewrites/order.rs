//! Rewrites of `<`, `<=`, `>` and `>=`.

use super::operands::{Type, and, equal, is_sure};
use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, call, if_else, not, truth,
};
use oxigraph::model::{Literal, Variable};

/// For a store that finds an IRI equal to itself in order, where SPARQL has an error.
pub fn literals_only(pattern: &mut GraphPattern, unbound: &Variable) {
    pattern.rewrite_expressions(&mut |expression| {
        if let Some([left, _]) = operands_of_any_kind(expression) {
            let is_literal = call(Function::IsLiteral, [left.clone()]);
            *expression = if_else(is_literal, expression.clone(), unbound.clone().into());
        }
    });
}

/// For a store that does not order two texts of one language. SPARQL leaves that open, and our own engines do.
pub fn texts_of_one_language(pattern: &mut GraphPattern) {
    pattern.rewrite_expressions(&mut |expression| {
        let Some(operands) = operands_of_any_kind(expression) else {
            return;
        };
        let [left, right] = operands.map(|operand| call(Function::Lang, [operand.clone()]));
        let has_language = not(equal(left.clone(), Literal::from("").into()));
        let share_language =
            Expression::Coalesce(vec![and(has_language, equal(left, right)), truth(false)]);
        let mut by_text = expression.clone();
        for operand in by_text.operands_mut() {
            *operand = call(Function::Str, [operand.clone()]);
        }
        *expression = if_else(share_language, by_text, expression.clone());
    });
}

/// The two sides of a comparison of order, unless one is known to be a literal without a language.
pub fn operands_of_any_kind(expression: &Expression) -> Option<[&Expression; 2]> {
    let (Expression::Less(left, right)
    | Expression::LessOrEqual(left, right)
    | Expression::Greater(left, right)
    | Expression::GreaterOrEqual(left, right)) = expression
    else {
        return None;
    };
    (!is_plain_literal(left) && !is_plain_literal(right)).then_some([left, right])
}

fn is_plain_literal(operand: &Expression) -> bool {
    match operand {
        Expression::Variable(_)
        | Expression::NamedNode(_)
        | Expression::If(..)
        | Expression::Coalesce(_) => false,
        Expression::Literal(literal) => literal.language().is_none(),
        Expression::FunctionCall(..) => [Type::Number, Type::String, Type::DateTime]
            .into_iter()
            .any(|kind| is_sure(operand, kind)),
        _ => true,
    }
}
