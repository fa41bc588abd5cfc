//! The way in for rules of any language.

use super::input::{Input, ParseOptions, rdf_format_of};
use super::parsed::ParsedBody;
use super::rule_set::RuleSet;
use super::srl::{Contents, lay_out};
use super::{builtin, imports, sparql};
use crate::diagnostic::{Error, Report, Result};
use crate::limits::with_stack;
use crate::rule::Document;
use crate::text::{Imports, Source, file_iri, read_file};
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
        let source = Source::read(self.name.as_deref().unwrap_or("rules"), reader)?;
        self.load(Input {
            source,
            base: self.options.base.clone(),
            format: self.format,
            path: None,
        })
    }

    /// Parses a file, or the `.rq` and `.ru` files of a folder in the order of their names.
    ///
    /// A folder of [exported files](crate::Plan::to_files) runs as its `plan.json` says.
    pub fn parse_file(&self, path: impl AsRef<Path>) -> Result<RuleSet> {
        let path = path.as_ref();
        if !path.is_dir() {
            return self.load(self.input(path, read_file(path)?));
        }
        let (files, warnings) = sparql::list(path)?;
        let inputs = files
            .iter()
            .map(|file| Ok(self.input(file, Imports::read(file)?)))
            .collect::<Result<_>>()?;
        let mut report = Report::default();
        report.extend(warnings);
        let files = sparql::in_running_order(path, inputs, &mut report)?;
        with_stack(|| sparql::read(files, self.options.strict, report))
    }

    fn input(&self, path: &Path, source: Source) -> Input {
        let base = self.options.base.clone().or_else(|| file_iri(path));
        let format = self.format.or_else(|| rdf_format_of(path));
        Input {
            source,
            base,
            format,
            path: Some(path.to_owned()),
        }
    }

    fn load(&self, input: Input) -> Result<RuleSet> {
        let mut set = RuleSet::default();
        self.load_into(&mut set, input).map(|()| set)
    }

    fn load_into(&self, set: &mut RuleSet, input: Input) -> Result<()> {
        let is_sparql = self.is_sparql
            || self.format.is_none() && input.path.as_deref().is_some_and(sparql::is_sparql);
        with_stack(|| {
            if is_sparql {
                sparql::read(vec![(input, None)], self.options.strict, Report::default())
                    .map(|rules| *set = rules)
            } else {
                imports::load_into(set, &self.options, input)
            }
        })
    }

    /// Gives the rules that could be read from the text of a file, and any error.
    pub(crate) fn parse_partly(&self, path: &Path, source: Source) -> (RuleSet, Option<Error>) {
        let mut set = RuleSet::default();
        let error = self.load_into(&mut set, self.input(path, source)).err();
        (set, error)
    }

    /// Gives a ready-made rule set: `builtin:rdfs` or `builtin:owl2-rl`. `IMPORTS` takes the same IRIs.
    pub fn parse_builtin(&self, iri: &str) -> Result<RuleSet> {
        let built_in = builtin::find(iri).map_err(|error| Error::usage(error.message()))?;
        let mut report = Report::default();
        let Contents {
            rules, data, names, ..
        } = with_stack(|| builtin::read(built_in, self.options.base.clone(), &mut report));
        let rules = rules
            .into_iter()
            .map(|rule| rule.map_body(ParsedBody::Srl))
            .collect();
        Ok(RuleSet {
            rules,
            data,
            names,
            strict: self.options.strict,
            warnings: report.finish()?,
            ..RuleSet::default()
        })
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
