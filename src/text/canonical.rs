//! Terms as N-Triples text. Unlike Oxigraph's `Display`, this escapes what would end an IRI early.

use oxigraph::model::vocab::xsd;
use oxigraph::model::{LiteralRef, TermRef, TripleRef};
use std::fmt::Write;

pub fn term<'a>(term: impl Into<TermRef<'a>>) -> String {
    let mut text = String::new();
    push_term(&mut text, term.into());
    text
}

/// Without the final dot.
pub fn triple(triple: TripleRef<'_>) -> String {
    format!(
        "{} {} {}",
        term(triple.subject),
        term(triple.predicate),
        term(triple.object)
    )
}

pub fn iri(iri: &str) -> String {
    let mut text = String::new();
    push_iri(&mut text, iri);
    text
}

pub fn push_term(text: &mut String, term: TermRef<'_>) {
    match term {
        TermRef::NamedNode(iri) => push_iri(text, iri.as_str()),
        TermRef::Literal(literal) if literal.language().is_none() => {
            push_string(text, literal.value());
            if literal.datatype() != xsd::STRING {
                text.push_str("^^");
                push_iri(text, literal.datatype().as_str());
            }
        }
        TermRef::Triple(inner) => text.extend(["<<( ", &triple(inner.as_ref()), " )>>"]),
        other => {
            // Writing to a string cannot fail.
            _ = write!(text, "{other}");
        }
    }
}

pub fn push_string(text: &mut String, value: &str) {
    // 0xEF starts U+FFFE and U+FFFF, among others.
    if value.bytes().fold(false, |any, byte| {
        any | matches!(byte, ..b' ' | b'"' | b'\\' | 0x7F | 0xEF)
    }) {
        _ = write!(text, "{}", LiteralRef::new_simple_literal(value));
    } else {
        text.extend(["\"", value, "\""]);
    }
}

pub fn push_iri(text: &mut String, iri: &str) {
    text.push('<');
    if needs_escapes(iri) {
        for c in iri.chars() {
            match u8::try_from(c) {
                Ok(byte) if is_outside_iriref(byte) => {
                    // Writing to a string cannot fail.
                    _ = write!(text, "\\u{byte:04X}");
                }
                _ => text.push(c),
            }
        }
    } else {
        text.push_str(iri);
    }
    text.push('>');
}

/// Only a doubtful IRI does. There is no early exit, so that the loop is vectorised.
fn needs_escapes(iri: &str) -> bool {
    iri.bytes()
        .fold(false, |any, byte| any | is_outside_iriref(byte))
}

fn is_outside_iriref(byte: u8) -> bool {
    matches!(
        byte,
        0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`' | b'\\'
    )
}
