//! The functions on strings.

use super::numbers::whole;
use crate::limits;
use crate::value::failure::{Evaluated, Failure, Limit, OrError};
use crate::value::regex::Pattern;
use crate::value::strings::{simple, text};
use crate::value::term::Value;
use hashbrown::HashMap;
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use oxigraph::model::vocab::xsd;
use oxiri::Iri;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use std::cell::RefCell;

/// The characters of ASCII that no URI may have.
const NOT_IN_URI: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'<')
    .add(b'>')
    .add(b'"')
    .add(b'{')
    .add(b'}')
    .add(b'|')
    .add(b'\\')
    .add(b'^')
    .add(b'`');

thread_local! {
    /// The separator of the last split, compiled. A rule mostly has only one.
    static SEPARATOR: RefCell<Option<(String, Pattern)>> = const { RefCell::new(None) };
}

/// Replaces each character of the second argument by that at the same position of the third, or by none.
pub fn translate(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let (source, language) = text(arguments[0].borrowed())?;
    let (old, _) = text(arguments[1].borrowed())?;
    let (new, _) = text(arguments[2].borrowed())?;
    let mut replacements = HashMap::new();
    let mut new = new.chars();
    for character in old.chars() {
        replacements.entry(character).or_insert(new.next());
    }
    let translated: String = source
        .chars()
        .filter_map(|character| {
            replacements
                .get(&character)
                .copied()
                .unwrap_or(Some(character))
        })
        .collect();
    Ok(Value::String(translated.into(), language).into_owned())
}

pub fn normalize_unicode(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let (source, language) = text(arguments[0].borrowed())?;
    let form = arguments
        .get(1)
        .map_or(Ok("NFC".into()), |form| simple(form.borrowed()))?;
    let normalized = match form.trim().to_uppercase().as_str() {
        "" => source.as_ref().into(),
        "NFC" => ComposingNormalizerBorrowed::new_nfc().normalize(&source),
        "NFKC" => ComposingNormalizerBorrowed::new_nfkc().normalize(&source),
        "NFD" => DecomposingNormalizerBorrowed::new_nfd().normalize(&source),
        "NFKD" => DecomposingNormalizerBorrowed::new_nfkd().normalize(&source),
        _ => return Err(Failure::Error),
    };
    Ok(Value::String(normalized, language).into_owned())
}

pub fn iri_to_uri(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let iri = arguments[0].borrowed().into_text()?;
    Ok(Value::string(
        utf8_percent_encode(&iri, NOT_IN_URI).to_string(),
    ))
}

pub fn escape_html_uri(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let iri = arguments[0].borrowed().into_text()?;
    Ok(Value::string(
        utf8_percent_encode(&iri, CONTROLS).to_string(),
    ))
}

pub fn resolve_uri(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let relative = arguments[0].borrowed().into_text()?;
    let base = Iri::parse(arguments[1].borrowed().into_text()?).or_error()?;
    let resolved = base.resolve(&relative).or_error()?.into_inner();
    Ok(Value::literal(resolved.into(), xsd::ANY_URI.as_str()))
}

pub fn split_count(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let count = split(arguments, |parts| parts.len())?;
    if count > limits::SPLIT_PARTS {
        return Err(Limit::SplitParts.into());
    }
    Ok((count as i64).into())
}

pub fn split_part(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let position = usize::try_from(whole(&arguments[2])?).or_error()?;
    // Jena trims each part as Java does, of spaces and control characters.
    let part = split(arguments, |parts| {
        Some(
            parts
                .get(position)?
                .trim_matches(|end| end <= ' ')
                .to_owned(),
        )
    })?;
    Ok(Value::string(part.or_error()?))
}

/// Calls `read` with the parts that Java's `split` gives, which drops the empty ones at the end.
fn split<T>(arguments: &[Value<'_>], read: impl FnOnce(&[&str]) -> T) -> Evaluated<T> {
    if !arguments[0].is_literal() || !arguments[1].is_literal() {
        return Err(Failure::Error);
    }
    let source = arguments[0].borrowed().into_text()?;
    let separator = arguments[1].borrowed().into_text()?;
    SEPARATOR.with_borrow_mut(|last| {
        let compiled = match last.take() {
            Some(compiled) if compiled.0 == separator => compiled,
            _ => (
                separator.to_string(),
                Pattern::new(&separator, "").or_error()?,
            ),
        };
        let (_, pattern) = last.insert(compiled);
        let mut parts = pattern.split(&source)?;
        while !source.is_empty() && parts.last() == Some(&"") {
            parts.pop();
        }
        Ok(read(&parts))
    })
}
