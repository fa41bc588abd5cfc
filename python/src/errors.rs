//! Hands errors and warnings to `sparule._errors`.

use pyo3::prelude::*;
use sparule::{Diagnostic, Setting, Spelling};

pyo3::import_exception!(sparule._errors, UsageError);

const MODULE: &str = "sparule._errors";

/// How Python spells each setting that the library's advice names.
fn keyword(setting: &Setting) -> Spelling {
    match setting {
        Setting::Relaxed => Spelling::Argument("relaxed=True".into()),
        Setting::ExternalFunction => Spelling::Argument("custom_functions={IRI: function}".into()),
        Setting::Lenient => Spelling::Argument("lenient=True".into()),
        Setting::DataFormat => Spelling::Argument("format=".into()),
        Setting::DataGraph => Spelling::Argument("graphs=".into()),
        Setting::Dataset => Spelling::Call("sparule.Dataset".into()),
        Setting::IntoGraph => Spelling::Call("Inference.to_dataset".into()),
        Setting::Update => Spelling::Call("sparule.update".into()),
        Setting::BasicAuth => Spelling::Argument("auth=(USER, PASSWORD)".into()),
        Setting::BearerToken => Spelling::Argument("token=".into()),
        Setting::CaCertificates => Spelling::Argument("ca_cert=".into()),
        Setting::Header => Spelling::Argument("headers=".into()),
        Setting::UpdateUrl => Spelling::Argument("update_url=".into()),
        Setting::Replace => Spelling::Argument("replace=True".into()),
        Setting::InputGraph => Spelling::Argument("graphs=".into()),
        Setting::Why => Spelling::Call("Inference.why".into()),
        Setting::Goal => Spelling::Call("sparule.query".into()),
        Setting::Endpoint => Spelling::Call("sparule.infer_on_endpoint".into()),
        Setting::Pull => Spelling::Call("sparule.pull".into()),
        Setting::MaxRounds => Spelling::Argument("max_rounds=".into()),
        Setting::MaxTriples => Spelling::Argument("max_triples=".into()),
        Setting::Timeout => Spelling::Argument("timeout=".into()),
        Setting::Strict => Spelling::Argument("strict=True".into()),
        Setting::RulesAsData => Spelling::Argument("as_data=True".into()),
        Setting::ShapesAsData => Spelling::Argument("shapes_as_data=True".into()),
        Setting::Shapes => Spelling::Call("sparule.Shapes".into()),
        Setting::Schema => Spelling::Call("sparule.validate".into()),
        Setting::LaterStage => Spelling::Call("Rules.then".into()),
        Setting::SameStage => Spelling::Call("Rules([FIRST, SECOND])".into()),
        Setting::Once => Spelling::Argument("once=True".into()),
        Setting::ToSrl => Spelling::Call("Rules.serialize".into()),
        Setting::ExportGraphs => Spelling::Argument("graphs=` and `into=".into()),
        Setting::Now => Spelling::Argument("now=".into()),
        Setting::Hide(name) => Spelling::Argument(format!("hide=['{name}']")),
        Setting::Import(iri) => Spelling::Argument(format!("imports={{'{iri}': PATH}}")),
        Setting::Target(name) => Spelling::Argument(format!("target='{}'", name.to_lowercase())),
    }
}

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
            Failure::Library(error) => Python::attach(|py| {
                exception(py, &error).map_or_else(|failure| failure, Self::from_value)
            }),
        }
    }
}

fn exception<'py>(py: Python<'py>, error: &sparule::Error) -> PyResult<Bound<'py, PyAny>> {
    let arguments = (
        format!("{:?}", error.kind()),
        diagnostics(py, error.diagnostics())?,
    );
    py.import(MODULE)?.call_method1("error", arguments)
}

pub fn warn<'a>(
    py: Python<'_>,
    warnings: impl IntoIterator<Item = &'a Diagnostic>,
) -> PyResult<()> {
    py.import(MODULE)?
        .call_method1("warn", (diagnostics(py, warnings)?,))
        .map(drop)
}

/// The same, with advice in the terms of Python.
pub fn with_keywords(diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    let copies = diagnostics.iter().cloned();
    copies.map(|copy| copy.with_spelling(keyword)).collect()
}

pub fn diagnostics<'a, 'py>(
    py: Python<'py>,
    diagnostics: impl IntoIterator<Item = &'a Diagnostic>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let class = py.import(MODULE)?.getattr("Diagnostic")?;
    let mut converted = Vec::new();
    for diagnostic in diagnostics {
        let diagnostic = diagnostic.clone().with_spelling(keyword);
        let place = diagnostic.location();
        let file = place.map(sparule::Location::file);
        let line = place.map(sparule::Location::line);
        let column = place.map(sparule::Location::column);
        converted.push(class.call1((
            diagnostic.code(),
            diagnostic.message(),
            diagnostic.help(),
            file,
            line,
            column,
            diagnostic.to_string(),
        ))?);
    }
    Ok(converted)
}
