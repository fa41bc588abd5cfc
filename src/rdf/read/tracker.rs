//! Watches the bytes on their way to a parser, to explain its errors and to keep hazards from it.

use super::hazards::Hazard;
use crate::diagnostic::{Code, Diagnostic, Error, Excerpt, Setting, help};
use crate::text::{suspicious_character, utf8_error};
use oxigraph::io::{RdfFormat, RdfSyntaxError};
use std::io::{self, BufRead, Cursor, Read};

/// Bytes kept for quoting; parsers read a little ahead.
const TAIL: usize = 1 << 17;

pub struct Tracker<R> {
    inner: R,
    /// Hands out one line at a time, for parsers whose errors have no position.
    by_line: bool,
    tail: Vec<u8>,
    /// The bytes and the lines before `tail`.
    offset: usize,
    lines: usize,
    /// The lines before the parser's start, and the bytes before it that `tail` had at first.
    first_line: usize,
    head: usize,
    prologue: Cursor<Vec<u8>>,
    hazard: Hazard,
}

/// Where in a file a parser starts.
#[derive(Default)]
pub struct Start {
    lines: usize,
    /// What stands before it in its line, or the end of that.
    head: Vec<u8>,
    /// What the parser is given first, in place of all that it has missed.
    pub prologue: Vec<u8>,
}

impl Start {
    pub fn pass(&mut self, bytes: &[u8]) {
        let start = line_start(bytes);
        self.lines += count_lines(&bytes[..start]);
        if start > 0 {
            self.head.clear();
        }
        self.head.extend_from_slice(&bytes[start..]);
        self.head.drain(..self.head.len().saturating_sub(TAIL));
    }
}

impl<R> Tracker<R> {
    pub fn new(
        inner: R,
        format: RdfFormat,
        Start {
            lines,
            head,
            prologue,
        }: Start,
    ) -> Self {
        let hazard = Hazard::of(format);
        let by_line = !matches!(hazard, Hazard::TripleTerms(_));
        Self {
            inner,
            by_line,
            head: head.len(),
            tail: head,
            offset: 0,
            lines,
            first_line: lines,
            prologue: Cursor::new(prologue),
            hazard,
        }
    }

    /// The line that the parser has come to, or a later one.
    pub fn line(&self) -> usize {
        self.lines + count_lines(self.tail.trim_ascii_end()) + 1
    }

    pub fn explain(&self, file: &str, error: &RdfSyntaxError) -> Diagnostic {
        let (position, length) = match error.location() {
            Some(range) => match (self.head + range.start.offset as usize)
                .checked_sub(self.prologue.get_ref().len() + self.offset)
            {
                Some(position) => (
                    position,
                    range.end.offset.saturating_sub(range.start.offset) as usize,
                ),
                None => {
                    let place = Excerpt::unquoted(
                        file,
                        self.first_line + range.start.line as usize + 1,
                        range.start.column as usize + 1,
                    );
                    return Diagnostic::new(Code::InvalidData, message(error)).at(place);
                }
            },
            None => {
                let text = self.tail.trim_ascii_end();
                let line = &text[line_start(text)..];
                (text.len() - line.trim_ascii_start().len(), line.len())
            }
        };
        let position = position.min(self.tail.len());
        let (lines, text, column) = line_at(&self.tail, position);
        explain(
            file,
            self.lines + lines + 1,
            text,
            column..column + length,
            error,
        )
    }
}

impl<R: BufRead> Read for Tracker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let length @ 1.. = self.prologue.read(buffer)? {
            return Ok(length);
        }
        let mut bytes = self.inner.fill_buf()?;
        if self.by_line
            && let Some(end) = memchr::memchr(b'\n', bytes)
        {
            bytes = &bytes[..=end];
        }
        let length = bytes.len().min(buffer.len());
        buffer[..length].copy_from_slice(&bytes[..length]);
        self.inner.consume(length);
        if self.tail.len() > 2 * TAIL {
            let cut = TAIL + usize::from(self.tail[TAIL] == b'\n');
            self.lines += count_lines(&self.tail[..cut]);
            self.offset += cut;
            self.tail.drain(..cut);
        }
        self.tail.extend_from_slice(&buffer[..length]);
        if let Some(problem) = self.hazard.find(&buffer[..length]) {
            let note = format!("this is at or just before line {}", self.line());
            return Err(io::Error::other(Error::from(problem.note(note))));
        }
        Ok(length)
    }
}

fn line_start(before: &[u8]) -> usize {
    memchr::memrchr2(b'\n', b'\r', before).map_or(0, |end| end + 1)
}

/// The number of lines before a byte, its own line, and its offset in that.
pub fn line_at(text: &[u8], position: usize) -> (usize, &[u8], usize) {
    let start = line_start(&text[..position]);
    let end = memchr::memchr2(b'\n', b'\r', &text[position..])
        .map_or(text.len(), |length| position + length);
    (
        count_lines(&text[..start]),
        &text[start..end],
        position - start,
    )
}

pub fn count_lines(bytes: &[u8]) -> usize {
    memchr::memchr2_iter(b'\n', b'\r', bytes)
        .filter(|&at| !bytes[at..].starts_with(b"\r\n"))
        .count()
}

/// The parser's message without the position, which we show ourselves.
fn message(error: &RdfSyntaxError) -> String {
    let text = error.to_string();
    match text.split_once(": ") {
        Some((position, rest)) if position.starts_with("Parser error") => rest.to_owned(),
        _ => text,
    }
}

/// A parser's error at some bytes of a line.
pub fn explain(
    file: &str,
    line: usize,
    text: &[u8],
    at: std::ops::Range<usize>,
    error: &RdfSyntaxError,
) -> Diagnostic {
    let lossy = String::from_utf8_lossy(text);
    let excerpt = |range| Excerpt::new(file, line, &lossy, range);
    // A line that was cut may start or end inside a character.
    let skipped = text
        .iter()
        .take(3)
        .take_while(|&&byte| byte & 0xC0 == 0x80)
        .count();
    if let Err(invalid) = str::from_utf8(&text[skipped..])
        && (invalid.error_len().is_some() || text.len() < TAIL / 64)
    {
        let position = skipped + invalid.valid_up_to();
        return utf8_error(text[position]).at(excerpt(position..position + 3));
    }
    let message = message(error);
    let near = &lossy[lossy.floor_char_boundary(at.start)..lossy.ceil_char_boundary(at.end + 1)];
    let help = if message.contains("LoadDocumentCallback") {
        let error = Diagnostic::new(
            Code::InvalidData,
            "this JSON-LD refers to a remote context, and nothing is fetched",
        );
        return error
            .at(excerpt(at))
            .advise("put the context itself in place of its URL");
    } else if let Some(help) = near.chars().find_map(suspicious_character) {
        Some(help.into())
    } else if ["RULE", "IF", "DATA"]
        .iter()
        .any(|word| near.split([' ', '{']).next() == Some(word))
    {
        Some(
            "this looks like rules: the rule file comes first on the command line, then the data"
                .into(),
        )
    } else {
        (message.contains("IRI") || message.contains("subtag")).then_some(help![
            Setting::Lenient,
            " accepts doubtful IRIs and language tags"
        ])
    };
    help.into_iter().fold(
        Diagnostic::new(Code::InvalidData, message).at(excerpt(at)),
        Diagnostic::advise,
    )
}

/// The error for an IRI or a string that starts at a byte of a line and has no end.
pub fn unclosed(file: &str, line: usize, text: &[u8], at: usize) -> Diagnostic {
    let message = if text[at] == b'<' {
        "this IRI is not closed"
    } else {
        "this string is not closed"
    };
    Diagnostic::new(Code::InvalidData, message).at(Excerpt::new(
        file,
        line,
        &String::from_utf8_lossy(text),
        at..at + 1,
    ))
}
