//! What the readers of the prolog and of the content share.

use crate::diagnostic::{Code, Diagnostic};
use quick_xml::Reader;

/// Stands for `xml:lang=""`, which takes a language away, but which Oxigraph's parser refuses.
pub const NO_LANGUAGE: &str = "x-sparule-none";

/// Only cuts a text into its parts. Matching the tags is left to Oxigraph.
pub fn events<R>(text: R) -> Reader<R> {
    let mut reader = Reader::from_reader(text);
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;
    reader
}

pub fn line_feeds(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

pub fn malformed(message: impl AsRef<str>) -> Diagnostic {
    Diagnostic::new(Code::InvalidData, message)
}

pub fn cut_short() -> Diagnostic {
    malformed("the XML ends before its root element does")
        .advise("the file may be cut off: fetch or export it again")
}
