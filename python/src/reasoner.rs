use crate::call::{Call, call_back};
use crate::errors::{Failure, Outcome, warn, with_keywords};
use crate::graph::Graph;
use crate::inference::{Answer, Inference, Proof, RuleFigures, TripleArgument, figures, question};
use crate::maintainer::Maintainer;
use crate::rules::Program;
use crate::shacl::{Report, Shapes};
use crate::source::choice;
use crate::sql::{Engine, Tables, tables_of};
use crate::terms::iri;
use pyo3::prelude::*;
use sparule::Graphs;
use sparule::cli::connection::TargetName;
use sparule::cli::infer::EngineName;
use sparule::cli::shacl::SeverityName;
use sparule::shacl::Validator;
use sparule::sql::SqlEngine;
use std::collections::BTreeMap;
use std::num::NonZeroU16;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

#[pyclass(frozen, module = "sparule._native")]
pub struct Reasoner {
    reasoner: sparule::Reasoner,
    program: sparule::Program,
    denied: sparule::DeniedWarnings,
    call: Call,
}

impl Reasoner {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: Call,
        work: impl FnOnce(sparule::Reasoner) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let reasoner = self.reasoner.clone();
        call.run(py, move |stop| work(reasoner.with_cancellation_token(stop)))
    }

    /// `work` gets a copy of the graph.
    fn on_graph<T: Send + 'static>(
        &self,
        py: Python<'_>,
        graph: &Graph,
        work: impl FnOnce(sparule::Reasoner, sparule::Graph, sparule::Vocabulary) -> Outcome<T>
        + Send
        + 'static,
    ) -> Outcome<T> {
        let doubts = py.detach(|| self.program.compare_namespaces(&graph.0));
        self.denied.check(&doubts)?;
        warn(py, &doubts)?;
        let vocabulary = self.program.vocabulary(&graph.0);
        let graph = Arc::clone(&graph.0);
        self.run(py, self.call, move |reasoner| {
            work(reasoner, Arc::unwrap_or_clone(graph), vocabulary)
        })
    }
}

/// The data of a validation.
#[derive(FromPyObject)]
enum Validated<'py> {
    Graph(PyRef<'py, Graph>),
    Maintainer(PyRef<'py, Maintainer>),
}

fn hiding(
    reasoner: sparule::Reasoner,
    names: &[String],
    vocabulary: &sparule::Vocabulary,
) -> Outcome<sparule::Reasoner> {
    names.iter().try_fold(reasoner, |reasoner, name| {
        Ok(reasoner.with_hidden_predicate(vocabulary.parse_iri(name)?))
    })
}

#[pymethods]
impl Reasoner {
    #[new]
    #[pyo3(signature = (program, *, max_rounds=None, max_triples=None, timeout=None, threads=None, now=None, deny=Vec::new()))]
    fn new(
        program: &Program,
        max_rounds: Option<u64>,
        max_triples: Option<u64>,
        timeout: Option<f64>,
        threads: Option<NonZeroU16>,
        now: Option<&str>,
        deny: Vec<String>,
    ) -> Outcome<Self> {
        let denied = sparule::DeniedWarnings::new(deny)?;
        let mut reasoner = sparule::Reasoner::new(&program.0).with_denied_warnings(denied.clone());
        if let Some(rounds) = max_rounds {
            reasoner = reasoner.with_max_rounds(rounds);
        }
        if let Some(triples) = max_triples {
            reasoner = reasoner.with_max_triples(triples);
        }
        if let Some(seconds) = timeout {
            let timeout = Duration::try_from_secs_f64(seconds)
                .ok()
                .filter(|_| seconds > 0.0 && seconds < 1e9);
            let timeout = timeout
                .ok_or_else(|| Failure::usage("`timeout` must be a positive number of seconds"))?;
            reasoner = reasoner.with_timeout(timeout);
        }
        if let Some(now) = now {
            reasoner = reasoner.with_now(now)?;
        }
        let call = Call {
            threads: threads.map_or(0, |threads| threads.get().into()),
            is_awaited: false,
        };
        Ok(Self {
            reasoner,
            program: program.0.clone(),
            denied,
            call,
        })
    }

    fn infer(
        &self,
        py: Python<'_>,
        graph: &Graph,
        engine: &str,
        hide: Vec<String>,
    ) -> Outcome<Inference> {
        let engine = choice::<EngineName>("engine", engine)?.into();
        let inference = self.on_graph(py, graph, move |reasoner, graph, vocabulary| {
            Ok(hiding(reasoner, &hide, &vocabulary)?
                .with_engine(engine)
                .infer(graph)?)
        })?;
        warn(py, inference.statistics().warnings())?;
        Ok(Inference::new(inference, &self.program, self.call))
    }

    fn maintain(&self, py: Python<'_>, graph: &Graph, hide: Vec<String>) -> Outcome<Maintainer> {
        let maintainer = self.on_graph(py, graph, move |reasoner, graph, vocabulary| {
            Ok(sparule::Maintainer::new(
                &hiding(reasoner, &hide, &vocabulary)?,
                graph,
            )?)
        })?;
        warn(py, maintainer.warnings())?;
        Ok(Maintainer::new(maintainer, self.call))
    }

    fn why(&self, py: Python<'_>, graph: &Graph, triple: TripleArgument) -> Outcome<Proof> {
        let proof = self.on_graph(py, graph, |reasoner, graph, vocabulary| {
            Ok(reasoner.why(graph, &triple.parse(&vocabulary)?)?)
        })?;
        warn(py, proof.warnings())?;
        Ok(proof.into())
    }

    fn query(
        &self,
        py: Python<'_>,
        graph: &Graph,
        text: String,
        is_sparql: bool,
    ) -> Outcome<Answer> {
        let (answer, warnings) = self.on_graph(py, graph, move |reasoner, graph, vocabulary| {
            let question = question(&vocabulary, &text, is_sparql)?;
            let (results, warnings) = reasoner.query_with_warnings(graph, &question)?;
            Ok((Answer::new(results)?, warnings))
        })?;
        warn(py, &warnings)?;
        Ok(answer)
    }

    /// `embedding` has whether the shapes are data too, and whether the two share the labels of blank nodes.
    fn validate(
        &self,
        py: Python<'_>,
        shapes: &Shapes,
        data: Validated<'_>,
        embedding: (bool, bool),
        fail_on: &str,
        proves: bool,
    ) -> Outcome<Report> {
        let (shapes_as_data, shares_labels) = embedding;
        let mut validator = Validator::new(&shapes.0)
            .failing_on(choice::<SeverityName>("severity", fail_on)?.into());
        if shapes_as_data {
            validator = validator.with_shapes_as_data();
        }
        if shares_labels {
            validator = validator.with_shared_labels();
        }
        if proves {
            validator = validator.with_proofs();
        }
        let mut report = match data {
            Validated::Graph(graph) => self.on_graph(py, &graph, move |reasoner, mut graph, _| {
                Ok(validator.with_reasoner(|_| reasoner).validate(&mut graph)?)
            }),
            Validated::Maintainer(maintainer) => {
                let maintainer = maintainer.shared();
                self.run(py, self.call, move |reasoner| {
                    let mut maintainer = maintainer.lock().unwrap_or_else(PoisonError::into_inner);
                    Ok(maintainer.validate(&validator.with_reasoner(|_| reasoner))?)
                })
            }
        }?;
        warn(py, report.warnings())?;
        report.set_warnings(with_keywords(report.warnings()));
        Ok(Report(report))
    }

    fn infer_on_endpoint(
        &self,
        py: Python<'_>,
        endpoint: &Endpoint,
        graphs: (Vec<String>, String),
        replace: bool,
        hide: Vec<String>,
        verify: bool,
    ) -> Outcome<Vec<RuleFigures>> {
        let mut endpoint = endpoint.0.clone();
        if verify {
            endpoint = endpoint.with_verification();
        }
        let graphs = graphs_of(&graphs.0, &graphs.1)?;
        let graphs = if replace { graphs.replace() } else { graphs };
        let vocabulary = self.program.vocabulary(&sparule::Graph::new());
        let statistics = self.run(
            py,
            Call {
                is_awaited: true,
                ..self.call
            },
            move |reasoner| {
                Ok(hiding(reasoner, &hide, &vocabulary)?.infer_on_endpoint(&endpoint, &graphs)?)
            },
        )?;
        warn(py, statistics.warnings())?;
        Ok(figures(&statistics))
    }

    /// `progress` is called with the step, the number of steps, the round, and the triples so far.
    fn infer_on_sql(
        &self,
        py: Python<'_>,
        engine: &Bound<'_, PyAny>,
        tables: Tables,
        hide: Vec<String>,
        progress: Option<Py<PyAny>>,
    ) -> Outcome<Vec<RuleFigures>> {
        let engine = Engine::new(engine)?;
        let vocabulary = self.program.vocabulary(&sparule::Graph::new());
        let call = Call {
            threads: 1,
            is_awaited: true,
        };
        let statistics = self.run(py, call, move |reasoner| {
            let mut reasoner = hiding(reasoner, &hide, &vocabulary)?;
            if let Some(progress) = progress {
                reasoner = reasoner.on_progress(move |now| {
                    let figures = (now.step, now.steps, now.round, now.inferred);
                    call_back(|py| progress.call1(py, figures));
                });
            }
            Ok(reasoner.infer_on_sql(&engine, &tables_of(tables))?)
        })?;
        warn(py, statistics.warnings())?;
        Ok(figures(&statistics))
    }

    fn dry_run_on_sql(
        &self,
        py: Python<'_>,
        engine: &Bound<'_, PyAny>,
        tables: Tables,
        hide: Vec<String>,
    ) -> Outcome<String> {
        let dialect = Engine::new(engine)?.dialect();
        let vocabulary = self.program.vocabulary(&sparule::Graph::new());
        self.run(py, self.call, move |reasoner| {
            let reasoner = hiding(reasoner, &hide, &vocabulary)?;
            Ok(reasoner.dry_run_on_sql(dialect, &tables_of(tables))?)
        })
    }

    fn pull(&self, py: Python<'_>, endpoint: &Endpoint, graphs: Vec<String>) -> Outcome<Graph> {
        let endpoint = endpoint.0.clone();
        let graphs = graphs
            .iter()
            .map(|name| iri(name))
            .collect::<Outcome<Vec<_>>>()?;
        let (graph, warnings) = self.run(py, self.call, move |reasoner| {
            Ok(reasoner.pull(&endpoint, &graphs)?)
        })?;
        warn(py, &warnings)?;
        Ok(Graph::from(graph))
    }
}

pub fn graphs_of(input: &[String], into: &str) -> Outcome<Graphs> {
    input
        .iter()
        .try_fold(Graphs::new(iri(into)?), |graphs, name| {
            Ok(graphs.with_input(iri(name)?))
        })
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Endpoint(sparule::Endpoint);

#[pymethods]
impl Endpoint {
    #[new]
    fn new(
        url: &str,
        update_url: Option<&str>,
        target: Option<&str>,
        auth: Option<(String, String)>,
        token: Option<&str>,
        headers: BTreeMap<String, String>,
        ca_certificates: Option<&[u8]>,
    ) -> Outcome<Self> {
        let mut endpoint = sparule::Endpoint::new(url)?;
        if let Some(url) = update_url {
            endpoint = endpoint.with_update_url(url)?;
        }
        if let Some(name) = target {
            endpoint = endpoint.with_target(choice::<TargetName>("target", name)?.into());
        }
        endpoint = match (auth, token) {
            (Some(_), Some(_)) => return Err(Failure::usage("both `auth` and `token` are given")),
            (Some((user, password)), None) => endpoint.with_basic_auth(&user, &password)?,
            (None, Some(token)) => endpoint.with_bearer_token(token)?,
            (None, None) => endpoint,
        };
        if let Some(pem) = ca_certificates {
            endpoint = endpoint.with_ca_certificates(pem)?;
        }
        Ok(Self(
            headers
                .iter()
                .try_fold(endpoint, |endpoint, (name, value)| {
                    endpoint.with_header(name, value)
                })?,
        ))
    }
}
