//! Hands errors and warnings to `sparule._errors`.

use crate::cli::advice;
use pyo3::prelude::*;
use sparule::Diagnostic;

pyo3::import_exception!(sparule._errors, UsageError);

const MODULE: &str = "sparule._errors";

/// What stands in Python for each call that the library's help names.
const KEYWORDS: &[(&str, &str)] = &[
    ("Checker::relaxed", "relaxed=True"),
    ("Checker::with_external_function", "custom_functions={IRI: function}"),
    ("DataParser::lenient", "lenient=True"),
    ("DataParser::with_default_format", "format="),
    ("DataParser::with_graph", "graphs="),
    ("Endpoint::with_basic_auth", "auth=(USER, PASSWORD)"),
    ("Endpoint::with_bearer_token", "token="),
    ("Endpoint::with_ca_certificates", "ca_cert="),
    ("Endpoint::with_header", "headers="),
    ("Endpoint::with_update_url", "update_url="),
    ("Graphs::replace", "replace=True"),
    ("Graphs::with_input", "graphs="),
    ("Inference::why", "Inference.why"),
    ("Question::goal", "sparule.query"),
    ("Reasoner::infer_on_endpoint", "sparule.infer_on_endpoint"),
    ("Reasoner::pull", "sparule.pull"),
    ("Reasoner::with_max_rounds", "max_rounds="),
    ("Reasoner::with_max_triples", "max_triples="),
    ("Reasoner::with_timeout", "timeout="),
    ("RuleParser::strict", "strict=True"),
    ("RuleSet::rules_as_data", "as_data=True"),
    ("RuleSet::then", "Rules.then"),
    ("RuleSet::to_srl", "Rules.serialize"),
    ("Translator::with_graphs", "graphs=` and `into="),
    ("Translator::with_now", "now="),
    ("with_import(IRI, PATH)", "imports={'IRI': PATH}"),
    ("with_target(Target::Virtuoso)", "target='virtuoso'"),
];

pub type Outcome<T> = Result<T, Failure>;

/// Unlike an exception of our classes, this can be made without the GIL.
pub enum Failure {
    Library(sparule::Error),
    Python(PyErr),
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        UsageError::new_err(message.into()).into()
    }
}

impl From<sparule::Error> for Failure {
    fn from(error: sparule::Error) -> Self {
        Self::Library(error)
    }
}

impl From<PyErr> for Failure {
    fn from(exception: PyErr) -> Self {
        Self::Python(exception)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Python(exception) => exception,
            Failure::Library(error) => {
                Python::attach(|py| exception(py, &error).map_or_else(|own| own, Self::from_value))
            }
        }
    }
}

fn exception<'py>(py: Python<'py>, error: &sparule::Error) -> PyResult<Bound<'py, PyAny>> {
    let arguments = (format!("{:?}", error.kind()), diagnostics(py, error.diagnostics())?);
    py.import(MODULE)?.call_method1("error", arguments)
}

pub fn warn<'a>(py: Python<'_>, warnings: impl IntoIterator<Item = &'a Diagnostic>) -> PyResult<()> {
    py.import(MODULE)?.call_method1("warn", (diagnostics(py, warnings)?,)).map(drop)
}

pub fn diagnostics<'a, 'py>(
    py: Python<'py>,
    diagnostics: impl IntoIterator<Item = &'a Diagnostic>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let class = py.import(MODULE)?.getattr("Diagnostic")?;
    let convert = |diagnostic| {
        let own = advice::reworded(diagnostic, KEYWORDS);
        let place = own.location();
        let (file, line, column) = (place.map(|at| at.file()), place.map(|at| at.line()), place.map(|at| at.column()));
        class.call1((own.code(), own.message(), own.help(), file, line, column, own.to_string()))
    };
    diagnostics.into_iter().map(convert).collect()
}
