//! The placeholders of `sh:message`, such as `{$this}` and `{?value}`.

use super::embedding::Embedding;
use super::findings::Finding;
use super::result::ValidationResult;
use crate::frontend::Check;
use crate::text::TermWriter;
use oxigraph::model::{Literal, Term};

/// The author's messages for a result. A query's own `?message` goes before those of the shapes.
pub fn fill_in(
    check: &Check,
    finding: &Finding,
    result: &ValidationResult,
    embedding: &Embedding<'_>,
    terms: &TermWriter<'_>,
) -> Vec<Literal> {
    if let Some(Term::Literal(message)) = finding.written(check, "message") {
        return vec![message.clone()];
    }
    let show = |term: &Term| match term {
        Term::Literal(literal) => literal.value().to_owned(),
        term => terms.term(term),
    };
    let text_of = |name: &str| {
        let argument = check
            .arguments
            .iter()
            .find(|(parameter, _)| parameter.as_str() == name);
        match (finding.written(check, name), argument, name) {
            (Some(term), ..) => Some(show(term)),
            (_, Some(&(_, value)), _) => Some(show(&embedding.term(value))),
            (.., "this") => Some(show(&result.focus_node)),
            (.., "value") => result.value.as_ref().map(show),
            (.., "currentShape") => Some(result.source.name.clone()),
            (.., "path" | "PATH") => result.source.path.as_ref().map(|path| path.short.clone()),
            _ => None,
        }
    };
    let messages = check.messages.iter();
    messages
        .map(|message| with_text(message, replace(message.value(), &text_of)))
        .collect()
}

/// A placeholder without a value stays. What is put in is not searched again.
fn replace(template: &str, text_of: &impl Fn(&str) -> Option<String>) -> String {
    let mut pieces = template.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let placeholder = piece
            .strip_prefix(['?', '$'])
            .and_then(|rest| rest.split_once('}'));
        match placeholder.and_then(|(name, rest)| Some((text_of(name)?, rest))) {
            Some((value, rest)) => text.extend([value.as_str(), rest]),
            None => text.extend(["{", piece]),
        }
    }
    text
}

/// With the language or the datatype of `message`.
fn with_text(message: &Literal, text: String) -> Literal {
    match (message.language(), message.direction()) {
        (Some(language), Some(direction)) => {
            Literal::new_directional_language_tagged_literal_unchecked(text, language, direction)
        }
        (Some(language), None) => Literal::new_language_tagged_literal_unchecked(text, language),
        (None, _) => Literal::new_typed_literal(text, message.datatype()),
    }
}
