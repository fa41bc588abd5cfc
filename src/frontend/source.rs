//! Where rules come from.

use super::input::Notation;
use oxigraph::io::RdfFormat;
use std::fmt;
use std::io::Read;
use std::path::PathBuf;

/// A file, a folder, a stream or a ready-made set, for [`RuleParser::parse_all`](crate::RuleParser::parse_all).
#[must_use]
pub struct RuleSource<'a> {
    pub(super) kind: SourceKind<'a>,
    pub(super) notation: Option<Notation>,
}

pub(super) enum SourceKind<'a> {
    Path(PathBuf),
    Reader(String, Box<dyn Read + 'a>),
    BuiltIn(String),
}

impl<'a> RuleSource<'a> {
    /// A file whose name tells its language, or a folder of such files.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(SourceKind::Path(path.into()))
    }

    /// A stream that messages call `name`. It is SRL unless another language is set.
    pub fn reader(name: impl Into<String>, reader: impl Read + 'a) -> Self {
        Self::new(SourceKind::Reader(name.into(), Box::new(reader)))
    }

    /// `builtin:rdfs` or `builtin:owl2-rl`.
    pub fn builtin(iri: impl Into<String>) -> Self {
        Self::new(SourceKind::BuiltIn(iri.into()))
    }

    /// Reads a file or a stream as RDF in this format.
    pub fn with_rdf_format(mut self, format: RdfFormat) -> Self {
        self.notation = Some(Notation::Rdf(format));
        self
    }

    /// Reads a file or a stream as SPARQL.
    pub fn sparql(mut self) -> Self {
        self.notation = Some(Notation::Sparql);
        self
    }

    fn new(kind: SourceKind<'a>) -> Self {
        Self {
            kind,
            notation: None,
        }
    }
}

impl fmt::Debug for RuleSource<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("RuleSource");
        match &self.kind {
            SourceKind::Path(path) => tuple.field(path),
            SourceKind::Reader(name, _) | SourceKind::BuiltIn(name) => tuple.field(name),
        };
        tuple.finish()
    }
}
