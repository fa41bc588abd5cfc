//! From text to the rule model, imports included.

mod imports;
mod text;

use crate::diagnostic::{Error, Result};
use crate::limits::with_stack;
use crate::rules::RuleSet;
use crate::text::{Imports, Source, file_iri, read_file};
use oxiri::Iri;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Reads rule sets written in any draft of SRL.
///
/// Imports read nothing from disk unless [`with_import`](Self::with_import) or
/// [`with_file_imports`](Self::with_file_imports) allows it, and never use the network.
///
/// ```
/// let rules = sparule::RuleParser::new().parse_str(
///     "PREFIX : <http://example.org/>
///      RULE { ?child :parent ?mother } WHERE { ?mother :motherOf ?child }",
/// )?;
/// assert_eq!(rules.len(), 1);
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RuleParser {
    strict: bool,
    name: Option<String>,
    base: Option<Iri<String>>,
    imports: Imports,
}

impl RuleParser {
    /// A parser for all drafts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Accepts the current draft only, here and when the rules are checked.
    pub fn strict(mut self) -> Self {
        self.strict = true;
        self
    }

    /// Sets the name under which messages show a text that is not a file.
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets the base IRI. That of a file is otherwise its own `file:` IRI.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.base = Some(crate::text::base_iri(iri)?);
        Ok(self)
    }

    /// Makes `IMPORTS <iri>` read the file at `path`.
    pub fn with_import(mut self, iri: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.imports.mapped.insert(iri.into(), path.into());
        self
    }

    /// Lets `IMPORTS` read any `file:` IRI, as relative imports in a file need.
    pub fn with_file_imports(mut self) -> Self {
        self.imports.allow_file_iris = true;
        self
    }

    /// Parses a text.
    pub fn parse_str(&self, text: &str) -> Result<RuleSet> {
        self.parse_reader(text.as_bytes())
    }

    /// Parses UTF-8, or UTF-16 with a byte-order mark, plain or gzipped.
    pub fn parse_reader(&self, reader: impl Read) -> Result<RuleSet> {
        let source = Source::read(self.name.as_deref().unwrap_or("rules"), reader)?;
        with_stack(|| imports::load(self, source, None, self.base.clone()))
    }

    /// Parses a file.
    pub fn parse_file(&self, path: impl AsRef<Path>) -> Result<RuleSet, Error> {
        let path = path.as_ref();
        let source = read_file(path)?;
        with_stack(|| imports::load(self, source, Some(path), self.base.clone().or_else(|| file_iri(path))))
    }
}
