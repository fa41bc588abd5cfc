//! A finished run, and the answers to questions about it.

use crate::call::Call;
use crate::dataset::Dataset;
use crate::errors::{Failure, Outcome, warn, with_keywords};
use crate::graph::Graph;
use crate::source::{choice, rdf_format};
use crate::terms::{PyTerm, Table, iri, table, triple};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sparule::cli::explain::Format;
use sparule::oxigraph::model::Triple;
use sparule::oxigraph::sparql::{QueryEvaluationError, QueryResults, QuerySolution};
use sparule::{Question, RuleStatistics, Statistics, Vocabulary, proof};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The fields of a [`RuleStatistics`], in order.
pub type RuleFigures = (String, u64, f64, u64, u64, u64);

pub fn figures(statistics: &Statistics) -> Vec<RuleFigures> {
    let row = |figures: RuleStatistics| {
        (
            figures.rule,
            figures.rounds,
            figures.time.as_secs_f64(),
            figures.inferred,
            figures.errors,
            figures.not_rdf,
        )
    };
    statistics.rules().map(row).collect()
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Inference {
    inner: Arc<Mutex<sparule::Inference>>,
    vocabulary: Vocabulary,
    call: Call,
    #[pyo3(get)]
    size: usize,
    #[pyo3(get)]
    statistics: Vec<RuleFigures>,
}

impl Inference {
    pub fn new(inference: sparule::Inference, program: &sparule::Program, call: Call) -> Self {
        let size = inference.inferred_len();
        let statistics = figures(inference.statistics());
        Self {
            vocabulary: program.vocabulary(inference.graph()),
            inner: Arc::new(Mutex::new(inference)),
            call,
            size,
            statistics,
        }
    }

    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sparule::Inference, &Vocabulary) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let inner = Arc::clone(&self.inner);
        let vocabulary = self.vocabulary.clone();
        self.call.run(py, move |stop| {
            let mut inference = inner.lock().unwrap_or_else(PoisonError::into_inner);
            inference.set_cancellation_token(stop);
            work(&mut inference, &vocabulary)
        })
    }
}

#[pymethods]
impl Inference {
    fn prefixes(&self) -> BTreeMap<&str, &str> {
        self.vocabulary.prefixes().collect()
    }

    fn triples(&self, py: Python<'_>) -> Outcome<Table> {
        self.with(py, |inference, _| Ok(table(inference.inferred())))
    }

    fn contains(&self, py: Python<'_>, terms: [PyTerm; 3]) -> bool {
        let is_inferred = |triple| {
            py.detach(|| {
                self.inner
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .is_inferred(&triple)
            })
        };
        triple(terms.map(|term| term.0)).is_ok_and(is_inferred)
    }

    fn graph(&self, py: Python<'_>) -> Outcome<Graph> {
        self.with(py, |inference, vocabulary| {
            Graph::with_prefixes(inference.graph().clone(), vocabulary)
        })
    }

    fn dataset(&self, py: Python<'_>, name: &str) -> Outcome<Dataset> {
        let name = iri(name)?;
        self.with(py, move |inference, _| {
            Ok(inference.to_dataset(&name)?.into())
        })
    }

    fn serialize(&self, py: Python<'_>, format: &str) -> Outcome<Vec<u8>> {
        let format = rdf_format(format)?;
        let mut text = Vec::new();
        self.with(py, move |inference, _| {
            Ok(inference.write_inferred(format, &mut text).map(|()| text)?)
        })
    }

    fn why(&self, py: Python<'_>, triple: TripleArgument) -> Outcome<Proof> {
        self.with(py, |inference, vocabulary| {
            Ok(inference.why(&triple.parse(vocabulary)?)?.into())
        })
    }

    fn query(&self, py: Python<'_>, text: String, is_sparql: bool) -> Outcome<Answer> {
        let (answer, warnings) = self.with(py, move |inference, vocabulary| {
            let question = question(vocabulary, &text, is_sparql)?;
            let warnings = question.check_graphs(inference.graph())?;
            Ok((Answer::new(inference.query(&question)?)?, warnings))
        })?;
        warn(py, &warnings)?;
        Ok(answer)
    }

    fn explain(&self, py: Python<'_>) -> Outcome<Explanation> {
        self.with(py, |inference, _| Ok(inference.explanation()?.into()))
    }
}

#[derive(FromPyObject)]
pub enum TripleArgument {
    Text(String),
    Terms([PyTerm; 3]),
}

impl TripleArgument {
    pub fn parse(self, vocabulary: &Vocabulary) -> Outcome<Triple> {
        match self {
            Self::Text(text) => Ok(vocabulary.parse_triple(&text)?),
            Self::Terms(terms) => triple(terms.map(|term| term.0)),
        }
    }
}

pub fn question(vocabulary: &Vocabulary, text: &str, is_sparql: bool) -> Outcome<Question> {
    Ok(if is_sparql {
        Question::sparql(vocabulary, "query", text.as_bytes())
    } else {
        Question::goal(vocabulary, text)
    }?)
}

#[derive(IntoPyObject)]
pub enum Answer {
    Boolean(bool),
    Solutions(Vec<String>, Vec<Vec<Option<PyTerm>>>),
    Triples(Graph),
}

impl Answer {
    pub fn new(results: QueryResults<'_>) -> Outcome<Self> {
        let row = |solution: QuerySolution| {
            solution
                .values()
                .iter()
                .map(|term| term.clone().map(PyTerm))
                .collect()
        };
        let answer: Result<_, QueryEvaluationError> = match results {
            QueryResults::Boolean(answer) => Ok(Self::Boolean(answer)),
            QueryResults::Graph(triples) => triples
                .collect::<Result<_, _>>()
                .map(|graph: sparule::Graph| Self::Triples(graph.into())),
            QueryResults::Solutions(solutions) => {
                let names = solutions
                    .variables()
                    .iter()
                    .map(|variable| variable.as_str().to_owned())
                    .collect();
                solutions
                    .map(|solution| solution.map(row))
                    .collect::<Result<_, _>>()
                    .map(|rows| Self::Solutions(names, rows))
            }
        };
        answer.map_err(|cause| Failure::from(PyRuntimeError::new_err(cause.to_string())))
    }
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Explanation(sparule::explanation::Explanation);

impl From<sparule::explanation::Explanation> for Explanation {
    fn from(mut explanation: sparule::explanation::Explanation) -> Self {
        explanation.warnings = with_keywords(&explanation.warnings);
        Self(explanation)
    }
}

#[pymethods]
impl Explanation {
    fn serialize(&self, py: Python<'_>, format: &str) -> Outcome<String> {
        let format = choice::<Format>("format", format)?.into();
        Ok(py.detach(|| self.0.write(format)))
    }
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Proof(sparule::Proof);

impl From<sparule::Proof> for Proof {
    fn from(mut proof: sparule::Proof) -> Self {
        proof.set_warnings(with_keywords(proof.warnings()));
        Self(proof)
    }
}

/// The title of a rule, and the values of its variables.
type Application = (String, Vec<(String, PyTerm)>);
/// The triple, its source, the rule, the premises, the conditions, and what is absent.
type Step = (
    PyTerm,
    String,
    Option<Application>,
    Vec<usize>,
    Vec<String>,
    Vec<String>,
);

fn application(applied: &proof::Application) -> Application {
    (
        applied.title.clone(),
        applied
            .bindings
            .iter()
            .map(|(name, term)| (name.clone(), PyTerm(term.clone())))
            .collect(),
    )
}

#[pymethods]
impl Proof {
    fn holds(&self) -> bool {
        self.0.holds()
    }

    fn steps(&self) -> Vec<Step> {
        let step = |proved: &proof::Step| {
            let triple = PyTerm(proved.triple.clone().into());
            let source = format!("{:?}", proved.source).to_lowercase();
            let rule = proved.application.as_ref().map(application);
            (
                triple,
                source,
                rule,
                proved.premises.clone(),
                proved.conditions.clone(),
                proved.absent.clone(),
            )
        };
        self.0.steps().iter().map(step).collect()
    }

    /// The rule, the element that fails, and the reason.
    fn failures(&self) -> Vec<(Application, Option<String>, String)> {
        let failure = |failed: &proof::Failure| {
            (
                application(&failed.application),
                failed.element.clone(),
                failed.reason.clone(),
            )
        };
        self.0.failures().iter().map(failure).collect()
    }

    fn serialize(&self, format: &str) -> Outcome<String> {
        Ok(choice::<sparule::cli::why::Format>("format", format)?.write(&self.0))
    }
}
