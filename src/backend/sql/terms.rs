//! Terms as the texts that a table holds.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::{Suffix, split_iri, split_literal};
use crate::limits;
use crate::rdf::is_canonical;
use crate::text::canonical;
use crate::value::Value;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{BlankNode, NamedOrBlankNode, Term, Triple};

/// A term in any spelling that N-Triples allows.
pub fn parse_term(text: &str) -> Option<Term> {
    let start = format!("<urn:s> <urn:p> {text}");
    // Without this test, `<urn:a> . #` would pass for a term.
    if parse_line(strict_parser(), &start).is_ok() {
        return None;
    }
    let triple = parse_line(strict_parser(), &format!("{start} .")).ok()??;
    Some(triple.object)
}

/// A term that a statement has given. The check of the input lets a doubtful IRI pass if it has only one spelling.
pub fn read_term(text: &str) -> Option<Term> {
    let line = format!("<urn:s> <urn:p> {text} .");
    Some(parse_line(strict_parser().lenient(), &line).ok()??.object)
}

fn strict_parser() -> RdfParser {
    RdfParser::from_format(RdfFormat::NTriples)
}

/// `None` for a line that is empty or a comment.
fn parse_line(parser: RdfParser, line: &str) -> Result<Option<Triple>, String> {
    // The parser recurses into triple terms. They can only open before the one literal that a line may have.
    let before_literal = line.split('"').next().unwrap_or_default();
    if before_literal.matches("<<(").count() > limits::NESTING {
        return Err(limits::too_deep().message().to_owned());
    }
    let mut triples = parser.for_slice(line);
    let first = triples
        .next()
        .transpose()
        .map_err(|cause| cause.to_string());
    match (first?, triples.next()) {
        (first, None) => Ok(first.map(Triple::from)),
        (_, Some(_)) => Err("a line may hold only one triple".into()),
    }
}

/// `None` for the empty text of an unbound variable.
pub fn decode(text: &str) -> Option<Value<'_>> {
    if text.is_empty() {
        return None;
    }
    if !is_canonical(text.as_bytes()) {
        return Some(Value::from(read_term(text)?.as_ref()).into_owned());
    }
    Some(if let Some(label) = text.strip_prefix("_:") {
        Value::BlankNode(label.into())
    } else if text.starts_with('<') {
        Value::Iri(split_iri(text))
    } else {
        match split_literal(text) {
            (lexical, Suffix::None) => Value::string(lexical),
            (lexical, Suffix::Datatype(datatype)) => Value::literal(lexical, &datatype),
            (lexical, Suffix::Language(tag, direction)) => {
                Value::tagged(lexical, tag.into(), direction)
            }
        }
    })
}

/// The columns `s`, `p` and `o` for some lines of N-Triples, in canonical spelling.
///
/// Each blank node label gets the suffix, which keeps the nodes of several files apart. A line that cannot be read
/// gives the error that `place` names by its position.
pub fn split_ntriples<'a>(
    lines: impl IntoIterator<Item = &'a str>,
    label_suffix: &str,
    place: impl Fn(usize) -> String,
) -> Result<[Vec<String>; 3]> {
    let mut columns = [Vec::new(), Vec::new(), Vec::new()];
    for (position, line) in lines.into_iter().enumerate() {
        let triple =
            parse_line(strict_parser(), line.trim_start_matches('\u{FEFF}')).map_err(|cause| {
                // The parser has seen this line only, and would call it the first.
                let cause = cause.split_once(": ").map_or(&*cause, |(_, rest)| rest);
                Diagnostic::new(Code::InvalidData, format!("{}: {cause}", place(position)))
            })?;
        if let Some(mut triple) = triple {
            relabel(&mut triple, label_suffix);
            columns[0].push(canonical::term(&triple.subject));
            columns[1].push(canonical::term(&triple.predicate));
            columns[2].push(canonical::term(&triple.object));
        }
    }
    Ok(columns)
}

fn relabel(triple: &mut Triple, suffix: &str) {
    let suffixed =
        |node: &BlankNode| BlankNode::new_unchecked(format!("{}{suffix}", node.as_str()));
    if let NamedOrBlankNode::BlankNode(node) = &mut triple.subject {
        *node = suffixed(node);
    }
    match &mut triple.object {
        Term::BlankNode(node) => *node = suffixed(node),
        Term::Triple(inner) => relabel(inner, suffix),
        Term::NamedNode(_) | Term::Literal(_) => {}
    }
}
