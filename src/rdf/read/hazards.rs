//! Input that would exhaust the stack or the memory inside one of Oxigraph's parsers.

use crate::diagnostic::Diagnostic;
use crate::limits;
use oxigraph::io::RdfFormat;

/// What to look out for in a format, and what has been seen so far.
pub enum Hazard {
    TripleTerms(Closers),
    Json(Brackets),
    /// The XML normaliser has its own limits.
    Xml,
}

impl Hazard {
    pub fn of(format: RdfFormat) -> Self {
        match format {
            RdfFormat::JsonLd { .. } => Self::Json(Brackets::default()),
            RdfFormat::RdfXml => Self::Xml,
            _ => Self::TripleTerms(Closers::default()),
        }
    }

    /// Looks at the next bytes of a file.
    pub fn find(&mut self, bytes: &[u8]) -> Option<Diagnostic> {
        match self {
            Self::TripleTerms(closers) => closers.is_too_deep(bytes).then(limits::too_deep),
            Self::Json(brackets) => bytes
                .iter()
                .any(|&byte| brackets.is_too_deep(byte))
                .then(limits::too_deep),
            Self::Xml => None,
        }
    }
}

/// Finds deep triple terms before a parser builds them, since dropping one is recursive.
/// Only objects nest, so they end in a run of `)>>` with nothing but space and comments between.
#[derive(Default)]
pub struct Closers {
    marks: usize,
    in_comment: bool,
}

impl Closers {
    pub fn is_too_deep(&mut self, mut bytes: &[u8]) -> bool {
        loop {
            if self.marks == 0 {
                bytes = &bytes[memchr::memchr(b')', bytes).unwrap_or(bytes.len())..];
            }
            let Some((&byte, rest)) = bytes.split_first() else {
                return false;
            };
            bytes = rest;
            match byte {
                b'\n' | b'\r' => self.in_comment = false,
                _ if self.in_comment => (),
                b' ' | b'\t' => (),
                b'#' if self.marks.is_multiple_of(3) => self.in_comment = true,
                _ if byte == b")>>"[self.marks % 3] => self.marks += 1,
                _ => self.marks = usize::from(byte == b')'),
            }
            if self.marks / 3 > limits::NESTING {
                return true;
            }
        }
    }
}

#[derive(Default)]
pub struct Brackets {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl Brackets {
    fn is_too_deep(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'\\' => self.is_escaped = true,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => (),
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.saturating_sub(1),
            _ => (),
        }
        self.depth > limits::NESTING
    }
}
