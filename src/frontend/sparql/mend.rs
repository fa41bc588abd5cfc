//! Rewrites tokens to a text that spargebra reads rightly and in good time, and turns back what that changed.

use super::tokens::{Kind, Token};
use crate::algebra::{Expression, Function, GraphPattern, GraphPatternExt, Operator};

/// spargebra reads the arguments of these twice, so nested calls take exponential time. Calls by IRI do not.
const SLOW_CALLS: [&str; 3] = ["REGEX", "REPLACE", "SUBSTR"];
const CALL: &str = "urn:sparule:call:";

/// More than the length of any keyword. spargebra reports a failure as far on as the longest keyword that it tried.
const PADDING: &str = "                    ";

/// The text, and where each token starts in it. With `is_padded`, a failure is reported before the next token.
pub fn text(tokens: &[Token<'_>], is_padded: bool) -> (String, Vec<usize>) {
    let mut text = String::new();
    let mut starts = Vec::with_capacity(tokens.len());
    let mut brackets = Vec::new();
    for (position, token) in tokens.iter().enumerate() {
        let before = |back: usize| position.checked_sub(back).map(|earlier| &tokens[earlier]);
        let follows = |word| before(1).is_some_and(|before| before.is(word));
        let precedes = |word| tokens.get(position + 1).is_some_and(|next| next.is(word));
        let is_bracket = |token: &Token<'_>| token.is_any(&["{", "}", ",", ";"]);
        if before(1).is_some_and(|before| {
            before.span().end < token.start || is_bracket(before) || is_bracket(token)
        }) {
            text += if is_padded { PADDING } else { " " };
        }
        starts.push(text.len());
        match token.text {
            "{" | "(" => brackets.push(token.text),
            "}" | ")" => {
                brackets.pop();
            }
            _ => (),
        }
        // Jena needs no `FILTER` before these, and published rules rely on it.
        let is_test =
            token.is("NOT") && precedes("EXISTS") || token.is("EXISTS") && !follows("NOT");
        if is_test
            && brackets.last() == Some(&"{")
            && !["FILTER", "HAVING", "BY"].into_iter().any(follows)
        {
            text += "FILTER ";
        }
        match token.text.split_once(':') {
            // spargebra takes only one run of dots in a local name, but any number of escaped ones.
            Some((prefix, local)) if token.kind == Kind::Name && prefix != "_" => {
                text += &format!("{prefix}:{}", local.replace("\\.", ".").replace('.', "\\."));
            }
            _ if token.is_any(&SLOW_CALLS) && precedes("(") => {
                text += &format!("<{CALL}{}>", token.text.to_uppercase());
            }
            _ => text += token.text,
        }
    }
    (text + PADDING, starts)
}

/// Turns the calls by IRI back into those of built-in functions. The error names one with the wrong number of arguments.
pub fn restore_calls(pattern: &mut GraphPattern) -> Result<(), &'static str> {
    let mut result = Ok(());
    pattern.rewrite_expressions(&mut |expression| {
        if let Expression::FunctionCall(Function::Custom(name), arguments) = expression
            && let Some(name) = name.as_str().strip_prefix(CALL)
            && let Some(operator) = Operator::built_ins().find(|operator| operator.symbol == name)
        {
            match operator.apply(std::mem::take(arguments)) {
                Some(call) => *expression = call,
                None => result = Err(operator.symbol),
            }
        }
    });
    result
}
