//! The way in for rules of any language.

use super::input::{Input, Notation, ParseOptions};
use super::loader::Loader;
use super::rule_set::RuleSet;
use super::source::{RuleSource, SourceKind};
use super::srl::lay_out;
use super::{builtin, folder};
use crate::diagnostic::{Error, Report, Result};
use crate::limits::with_stack;
use crate::rule::Document;
use crate::text::{Source, read_file};
use oxigraph::io::RdfFormat;
use oxiri::Iri;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Reads rule sets: SRL in any draft, SHACL rules, and SPARQL `CONSTRUCT` and `INSERT`.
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
    options: ParseOptions,
    name: Option<String>,
    format: Option<RdfFormat>,
    is_sparql: bool,
}

impl RuleParser {
    /// A parser for all drafts.
    pub fn new() -> Self {
        Self::default()
    }

    /// Accepts the current draft only, here and when the rules are checked.
    pub fn strict(mut self) -> Self {
        self.options.strict = true;
        self
    }

    /// Has SHACL rules and SPARQL files make one pass, in their order, in place of repeating.
    ///
    /// A rule sees what earlier ones have added. Rules of SRL have no order, and repeat as ever.
    pub fn once(mut self) -> Self {
        self.options.once = true;
        self
    }

    /// Sets the name under which messages show a text that is not a file.
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets the base IRI. That of a file is otherwise its own `file:` IRI.
    ///
    /// It holds for imported files too. A relative import is still looked for beside the file that has it.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.options.base = Some(crate::text::base_iri(iri)?);
        Ok(self)
    }

    /// Reads the rules as RDF in this format. For a file, its extension otherwise tells.
    pub fn with_rdf_format(mut self, format: RdfFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Reads the rules as SPARQL. For a file, the extensions `.rq` and `.ru` otherwise tell.
    pub fn sparql(mut self) -> Self {
        self.is_sparql = true;
        self
    }

    /// Makes `IMPORTS <iri>`, or `owl:imports` among SHACL rules, read the file at `path`.
    pub fn with_import(mut self, iri: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.options.imports.mapped.insert(iri.into(), path.into());
        self
    }

    /// Lets `IMPORTS` read any `file:` IRI, as relative imports in a file need.
    pub fn with_file_imports(mut self) -> Self {
        self.options.imports.allow_file_iris = true;
        self
    }

    /// Parses a text.
    pub fn parse_str(&self, text: &str) -> Result<RuleSet> {
        self.parse_reader(text.as_bytes())
    }

    /// Parses UTF-8, or UTF-16 with a byte-order mark, plain or gzipped.
    pub fn parse_reader(&self, reader: impl Read) -> Result<RuleSet> {
        self.parse_all([RuleSource::reader(
            self.name.as_deref().unwrap_or("rules"),
            reader,
        )])
    }

    /// Parses a file, or the rule files of a folder in the order of their names.
    ///
    /// A folder of [exported files](crate::Plan::to_files) runs as its `plan.json` says.
    pub fn parse_file(&self, path: impl AsRef<Path>) -> Result<RuleSet> {
        self.parse_all([RuleSource::file(path.as_ref())])
    }

    /// Gives a ready-made rule set: `builtin:rdfs` or `builtin:owl2-rl`. `IMPORTS` takes the same IRIs.
    pub fn parse_builtin(&self, iri: &str) -> Result<RuleSet> {
        self.parse_all([RuleSource::builtin(iri)])
    }

    /// Parses several sources, in any languages, as rules that may feed one another.
    ///
    /// All SHACL shapes form one shapes graph, so a rule may use a shape or a function of another source.
    ///
    /// ```
    /// use sparule::{Graph, Reasoner, RuleParser, RuleSource};
    ///
    /// let srl = "DATA { <urn:a> <urn:in> <urn:b> } RULE { ?y <urn:has> ?x } WHERE { ?x <urn:in> ?y }";
    /// let sparql = "CONSTRUCT { ?y a <urn:Whole> } WHERE { ?y <urn:has> ?x }";
    /// let rules = RuleParser::new().parse_all([
    ///     RuleSource::reader("parts.srl", srl.as_bytes()),
    ///     RuleSource::reader("wholes.rq", sparql.as_bytes()).sparql(),
    /// ])?;
    /// assert_eq!(Reasoner::new(&rules.check()?).infer(Graph::new())?.inferred_len(), 3);
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn parse_all<'a>(
        &self,
        sources: impl IntoIterator<Item = RuleSource<'a>>,
    ) -> Result<RuleSet> {
        let mut loader = Loader::new(&self.options);
        for source in sources {
            self.add(source, &mut loader)?;
        }
        match with_stack(|| loader.finish()) {
            (set, None) => Ok(set),
            (_, Some(error)) => Err(error),
        }
    }

    /// Reads shapes for validation. With `infers`, all their rules run first.
    pub(crate) fn parse_shapes<'a>(
        &self,
        sources: impl IntoIterator<Item = RuleSource<'a>>,
        infers: bool,
    ) -> Result<super::shacl::ShapeSet> {
        super::shapes_loader::read_shapes(sources, &self.options, infers)
    }

    fn add(&self, source: RuleSource<'_>, loader: &mut Loader<'_>) -> Result<()> {
        let mut input = match source.kind {
            SourceKind::BuiltIn(iri) => {
                loader.add_built_in(
                    builtin::find(&iri).map_err(|error| Error::usage(error.message()))?,
                );
                return Ok(());
            }
            SourceKind::Path(path) if path.is_dir() => {
                let folder = folder::read(&path, &self.options, &mut loader.report)?;
                loader.add_folder(folder);
                return Ok(());
            }
            SourceKind::Path(path) => Input::of_file(&path, read_file(&path)?, &self.options),
            SourceKind::Reader(name, reader) => Input {
                source: Source::read(&name, reader)?,
                base: self.options.base.clone(),
                notation: Notation::Srl,
                path: None,
            },
        };
        input.notation = source
            .notation
            .or(self.notation())
            .unwrap_or(input.notation);
        loader.add_file(input);
        Ok(())
    }

    /// The one that the caller has set for all documents.
    fn notation(&self) -> Option<Notation> {
        if self.is_sparql {
            Some(Notation::Sparql)
        } else {
            self.format.map(Notation::Rdf)
        }
    }

    /// Gives the rules that could be read from the text of a file, and any error.
    pub(crate) fn parse_partly(&self, path: &Path, source: Source) -> (RuleSet, Option<Error>) {
        let mut input = Input::of_file(path, source, &self.options);
        input.notation = self.notation().unwrap_or(input.notation);
        let mut loader = Loader::new(&self.options);
        loader.add_file(input);
        with_stack(|| loader.finish())
    }

    /// Gives a text in the canonical layout, with its comments and its meaning. Imports are not followed.
    ///
    /// ```
    /// let text = sparule::RuleParser::new().format("rule{?a a<urn:C>}where{?a<urn:p>1.}#why".as_bytes())?;
    /// assert_eq!(text, "RULE { ?a a <urn:C> } WHERE { ?a <urn:p> 1 } #why\n");
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn format(&self, reader: impl Read) -> Result<String> {
        let document = Document::new(Source::read(
            self.name.as_deref().unwrap_or("rules"),
            reader,
        )?);
        with_stack(|| {
            let mut report = Report::default();
            super::srl::read(
                &document,
                self.options
                    .base
                    .clone()
                    .or_else(|| Iri::parse("file:///".into()).ok()),
                self.options.strict,
                &mut report,
            );
            report.finish().map(|_| lay_out(&document.source.text))
        })
    }
}
