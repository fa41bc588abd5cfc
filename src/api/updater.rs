//! Runs an [`Update`] on a [`Dataset`].

use crate::algebra::parse_now;
use crate::diagnostic::{DeniedWarnings, Result};
use crate::engine::Limits;
use crate::frontend::Update;
use crate::frontend::sparql::Change;
use crate::graph::Dataset;
use crate::limits::with_stack;
use crate::rdf::DataParser;
use crate::update::{Changes, Loader, UpdateOptions, apply};
use oxigraph::model::Literal;
use oxigraph::sparql::CancellationToken;
use oxsdatatypes::DateTime;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

/// Runs the operations of an [`Update`] once each, in order. Literals stay as they were written.
///
/// ```
/// use sparule::oxigraph::io::RdfFormat;
/// use sparule::{DataParser, Dataset, UpdateParser, Updater};
///
/// let mut dataset = Dataset::new();
/// DataParser::new().load_dataset_reader(&mut dataset, "data", "<urn:a> <urn:old> 1.50 .".as_bytes())?;
/// let update = UpdateParser::new().parse_str("DELETE { ?s <urn:old> ?v } INSERT { ?s <urn:new> ?v } WHERE { ?s <urn:old> ?v }")?;
/// assert_eq!(Updater::new().apply(&update, &mut dataset)?.added().count(), 1);
///
/// let mut text = Vec::new();
/// dataset.write(RdfFormat::Turtle, &mut text)?;
/// assert_eq!(text, b"<urn:a> <urn:new> 1.50 .\n");
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Updater {
    loader: Loader,
    limits: Limits,
    now: Option<Literal>,
    denied: DeniedWarnings,
}

impl Updater {
    /// An updater without limits, for which every `LOAD` fails.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `LOAD` read any file that a `file:` IRI names.
    pub fn with_file_imports(mut self) -> Self {
        self.loader.files.allow_file_iris = true;
        self
    }

    /// Makes `LOAD <iri>` read the file at `path`.
    pub fn with_import(mut self, iri: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.loader.files.mapped.insert(iri.into(), path.into());
        self
    }

    /// Sets how `LOAD` reads a file. The base IRI is always the one that is loaded.
    pub fn with_data_parser(mut self, parser: DataParser) -> Self {
        self.loader.parser = parser;
        self
    }

    /// Fails when an update takes longer than this.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// Fails soon after the token is cancelled.
    pub fn with_cancellation_token(mut self, token: CancellationToken) -> Self {
        self.limits.cancellation = token;
        self
    }

    /// Sets the value of `NOW()` to an `xsd:dateTime`. It is otherwise the time at which an update starts.
    pub fn with_now(mut self, date_time: &str) -> Result<Self> {
        self.now = Some(parse_now(date_time)?);
        Ok(self)
    }

    /// Fails if the update or its run has one of these warnings.
    pub fn with_denied_warnings(mut self, denied: DeniedWarnings) -> Self {
        self.denied = denied;
        self
    }

    /// The files that the `LOAD`s of an update would read.
    pub fn loaded_files(&self, update: &Update) -> Vec<PathBuf> {
        let files = update.steps.iter().filter_map(|step| match &step.change {
            Change::Load { source, .. } => self.loader.locate(source, step).ok(),
            _ => None,
        });
        files.collect()
    }

    /// Changes a dataset. If any operation fails, the dataset has the quads that it had.
    pub fn apply<'a>(&self, update: &Update, dataset: &'a mut Dataset) -> Result<Changes<'a>> {
        with_stack(|| {
            self.limits.watch(|stop| {
                let options = UpdateOptions {
                    loader: &self.loader,
                    denied: &self.denied,
                    now: self.now.clone().unwrap_or_else(|| DateTime::now().into()),
                    stop,
                };
                apply(update, dataset, &options)
            })
        })
    }
}

impl fmt::Debug for Updater {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Updater").finish_non_exhaustive()
    }
}
