//! Validation against SHACL shapes.

use crate::call::call;
use crate::errors::{Outcome, diagnostics};
use crate::graph::Graph;
use crate::rules::{Functions, Program, RuleSet, checker, rule_parser, rule_source};
use crate::source::{Imports, Source};
use crate::terms::PyTerm;
use pyo3::prelude::*;
use sparule::shacl::{ShapesParser, TextOptions, ValidationResult};

#[pyclass(frozen, module = "sparule._native")]
pub struct Shapes(pub sparule::shacl::Shapes);

#[pymethods]
impl Shapes {
    /// `reading` has the base IRI, the imports, and whether rules make one pass. `checking` has whether `SET` may be
    /// recursive, and the functions.
    #[new]
    fn new(
        py: Python<'_>,
        sources: Vec<(Source, Option<String>)>,
        reading: (Option<String>, Imports, bool),
        checking: (bool, Functions),
        rules: Option<&RuleSet>,
        infer: bool,
    ) -> Outcome<Self> {
        let (base_iri, imports, once) = reading;
        let (relaxed, functions) = checking;
        let mut parser = ShapesParser::new()
            .with_rule_parser(rule_parser(base_iri.as_deref(), imports, false, once)?)
            .with_checker(checker(relaxed, functions)?);
        if let Some(rules) = rules {
            parser = parser.with_rules(rules.0.clone());
        }
        if infer {
            parser = parser.with_inference();
        }
        call(py, move |_| {
            let sources = sources
                .iter()
                .map(|(source, format)| rule_source(source, format.as_deref()));
            Ok(Self(
                parser.parse_all(sources.collect::<Outcome<Vec<_>>>()?)?,
            ))
        })
    }

    fn program(&self) -> Program {
        Program(self.0.program().clone())
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        diagnostics(py, self.0.warnings())
    }
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Report(pub sparule::shacl::Report);

/// A result, as a dictionary.
#[derive(IntoPyObject)]
struct Found {
    focus_node: PyTerm,
    path: Option<String>,
    value: Option<PyTerm>,
    severity: PyTerm,
    source_shape: PyTerm,
    component: PyTerm,
    source_constraint: Option<PyTerm>,
    messages: Vec<PyTerm>,
    inferred: Option<PyTerm>,
    details: Vec<Self>,
}

impl From<&ValidationResult> for Found {
    fn from(result: &ValidationResult) -> Self {
        Self {
            focus_node: PyTerm(result.focus_node().clone()),
            path: result.path(),
            value: result.value().cloned().map(PyTerm),
            severity: PyTerm(result.severity_iri().clone().into()),
            source_shape: PyTerm(result.source_shape().clone()),
            component: PyTerm(result.component().clone().into()),
            source_constraint: result.source_constraint().cloned().map(PyTerm),
            messages: result
                .messages()
                .into_iter()
                .map(|message| PyTerm(message.into()))
                .collect(),
            inferred: result
                .inferred()
                .map(|triple| PyTerm(triple.clone().into())),
            details: result.details().iter().map(Self::from).collect(),
        }
    }
}

#[pymethods]
impl Report {
    fn conforms(&self) -> bool {
        self.0.conforms()
    }

    fn results(&self) -> Vec<Found> {
        self.0.results().iter().map(Found::from).collect()
    }

    fn text(&self, shows_all: bool) -> String {
        let options = TextOptions::default();
        self.0
            .to_text(&if shows_all { options.all() } else { options })
    }

    fn json(&self) -> String {
        self.0.to_json()
    }

    fn html(&self) -> String {
        self.0.to_html()
    }

    fn graph(&self) -> Graph {
        self.0.to_graph().into()
    }
}
