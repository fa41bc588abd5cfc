//! Datasets, and updates of them.

use crate::call::{Call, call};
use crate::errors::{Failure, Outcome, warn};
use crate::graph::Graph;
use crate::source::{ReadOptions, Source, parser_for, rdf_format};
use crate::terms::{PyTerm, QuadTable, graph_name, quad_table, quads_of, triple};
use pyo3::prelude::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::Quad;
use sparule::{DeniedWarnings, OperationStatistics, Question, UpdateParser, Updater};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

#[pyclass(frozen, module = "sparule._native")]
pub struct Dataset(Arc<sparule::Dataset>);

impl From<sparule::Dataset> for Dataset {
    /// An update or a run works on a clone, which must be cheap.
    fn from(dataset: sparule::Dataset) -> Self {
        Self(Arc::new(dataset.into_shared()))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct UpdateOptions {
    timeout: Option<f64>,
    threads: Option<usize>,
    now: Option<String>,
    deny: Vec<String>,
}

#[pyfunction]
pub fn may_read_named_graphs(query: &str) -> bool {
    Question::may_read_named_graphs(query.as_bytes())
}

/// What an update did.
#[pyclass(frozen, module = "sparule._native")]
pub struct Changes {
    added: Vec<Quad>,
    removed: Vec<Quad>,
    /// It is an error to ask for one with a term that RDF Patch cannot hold.
    patch: Result<Vec<u8>, String>,
    /// The fields of each [`OperationStatistics`], in order.
    #[pyo3(get)]
    statistics: Vec<(String, u64, u64, f64)>,
}

#[pymethods]
impl Dataset {
    /// The quads go in first and keep their labels. The blank nodes of each source stay apart from them.
    #[new]
    fn new(
        py: Python<'_>,
        quads: QuadTable,
        prefixes: BTreeMap<String, String>,
        sources: Vec<Source>,
        options: ReadOptions,
    ) -> Outcome<Self> {
        let (dataset, warnings) =
            call(py, move |stop| {
                let parser = options.parser()?.with_cancellation_token(stop);
                let mut dataset: sparule::Dataset = quads_of(&quads).collect::<Outcome<_>>()?;
                let mut warnings = Vec::new();
                for source in sources {
                    warnings.extend(match source {
                        Source::File(path) => parser.load_dataset_file(&mut dataset, path),
                        Source::Bytes(name, bytes) => parser_for(&name, &parser)
                            .load_dataset_reader(&mut dataset, &name, &bytes[..]),
                    }?);
                }
                // Other libraries allow names that Turtle does not.
                for (name, namespace) in &prefixes {
                    _ = dataset.declare_prefix(name, namespace);
                }
                Ok((dataset, warnings))
            })?;
        warn(py, &warnings)?;
        Ok(dataset.into())
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn prefixes(&self) -> BTreeMap<&str, &str> {
        self.0.default_graph().prefixes().collect()
    }

    fn blank_nodes(&self) -> Vec<PyTerm> {
        self.0.default_graph().blank_nodes().map(PyTerm).collect()
    }

    fn quads(&self, py: Python<'_>) -> QuadTable {
        py.detach(|| quad_table(self.0.iter()))
    }

    fn graph_names(&self) -> Vec<PyTerm> {
        self.0
            .graph_names()
            .map(|name| PyTerm(name.into()))
            .collect()
    }

    fn contains(&self, terms: [PyTerm; 3], graph: Option<PyTerm>) -> bool {
        let quad = || {
            Ok::<_, Failure>(
                triple(terms.map(|term| term.0))?.in_graph(graph_name(graph.as_ref())?),
            )
        };
        quad().is_ok_and(|quad| self.0.contains(&quad))
    }

    /// The merge of the chosen graphs, with the imports.
    fn merge(&self, py: Python<'_>, options: ReadOptions) -> Outcome<Graph> {
        let dataset = Arc::clone(&self.0);
        let (graph, warnings) = call(py, move |stop| {
            let graphs = options.graphs()?;
            let mut warnings = dataset.empty_graphs(&graphs);
            let mut graph = (*dataset).clone().into_graph(&graphs);
            warnings.extend(
                options
                    .parser()?
                    .with_cancellation_token(stop)
                    .load_imports(&mut graph)?,
            );
            Ok((graph, warnings))
        })?;
        warn(py, &warnings)?;
        Ok(graph.into())
    }

    fn serialize(&self, py: Python<'_>, format: Option<&str>) -> Outcome<Vec<u8>> {
        let dataset = Arc::clone(&self.0);
        let format = format.map_or(Ok(RdfFormat::TriG), rdf_format)?;
        let mut text = Vec::new();
        call(py, move |_| {
            Ok(dataset.write(format, &mut text).map(|()| text)?)
        })
    }

    /// Runs the updates of a source on a copy.
    fn update(
        &self,
        py: Python<'_>,
        source: Source,
        reading: ReadOptions,
        options: UpdateOptions,
    ) -> Outcome<(Self, Changes)> {
        let original = Arc::clone(&self.0);
        let call = Call {
            threads: options.threads.unwrap_or(0),
            is_awaited: false,
        };
        let (dataset, changes, warnings) = call.run(py, move |stop| {
            let update = parse_update(source, reading.base_iri.as_deref())?;
            let updater = options.updater(&reading)?.with_cancellation_token(stop);
            let mut dataset = (*original).clone();
            let changes = updater.apply(&update, &mut dataset)?;
            let warnings = [update.warnings(), changes.warnings()].concat();
            let changes = Changes::new(&changes);
            Ok((dataset, changes, warnings))
        })?;
        warn(py, &warnings)?;
        Ok((dataset.into(), changes))
    }
}

fn parse_update(source: Source, base: Option<&str>) -> Outcome<sparule::Update> {
    let mut parser = UpdateParser::new();
    if let Some(base) = base {
        parser = parser.with_base_iri(base)?;
    }
    Ok(match source {
        Source::File(path) => parser.parse_file(path)?,
        Source::Bytes(name, bytes) => parser.parse_reader(&name, &bytes[..])?,
    })
}

impl UpdateOptions {
    fn updater(self, reading: &ReadOptions) -> Outcome<Updater> {
        let mut updater = Updater::new()
            .with_file_imports()
            .with_data_parser(reading.parser_by_name())
            .with_denied_warnings(DeniedWarnings::new(&self.deny)?);
        for (iri, path) in &reading.imports {
            updater = updater.with_import(iri, path);
        }
        if let Some(seconds) = self.timeout {
            let timeout = Duration::try_from_secs_f64(seconds);
            updater =
                updater.with_timeout(timeout.map_err(|_| {
                    Failure::usage("`timeout` must be a positive number of seconds")
                })?);
        }
        if let Some(now) = &self.now {
            updater = updater.with_now(now)?;
        }
        Ok(updater)
    }
}

impl Changes {
    fn new(changes: &sparule::Changes<'_>) -> Self {
        let figures = |done: &OperationStatistics| {
            (
                done.operation.clone(),
                done.added,
                done.removed,
                done.time.as_secs_f64(),
            )
        };
        let mut patch = Vec::new();
        let written = changes.write_patch(&mut patch);
        Self {
            added: changes.added().collect(),
            removed: changes.removed().collect(),
            patch: written
                .map(|()| patch)
                .map_err(|error| error.diagnostics()[0].message().to_owned()),
            statistics: changes.operations().iter().map(figures).collect(),
        }
    }
}

#[pymethods]
impl Changes {
    fn added(&self) -> QuadTable {
        quad_table(self.added.iter().cloned())
    }

    fn removed(&self) -> QuadTable {
        quad_table(self.removed.iter().cloned())
    }

    fn patch(&self) -> Outcome<Vec<u8>> {
        self.patch.clone().map_err(Failure::usage)
    }
}
