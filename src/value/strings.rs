//! The functions on strings.

use super::failure::{Evaluated, Failure, Limit, OrError};
use super::number::round_half_up;
use super::term::{Language, Value};
use crate::limits;
use oxigraph::model::{BaseDirection, Literal};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::borrow::Cow;
use std::ops::Range;

const ALL_BUT_UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

type Text<'a> = (Cow<'a, str>, Option<Language<'a>>);

/// A string, with or without a language.
pub fn text(value: Value<'_>) -> Evaluated<Text<'_>> {
    if let Value::String(text, language) = value {
        Ok((text, language))
    } else {
        Err(Failure::Error)
    }
}

/// A string without a language.
pub fn simple(value: Value<'_>) -> Evaluated<Cow<'_, str>> {
    if let Value::String(text, None) = value {
        Ok(text)
    } else {
        Err(Failure::Error)
    }
}

/// Two strings of which the second has no language, or that of the first.
pub fn compatible<'a>(first: Value<'a>, second: Value<'a>) -> Evaluated<(Text<'a>, Cow<'a, str>)> {
    let first = text(first)?;
    let (second, language) = text(second)?;
    if language.is_some() && language != first.1 {
        Err(Failure::Error)
    } else {
        Ok((first, second))
    }
}

fn slice(text: Cow<'_, str>, range: Range<usize>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => text[range].into(),
        Cow::Owned(text) => text[range].to_owned().into(),
    }
}

/// Applies a function that keeps the language.
pub fn map(value: Value<'_>, function: fn(&str) -> String) -> Evaluated<Value<'_>> {
    let (text, language) = text(value)?;
    Ok(Value::String(function(&text).into(), language))
}

/// `fn:substring`: the characters at the positions from `start` up to `start + length`, counted from 1.
pub fn substring<'a>(
    value: Value<'a>,
    start: &Value<'_>,
    length: Option<&Value<'_>>,
) -> Evaluated<Value<'a>> {
    let (text, language) = text(value)?;
    let start = round_half_up(start.number()?.to_f64());
    let end = match length {
        Some(length) => start + round_half_up(length.number()?.to_f64()),
        None => f64::INFINITY,
    };
    let offset = |position: f64| {
        text.char_indices()
            .nth((position - 1.0) as usize)
            .map_or(text.len(), |(at, _)| at)
    };
    let range = if start < end {
        offset(start)..offset(end)
    } else {
        0..0
    };
    Ok(Value::String(slice(text, range), language))
}

/// `STRBEFORE` or `STRAFTER`.
pub fn beside<'a>(value: Value<'a>, mark: Value<'a>, is_before: bool) -> Evaluated<Value<'a>> {
    let ((text, language), mark) = compatible(value, mark)?;
    let Some(at) = text.find(mark.as_ref()) else {
        return Ok(Value::string(""));
    };
    let range = if is_before {
        0..at
    } else {
        at + mark.len()..text.len()
    };
    Ok(Value::String(slice(text, range), language))
}

/// The result has a language only if all parts have the same.
pub fn concat<'a>(parts: impl Iterator<Item = Evaluated<Value<'a>>>) -> Evaluated<Value<'a>> {
    let mut whole = String::new();
    let mut shared = None;
    for (position, part) in parts.enumerate() {
        let (part, language) = text(part?)?;
        append(&mut whole, &part)?;
        shared = language
            .filter(|this_language| position == 0 || shared.as_ref() == Some(this_language));
    }
    Ok(Value::String(whole.into(), shared))
}

/// Stops before the text fills the memory, which a check of the result could not.
pub fn append(text: &mut String, more: &str) -> Result<(), Limit> {
    if text.len() + more.len() > limits::TERM_BYTES {
        return Err(Limit::TermBytes);
    }
    text.push_str(more);
    Ok(())
}

pub fn encode_for_uri(text: &str) -> String {
    utf8_percent_encode(text, ALL_BUT_UNRESERVED).to_string()
}

/// Basic filtering, as in RFC 4647.
pub fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    let parts = tag.split_at_checked(range.len());
    parts.is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
    })
}

/// `STRLANG` or `STRLANGDIR`.
pub fn tagged<'a>(
    text: Value<'a>,
    tag: Value<'a>,
    direction: Option<Value<'a>>,
) -> Evaluated<Value<'a>> {
    let direction = match direction.map(simple).transpose()?.as_deref() {
        None => None,
        Some("ltr") => Some(BaseDirection::Ltr),
        Some("rtl") => Some(BaseDirection::Rtl),
        Some(_) => return Err(Failure::Error),
    };
    let tag = simple(tag)?.to_ascii_lowercase();
    Literal::new_language_tagged_literal("", &tag).or_error()?;
    Ok(Value::tagged(simple(text)?, tag.into(), direction))
}
