//! Does for RDF/XML what XML asks of a processor, and Oxigraph's parser leaves out.
//!
//! It notices a document that ends early, normalises line ends and attribute values, expands
//! entities and supplies default attributes. Lines keep their numbers.

mod doctype;
mod normaliser;
mod shared;

use super::options::BUFFER;
use crate::diagnostic::{Diagnostic, Error, Excerpt};
use crate::limits;
use doctype::Prolog;
use normaliser::Normaliser;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, Term};
use quick_xml::Reader;
use quick_xml::events::Event;
use shared::{NO_LANGUAGE, cut_short, events, line_feeds, malformed};
use std::io::{self, BufRead, BufReader, Cursor, Read};

pub fn normalised<'a>(name: &'a str, reader: impl Read + 'a) -> io::Result<impl Read + 'a> {
    let mut reader = LineFeeds {
        inner: reader,
        follows_return: false,
    };
    let mut start = Vec::new();
    let mut wanted = BUFFER;
    let prolog = loop {
        let is_whole = reader
            .by_ref()
            .take(wanted as u64)
            .read_to_end(&mut start)?
            < wanted;
        match Prolog::parse(&start).map_err(|error| failure(error, name, 1))? {
            Some(prolog) => break prolog,
            None if is_whole => return Err(failure(cut_short(), name, line_feeds(&start) + 1)),
            None if start.len() > limits::TEXT_BYTES => {
                return Err(failure(doctype::too_large(), name, 1));
            }
            None => wanted = start.len(),
        }
    };
    let rest = start.split_off(prolog.doctype.end);
    let lines = line_feeds(&start);
    let mut normaliser = Normaliser::new(prolog.declarations, start.len());
    normaliser.output.extend(&start[..prolog.doctype.start]);
    normaliser
        .output
        .extend(start[prolog.doctype].iter().filter(|&&byte| byte == b'\n'));
    let events = events(BufReader::with_capacity(
        BUFFER,
        Cursor::new(rest).chain(reader),
    ));
    Ok(Stream {
        name,
        events,
        buffer: Vec::new(),
        normaliser,
        handed_out: 0,
        lines,
        has_ended: false,
    })
}

/// Undoes what the normaliser made of `xml:lang=""`.
pub fn restore_empty_language(term: &mut Term) {
    match term {
        Term::Literal(literal) if literal.language() == Some(NO_LANGUAGE) => {
            *literal = Literal::new_simple_literal(literal.value());
        }
        Term::Literal(literal)
            if literal.datatype() == rdf::XML_LITERAL && literal.value().contains(NO_LANGUAGE) =>
        {
            *literal = Literal::new_typed_literal(
                literal.value().replace(NO_LANGUAGE, ""),
                rdf::XML_LITERAL,
            );
        }
        Term::Triple(triple) => restore_empty_language(&mut triple.object),
        _ => (),
    }
}

fn failure(error: Diagnostic, name: &str, line: usize) -> io::Error {
    io::Error::other(Error::from(error.at(Excerpt::unquoted(name, line, 1))))
}

struct Stream<'a, R> {
    name: &'a str,
    events: Reader<R>,
    buffer: Vec<u8>,
    normaliser: Normaliser,
    /// How much of the normaliser's output has been read.
    handed_out: usize,
    lines: usize,
    has_ended: bool,
}

impl<R: BufRead> Stream<'_, R> {
    fn advance(&mut self) -> io::Result<()> {
        self.buffer.clear();
        let result = match self.events.read_event_into(&mut self.buffer) {
            Ok(Event::Eof) => {
                self.has_ended = true;
                if self.normaliser.is_complete() {
                    Ok(())
                } else {
                    Err(cut_short())
                }
            }
            Ok(event) => self
                .normaliser
                .take(&event)
                .map(|()| self.lines += line_feeds(&event)),
            Err(quick_xml::Error::Io(cause)) => {
                return Err(std::sync::Arc::try_unwrap(cause).unwrap_or_else(io::Error::other));
            }
            Err(cause) => Err(malformed(cause.to_string())),
        };
        result.map_err(|error| failure(error, self.name, self.lines + 1))
    }
}

impl<R: BufRead> Read for Stream<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.handed_out == self.normaliser.output.len() {
            self.normaliser.output.clear();
            self.handed_out = 0;
            while self.normaliser.output.len() < BUFFER && !self.has_ended {
                self.advance()?;
            }
        }
        let length = (&self.normaliser.output[self.handed_out..]).read(buffer)?;
        self.handed_out += length;
        Ok(length)
    }
}

/// Turns CRLF and CR into LF.
struct LineFeeds<R> {
    inner: R,
    follows_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.inner.read(buffer)?;
            if !self.follows_return && memchr::memchr(b'\r', &buffer[..length]).is_none() {
                return Ok(length);
            }
            let mut kept = 0;
            for position in 0..length {
                let byte = buffer[position];
                if byte != b'\n' || !self.follows_return {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.follows_return = byte == b'\r';
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}
