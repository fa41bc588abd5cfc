//! Tells the lines that are exactly as Oxigraph would write them.

use crate::limits;
use crate::text::plain_iri;
use oxigraph::model::{BlankNodeRef, Literal, NamedNodeRef};
use std::ops::Range;

/// Where the terms of a line are, and its graph.
pub type Statement = ([Range<usize>; 3], Option<Range<usize>>);

/// Cuts `subject predicate object graph .` at single spaces. A wrong cut gives an invalid term.
#[inline]
pub fn split(bytes: &[u8], line: Range<usize>, has_graphs: bool) -> Option<Statement> {
    let text = bytes[line.clone()].strip_suffix(b" .")?;
    let mut spaces = memchr::memchr_iter(b' ', text).map(|at| line.start + at);
    let first = spaces.next()?;
    let second = spaces.next()?;
    let mut object = second + 1..line.end - 2;
    let mut graph = None;
    if has_graphs
        && let Some(last) =
            memchr::memrchr(b' ', &bytes[object.clone()]).map(|at| object.start + at)
        && matches!(bytes[last..object.end], [_, b'<', .., b'>'])
    {
        graph = Some(last + 1..object.end);
        object.end = last;
    }
    let terms = [line.start..first, first + 1..second, object];
    (matches!(text[0], b'<' | b'_') && bytes[first + 1] == b'<').then_some((terms, graph))
}

pub fn is_canonical(term: &[u8]) -> bool {
    match term {
        _ if term.len() > limits::TERM_BYTES => false,
        [b'<', ..] => is_iri(term),
        [b'_', b':', label @ ..] => str::from_utf8(label).is_ok_and(|label| {
            label.is_ascii() && !label.contains(':') && BlankNodeRef::new(label).is_ok()
        }),
        [b'"', rest @ ..] => memchr::memrchr(b'"', rest)
            .is_some_and(|end| is_value(&rest[..end]) && is_suffix(&rest[end + 1..])),
        _ => false,
    }
}

fn is_iri(term: &[u8]) -> bool {
    let [b'<', iri @ .., b'>'] = term else {
        return false;
    };
    plain_iri::is_plain(iri) || str::from_utf8(iri).is_ok_and(|iri| NamedNodeRef::new(iri).is_ok())
}

fn is_value(value: &[u8]) -> bool {
    if value.iter().fold(true, |all, byte| {
        all & matches!(byte, b' '..=b'~') & !matches!(byte, b'"' | b'\\')
    }) {
        return true;
    }
    let Ok(mut chars) = str::from_utf8(value).map(str::chars) else {
        return false;
    };
    while let Some(c) = chars.next() {
        match c {
            '\\' if matches!(chars.next(), Some('"' | '\\' | 'n' | 'r' | 't')) => (),
            '"' | '\\' | '\0'..='\u{1F}' | '\u{7F}' | '\u{FFFE}' | '\u{FFFF}' => return false,
            _ => (),
        }
    }
    true
}

fn is_suffix(suffix: &[u8]) -> bool {
    if let Some([name @ .., b'>']) = suffix.strip_prefix(b"^^<http://www.w3.org/2001/XMLSchema#") {
        name != b"string" && name.iter().all(u8::is_ascii_alphanumeric)
    } else if let Some(datatype) = suffix.strip_prefix(b"^^") {
        !datatype.ends_with(b"angString>") && is_iri(datatype)
    } else if let [b'@', tag @ ..] = suffix {
        let is_lower_case = |tag| {
            Literal::new_language_tagged_literal("", tag)
                .is_ok_and(|literal| literal.language() == Some(tag))
        };
        matches!(tag, [b'a'..=b'z', b'a'..=b'z']) || str::from_utf8(tag).is_ok_and(is_lower_case)
    } else {
        suffix.is_empty()
    }
}
