//! The limits on a query: those that its parser needs, and those that its evaluation does.

use super::tokens::{Kind, Token};
use crate::algebra::{
    ExpressionExt, GraphPattern, GraphPatternExt, PropertyPathExpression as Path,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits;
use crate::text::Source;

/// Tokens that can each make the algebra one level deeper.
const OPERATORS: [&str; 11] = ["{", "+", "-", "*", "/", "|", "&", "?", "!", "AS", "FILTER"];

/// Uses of `!` inside one another. On a syntax error, the parser's time doubles with each.
const NEGATIONS: usize = 16;

pub fn check_tokens(source: &Source, tokens: &[Token<'_>]) -> Result<(), Diagnostic> {
    // For each open bracket, the negations around its inside.
    let mut brackets = vec![0];
    let mut negations = 0;
    let mut operators = 0;
    for (position, token) in tokens.iter().enumerate() {
        let is_double =
            |mark| token.is(mark) && tokens.get(position + 1).is_some_and(|next| next.is(mark));
        let around = brackets.last().copied().unwrap_or(0);
        if token.is_any(&["(", "{", "["]) || is_double("<") {
            brackets.push(around + std::mem::take(&mut negations));
        } else if token.is_any(&[")", "}", "]"]) || is_double(">") {
            brackets.pop();
        }
        negations = match token.kind {
            _ if token.is("!") => negations + 1,
            Kind::Word | Kind::Name | Kind::Iri => negations,
            _ => 0,
        };
        operators += usize::from(token.is_any(&OPERATORS));
        let error = if brackets.len() > limits::NESTING + 1 {
            limits::too_deep()
        } else if around + negations > NEGATIONS {
            too_large(&format!("{NEGATIONS} negations inside one another"))
        } else if operators > limits::QUERY_OPERATORS {
            too_large(&format!("{} operators", limits::QUERY_OPERATORS))
        } else {
            continue;
        };
        return Err(error.at(source.excerpt(token.span())));
    }
    Ok(())
}

pub fn check_pattern(pattern: &GraphPattern) -> Result<(), Diagnostic> {
    let size = |part: &GraphPattern| match part {
        GraphPattern::Bgp { patterns } => patterns.len(),
        GraphPattern::Path { path, .. } => links(path),
        _ => 1,
    };
    if pattern.parts().map(size).sum::<usize>() > limits::QUERY_PARTS {
        Err(too_large(&format!("{} patterns", limits::QUERY_PARTS)))
    } else if pattern
        .expressions()
        .any(|expression| expression.depth() > limits::EXPRESSION_DEPTH)
    {
        Err(too_large(&format!(
            "{} operators in a row",
            limits::EXPRESSION_DEPTH
        )))
    } else {
        Ok(())
    }
}

fn links(path: &Path) -> usize {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => 1,
        Path::Reverse(inner)
        | Path::ZeroOrMore(inner)
        | Path::OneOrMore(inner)
        | Path::ZeroOrOne(inner) => links(inner),
        Path::Sequence(left, right) | Path::Alternative(left, right) => links(left) + links(right),
    }
}

pub fn too_large(limit: &str) -> Diagnostic {
    Diagnostic::new(
        Code::TooLarge,
        format!("the query is past the limit of {limit}"),
    )
}
