use crate::diagnostic::{Code, Diagnostic, Excerpt, Location, Result};
use crate::limits;
use std::io::Read;
use std::ops::Range;
use std::sync::OnceLock;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

impl From<Range<usize>> for Span {
    fn from(Range { start, end }: Range<usize>) -> Self {
        Self { start, end }
    }
}

/// A text and the name under which diagnostics show it.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            line_starts: OnceLock::new(),
        }
    }

    /// Reads UTF-8, or UTF-16 with a byte-order mark, plain or gzipped.
    pub fn read(name: &str, reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        super::decode::decoded(reader)
            .and_then(|reader| {
                reader
                    .take(limits::TEXT_BYTES as u64 + 1)
                    .read_to_end(&mut bytes)
            })
            .map_err(|cause| super::decode::read_error(name, cause))?;
        if bytes.len() > limits::TEXT_BYTES {
            let message = format!(
                "{name} is larger than the limit of {} MiB",
                limits::TEXT_BYTES >> 20
            );
            return Err(Diagnostic::new(Code::TooLarge, message).into());
        }
        match String::from_utf8(bytes) {
            Ok(text) => Ok(Self::new(name, text)),
            Err(error) => {
                let position = error.utf8_error().valid_up_to();
                let source = Self::new(name, String::from_utf8_lossy(error.as_bytes()));
                let place = source.excerpt(position..position + '\u{FFFD}'.len_utf8());
                Err(super::decode::utf8_error(error.as_bytes()[position])
                    .at(place)
                    .into())
            }
        }
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let ends = memchr::memchr2_iter(b'\n', b'\r', bytes)
                .filter(|&at| !bytes[at..].starts_with(b"\r\n"));
            std::iter::once(0).chain(ends.map(|at| at + 1)).collect()
        })
    }

    /// The line of a byte, counted from 1.
    pub fn line(&self, position: usize) -> usize {
        self.line_starts()
            .partition_point(|&start| start <= position)
    }

    /// The bytes of a line, without its ending.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let starts = self.line_starts();
        let offset = |index: usize| starts.get(index).copied().unwrap_or(self.text.len());
        let start = offset(line - 1);
        start
            ..start
                + self.text[start..offset(line)]
                    .trim_end_matches(['\r', '\n'])
                    .len()
    }

    /// The byte at a line and a column in characters, or else the nearest.
    pub fn offset(&self, (line, column): (usize, usize)) -> usize {
        let range = self.line_range(line.max(1));
        let found = self.text[range.clone()]
            .char_indices()
            .nth(column.saturating_sub(1));
        found.map_or(range.end, |(at, _)| range.start + at)
    }

    pub fn location(&self, span: Span) -> Location {
        Location::new(
            &self.name,
            self.line_and_column(span.start),
            self.line_and_column(span.end),
        )
    }

    /// Both count from 1, and the column counts characters.
    fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let line = self.line(offset);
        let start = self.line_starts()[line - 1];
        let before = &self.text[start..self.text.floor_char_boundary(offset)];
        (line, before.chars().count() + 1)
    }

    pub fn excerpt(&self, span: impl Into<Span>) -> Excerpt {
        let span = span.into();
        let line = self.line(span.start);
        let range = self.line_range(line);
        let underline = span.start - range.start..span.end - range.start;
        Excerpt::new(&self.name, line, &self.text[range], underline)
    }
}
