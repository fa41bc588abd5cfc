//! What a front end is given.

use crate::text::{Imports, Source, extension, file_iri, format_of};
use oxigraph::io::RdfFormat;
use oxiri::Iri;
use std::path::{Path, PathBuf};

/// A document that is yet to be parsed.
pub struct Input {
    pub source: Source,
    pub base: Option<Iri<String>>,
    pub notation: Notation,
    pub path: Option<PathBuf>,
}

/// How a document of rules is written.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Notation {
    Srl,
    Sparql,
    /// SHACL, or the RDF syntax of SRL.
    Rdf(RdfFormat),
}

/// The options that hold for every document of a rule set.
#[derive(Clone, Debug, Default)]
pub struct ParseOptions {
    /// Whether only the current draft of SRL is accepted.
    pub strict: bool,
    /// Whether SHACL rules and SPARQL files make only one pass.
    pub once: bool,
    /// It takes the place of each file's own.
    pub base: Option<Iri<String>>,
    pub imports: Imports,
}

impl Input {
    /// The text of a file, in the notation that its name tells.
    pub fn of_file(path: &Path, source: Source, options: &ParseOptions) -> Self {
        Self {
            source,
            base: options.base.clone().or_else(|| file_iri(path)),
            notation: Notation::of_file(path),
            path: Some(path.to_owned()),
        }
    }
}

impl Notation {
    pub fn of_file(path: &Path) -> Self {
        match extension(path).as_deref() {
            Some("rq" | "ru" | "sparql") => Self::Sparql,
            // Oxigraph takes `.txt` for N-Triples, but people keep rules in such files too.
            Some("txt") => Self::Srl,
            _ => format_of(path).map_or(Self::Srl, Self::Rdf),
        }
    }
}
