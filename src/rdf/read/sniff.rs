//! What the first bytes of a data file tell, beyond its name.

use crate::diagnostic::{Code, Diagnostic, Error, Excerpt, Result};
use crate::text::{owl_syntax, read_error, transcoded};
use encoding_rs::{Encoding, UTF_8};
use oxigraph::io::RdfFormat;
use std::io::{Cursor, Read};

/// How much of a stream is looked at.
pub const SNIFFED_BYTES: usize = 1024;

/// The format in which to read a stream, and the stream in UTF-8. `None` if it holds nothing.
pub fn sniff<'a>(
    name: &str,
    mut reader: Box<dyn Read + 'a>,
    format: RdfFormat,
) -> Result<Option<(RdfFormat, Box<dyn Read + 'a>)>> {
    let mut start = Vec::new();
    let is_whole = reader
        .by_ref()
        .take(SNIFFED_BYTES as u64)
        .read_to_end(&mut start)
        .map_err(|cause| read_error(name, cause))?
        < SNIFFED_BYTES;
    let text = String::from_utf8_lossy(&start).into_owned();
    let lower = text
        .trim_start_matches([' ', '\t', '\r', '\n'])
        .to_lowercase();
    if lower.is_empty() && is_whole {
        return Ok(None);
    }
    let root = lower
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split_once("?>"))
        .map_or(lower.as_str(), |(_, rest)| rest.trim_start());
    if ["<!doctype html", "<html>", "<html "]
        .iter()
        .any(|mark| root.starts_with(mark))
        && (format == RdfFormat::RdfXml || !root.starts_with("<html> <"))
    {
        return Err(refusal(
            name,
            &text,
            "this is an HTML page, not RDF",
            "the download may have failed: fetch the file again",
        ));
    }
    if let Some(error) = owl_syntax(name, &text) {
        return Err(error.into());
    }
    if format != RdfFormat::RdfXml {
        return Ok(Some((format, Box::new(Cursor::new(start).chain(reader)))));
    }
    if root.starts_with("<ontology ") {
        return Err(refusal(
            name,
            &text,
            "this is OWL/XML, not RDF/XML",
            "save the ontology as RDF/XML or as Turtle",
        ));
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
    let encoding = take_declared_encoding(&mut start, &text);
    let bytes: Box<dyn Read> = Box::new(Cursor::new(start).chain(reader));
    match encoding {
        // UTF-16 has been decoded already, by its byte-order mark.
        Some(encoding) if encoding.is_ascii_compatible() => {
            Ok(Some((format, transcoded(bytes, encoding))))
        }
        _ => Ok(Some((format, bytes))),
    }
}

/// The encoding that an XML declaration names, unless that is UTF-8. `text` is `start`, decoded.
///
/// Oxigraph takes UTF-8 only, so the declaration is blanked out, and the caller must decode the stream.
fn take_declared_encoding(start: &mut [u8], text: &str) -> Option<&'static Encoding> {
    let (declaration, _) = text
        .split_once("?>")
        .filter(|_| text.starts_with("<?xml"))?;
    let (_, after_keyword) = declaration.split_once("encoding")?;
    let label = after_keyword.split(['"', '\'']).nth(1)?;
    let encoding = Encoding::for_label(label.as_bytes()).filter(|&encoding| encoding != UTF_8)?;
    if declaration.is_ascii() {
        // Line ends stay, so that errors keep their places.
        for byte in &mut start[..declaration.len() + "?>".len()] {
            if !byte.is_ascii_whitespace() {
                *byte = b' ';
            }
        }
    }
    Some(encoding)
}

/// An error at the first line of a file that is not blank.
fn refusal(name: &str, text: &str, message: &str, help: &'static str) -> Error {
    let mut lines = text.lines().enumerate();
    let (number, line) = lines
        .find(|(_, line)| !line.trim().is_empty())
        .unwrap_or_default();
    let place = Excerpt::new(name, number + 1, line, 0..line.len());
    Diagnostic::new(Code::InvalidData, message)
        .at(place)
        .advise(help)
        .into()
}
