//! Takes the canonical text of a term apart. The dictionary wrote or checked that text, so it is valid.

use crate::text::unescape;
use oxigraph::model::{BaseDirection, Literal, NamedNode};
use std::borrow::Cow;

/// What follows the quotes of a literal.
pub enum Suffix<'a> {
    None,
    Language(&'a str, Option<BaseDirection>),
    Datatype(Cow<'a, str>),
}

fn unescaped(text: &str, in_string: bool) -> Cow<'_, str> {
    unescape(text, in_string).unwrap_or(Cow::Borrowed(text))
}

pub fn split_iri(text: &str) -> Cow<'_, str> {
    unescaped(&text[1..text.len() - 1], false)
}

pub fn split_literal(text: &str) -> (Cow<'_, str>, Suffix<'_>) {
    let mut end = 1;
    while let Some(distance) = memchr::memchr2(b'"', b'\\', &text.as_bytes()[end..]) {
        end += distance;
        if text.as_bytes()[end] == b'"' {
            break;
        }
        end += 2;
    }
    let suffix = match text[end + 1..].split_at_checked(1) {
        None => Suffix::None,
        Some(("@", tag)) => match tag.rsplit_once("--") {
            Some((tag, "ltr")) => Suffix::Language(tag, Some(BaseDirection::Ltr)),
            Some((tag, "rtl")) => Suffix::Language(tag, Some(BaseDirection::Rtl)),
            _ => Suffix::Language(tag, None),
        },
        Some(_) => Suffix::Datatype(split_iri(&text[end + "\"^^".len()..])),
    };
    (unescaped(&text[1..end], true), suffix)
}

pub fn literal(text: &str) -> Literal {
    match split_literal(text) {
        (value, Suffix::None) => Literal::new_simple_literal(value),
        (value, Suffix::Datatype(datatype)) => {
            Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype))
        }
        (value, Suffix::Language(tag, None)) => {
            Literal::new_language_tagged_literal_unchecked(value, tag)
        }
        (value, Suffix::Language(tag, Some(direction))) => {
            Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction)
        }
    }
}
