//! What the first bytes of a data file tell, beyond its name.

use crate::diagnostic::{Code, Diagnostic, Excerpt, Result};
use crate::text::{read_error, transcoded};
use encoding_rs::{Encoding, UTF_8};
use oxigraph::io::RdfFormat;
use std::io::{Cursor, Read};

/// The format in which to read a stream, and the stream in UTF-8. `None` if it holds nothing.
pub fn sniff<'a>(
    name: &str,
    mut reader: Box<dyn Read + 'a>,
    format: RdfFormat,
) -> Result<Option<(RdfFormat, Box<dyn Read + 'a>)>> {
    let mut start = Vec::new();
    let is_whole = reader
        .by_ref()
        .take(1024)
        .read_to_end(&mut start)
        .map_err(|cause| read_error(name, cause))?
        < 1024;
    let text = String::from_utf8_lossy(&start).into_owned();
    let lower = text
        .trim_start_matches([' ', '\t', '\r', '\n'])
        .to_lowercase();
    if lower.is_empty() && is_whole {
        return Ok(None);
    }
    let refusal = |message: &str, help| {
        let (line, quoted) = text
            .lines()
            .enumerate()
            .find(|(_, line)| !line.trim().is_empty())
            .unwrap_or_default();
        Err(Diagnostic::new(Code::InvalidData, message)
            .at(Excerpt::new(name, line + 1, quoted, 0..quoted.len()))
            .advise(help)
            .into())
    };
    let root = lower
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split_once("?>"))
        .map_or(lower.as_str(), |(_, rest)| rest.trim_start());
    if ["<!doctype html", "<html>", "<html "]
        .iter()
        .any(|mark| root.starts_with(mark))
        && (format == RdfFormat::RdfXml || !root.starts_with("<html> <"))
    {
        return refusal(
            "this is an HTML page, not RDF",
            "the download may have failed: fetch the file again",
        );
    }
    if format != RdfFormat::RdfXml {
        return Ok(Some((format, Box::new(Cursor::new(start).chain(reader)))));
    }
    if root.starts_with("<ontology ") {
        return refusal(
            "this is OWL/XML, not RDF/XML",
            "save the ontology as RDF/XML or as Turtle",
        );
    }
    // Ontology editors save Turtle as `.owl` too.
    if ["@", "#", "prefix", "base", "<http"]
        .iter()
        .any(|mark| lower.starts_with(mark))
    {
        return Ok(Some((
            RdfFormat::Turtle,
            Box::new(Cursor::new(start).chain(reader)),
        )));
    }
    // Oxigraph takes UTF-8 only, so another encoding is decoded here, and its declaration blanked out.
    let declaration = text
        .split_once("?>")
        .filter(|_| text.starts_with("<?xml"))
        .map_or("", |(declaration, _)| declaration);
    let label = declaration
        .split_once("encoding")
        .and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    let encoding = label
        .and_then(|label| Encoding::for_label(label.as_bytes()))
        .filter(|&encoding| encoding != UTF_8);
    if encoding.is_some() && declaration.is_ascii() {
        for byte in start[..declaration.len() + 2]
            .iter_mut()
            .filter(|byte| !byte.is_ascii_whitespace())
        {
            *byte = b' ';
        }
    }
    let bytes: Box<dyn Read> = Box::new(Cursor::new(start).chain(reader));
    // UTF-16 has been decoded already, by its byte-order mark.
    Ok(Some((
        format,
        encoding
            .filter(|encoding| encoding.is_ascii_compatible())
            .into_iter()
            .fold(bytes, transcoded),
    )))
}
