//! Files of SPARQL Update.

use super::calls::check_calls;
use super::folder::entries;
use super::input::Notation;
use super::parsed::ParsedBody;
use super::sparql::{
    self, Change, Form, Modify, Operation, Places, QueryBody, Reach, SparqlLosses, Surroundings,
    never_bound,
};
use crate::algebra::ChosenGraphs;
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::limits::{self, with_stack};
use crate::rule::{Document, Losses, Origin, Rule};
use crate::text::{Imports, Names, Prefixes, Source, base_iri, file_iri, read_file};
use crate::value::Functions;
use oxiri::Iri;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reads SPARQL 1.2 Update, for an [`Updater`](crate::Updater).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct UpdateParser {
    base: Option<Iri<String>>,
}

/// A sequence of update operations that have been checked.
#[derive(Clone, Debug, Default)]
pub struct Update {
    pub(crate) steps: Vec<UpdateStep>,
    /// The first to declare a name wins.
    pub(crate) prefixes: Prefixes,
    files: Vec<PathBuf>,
    warnings: Vec<Diagnostic>,
}

/// One operation.
#[derive(Clone, Debug)]
pub struct UpdateStep {
    pub change: Change,
    pub is_silent: bool,
    /// Those of its `USING`s, if it has any.
    pub chosen_graphs: Option<ChosenGraphs>,
    /// The word that tells its form, in upper case.
    pub keyword: String,
    pub origin: Origin,
    /// `None` if it has no pattern.
    pub losses: Option<Arc<dyn Losses>>,
    pub file: Option<PathBuf>,
    /// The base IRI that the caller gave in place of that of the file.
    pub given_base: Option<Iri<String>>,
}

impl Update {
    /// The number of operations.
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// Whether there are no operations.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// What the parser found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The files that it was read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

impl UpdateParser {
    /// A parser for which the base IRI of a file is its own `file:` IRI.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the base IRI.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.base = Some(base_iri(iri)?);
        Ok(self)
    }

    /// Parses a text, which messages call `update`.
    pub fn parse_str(&self, text: &str) -> Result<Update> {
        self.parse_reader("update", text.as_bytes())
    }

    /// Parses a stream, which messages call `name`.
    pub fn parse_reader(&self, name: &str, reader: impl Read) -> Result<Update> {
        self.parse_source(Source::read(name, reader)?, None)
    }

    /// Parses a file, or the `.ru`, `.rq` and `.sparql` files of a folder in the order of their names.
    pub fn parse_file(&self, path: impl AsRef<Path>) -> Result<Update> {
        let path = path.as_ref();
        if !path.is_dir() {
            return self.parse_source(read_file(path)?, Some(path));
        }
        let mut update = Update::default();
        let mut report = Report::default();
        for entry in entries(path)? {
            if entry.is_dir() {
                let warning = Diagnostic::new(
                    Code::IgnoredRules,
                    format!("{} is not read", entry.display()),
                );
                report.push(
                    warning.note("only the files that are directly in a folder are its updates"),
                );
            } else if Notation::of_file(&entry) == Notation::Sparql {
                limits::check_imports(update.files.len())?;
                self.add(
                    Imports::read(&entry)?,
                    Some(&entry),
                    &mut update,
                    &mut report,
                );
            }
        }
        if update.files.is_empty() {
            let message = format!(
                "the folder {} has no `.ru`, `.rq` or `.sparql` file",
                path.display()
            );
            return Err(Diagnostic::new(Code::File, message).into());
        }
        update.warnings = report.finish()?;
        Ok(update)
    }

    pub(crate) fn parse_source(&self, source: Source, path: Option<&Path>) -> Result<Update> {
        let mut update = Update::default();
        let mut report = Report::default();
        self.add(source, path, &mut update, &mut report);
        update.warnings = report.finish()?;
        Ok(update)
    }

    fn add(&self, source: Source, path: Option<&Path>, update: &mut Update, report: &mut Report) {
        let document = Document::new(source);
        let names = Names {
            base: self.base.clone().or_else(|| file_iri(path?)),
            ..Names::default()
        };
        update.files.extend(path.map(Path::to_owned));
        with_stack(|| {
            let request = sparql::parse(&document.source, names, Surroundings::default(), report);
            _ = document.declarations.set(request.declarations.into());
            if request.operations.is_empty() && !report.has_errors() {
                let message = format!("{} has no operation", document.source.name);
                report.push(Diagnostic::new(Code::IgnoredRules, message));
            }
            for (name, namespace) in request.names.prefixes {
                update.prefixes.entry(name).or_insert(namespace);
            }
            for operation in request.operations {
                match self.step(&document, path, operation, report) {
                    Ok(step) => update.steps.push(step),
                    Err(error) => report.push(error),
                }
            }
        });
    }

    fn step(
        &self,
        document: &Arc<Document>,
        file: Option<&Path>,
        operation: Operation,
        report: &mut Report,
    ) -> Result<UpdateStep, Diagnostic> {
        let source = &document.source;
        operation.refuse(&[Reach::Service], source, |keyword| {
            Diagnostic::new(
                Code::NotInLanguage,
                format!("an update cannot have `{keyword}`"),
            )
            .note("nothing is fetched from the network")
        })?;
        let keyword = operation.keyword(source);
        let Form::Update(change) = operation.form else {
            let error = operation.error(
                source,
                Code::UnexpectedText,
                "expected an update, found a query",
            );
            return Err(
                error.advise("to add the triples of a `CONSTRUCT`, write `INSERT` in its place")
            );
        };
        let origin = Origin {
            document: Arc::clone(document),
            span: operation.span,
            base: operation.base.map(Arc::new),
            declared: operation.declared,
        };
        let losses = match &change {
            Change::Modify(modify) => Some(check(modify, operation.places, &origin, report)),
            _ => None,
        };
        Ok(UpdateStep {
            change,
            is_silent: operation.is_silent,
            chosen_graphs: operation.chosen_graphs,
            keyword,
            origin,
            losses,
            file: file.map(Path::to_owned),
            given_base: self.base.clone(),
        })
    }
}

/// Reports what a rule with the same pattern would be told, and returns what finds its lost solutions after a run.
fn check(modify: &Modify, places: Places, origin: &Origin, report: &mut Report) -> Arc<dyn Losses> {
    let quads = modify.delete.iter().chain(&modify.insert);
    let mut template = Vec::new();
    for quad in quads {
        template.push(quad.template.clone());
        // The name of a graph must be bound as a predicate must.
        if let Some(name) = &quad.graph {
            let mut with_name = quad.template.clone();
            with_name.triple.predicate = name.clone();
            template.push(with_name);
        }
    }
    let query = QueryBody {
        template,
        pattern: modify.pattern.clone(),
        places,
    };
    report.extend(never_bound(&origin.document.source, &query, &[]));
    let places = Arc::new(query.places);
    let body = ParsedBody::Sparql {
        pattern: query.pattern,
        places: Arc::clone(&places),
        classes: None,
        requirements: Vec::new(),
    };
    check_calls(
        &Rule::new(Vec::new(), body, origin.clone()),
        &Functions::default(),
        report,
    );
    let pattern = modify.pattern.clone();
    Arc::new(SparqlLosses { pattern, places })
}
