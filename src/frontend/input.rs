//! What a front end is given.

use crate::text::{Imports, Source, format_of};
use oxigraph::io::RdfFormat;
use oxiri::Iri;
use std::path::{Path, PathBuf};

/// A document that is yet to be parsed.
pub struct Input {
    pub source: Source,
    pub base: Option<Iri<String>>,
    /// `None` for SRL text.
    pub format: Option<RdfFormat>,
    pub path: Option<PathBuf>,
}

/// The options that hold for every document of a rule set.
#[derive(Clone, Debug, Default)]
pub struct ParseOptions {
    /// Whether only the current draft of SRL is accepted.
    pub strict: bool,
    /// It takes the place of each file's own.
    pub base: Option<Iri<String>>,
    pub imports: Imports,
}

/// Oxigraph takes `.txt` for N-Triples, but people keep rules in such files too.
pub fn rdf_format_of(path: &Path) -> Option<RdfFormat> {
    format_of(path).filter(|_| {
        !path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("txt"))
    })
}
