use crate::call::{call, call_back};
use crate::errors::{Outcome, diagnostics, warn};
use crate::inference::Explanation;
use crate::reasoner::graphs_of;
use crate::source::{Imports, Source, choice, rdf_format};
use crate::terms::{PyTerm, iri};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use sparule::cli::connection::TargetName;
use sparule::oxigraph::model::Term;
use sparule::{Checker, PlanQuery, PlanStep, RuleParser, RuleSource, Translator};
use std::collections::BTreeMap;

#[pyclass(frozen, module = "sparule._native")]
pub struct RuleSet(pub sparule::RuleSet);

#[pymethods]
impl RuleSet {
    #[new]
    fn new(
        py: Python<'_>,
        sources: Vec<(Source, Option<String>)>,
        base_iri: Option<&str>,
        imports: Imports,
        strict: bool,
        once: bool,
    ) -> Outcome<Self> {
        let parser = rule_parser(base_iri, imports, strict, once)?;
        call(py, move |_| {
            let sources = sources
                .iter()
                .map(|(source, format)| rule_source(source, format.as_deref()));
            Ok(Self(
                parser.parse_all(sources.collect::<Outcome<Vec<_>>>()?)?,
            ))
        })
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn language(&self) -> String {
        format!("{:?}", self.0.language()).to_lowercase()
    }

    fn as_data(&self) -> Outcome<Self> {
        Ok(Self(self.0.clone().rules_as_data()?))
    }

    fn then(&self, later: &Self) -> Self {
        Self(self.0.clone().then(later.0.clone()))
    }

    fn serialize(&self, py: Python<'_>, format: &str) -> Outcome<String> {
        let set = self.0.clone();
        let format = (format != "srl").then(|| rdf_format(format)).transpose()?;
        let (text, warnings) = call(py, move |_| {
            let text = format.map_or_else(|| Ok(set.to_srl()), |format| set.to_rdf(format))?;
            Ok((
                text,
                Vec::from_iter(
                    set.migrate()
                        .warnings()
                        .iter()
                        .skip(set.warnings().len())
                        .cloned(),
                ),
            ))
        })?;
        warn(py, &warnings)?;
        Ok(text)
    }

    fn check(&self, py: Python<'_>, relaxed: bool, functions: Functions) -> Outcome<Program> {
        let checker = checker(relaxed, functions)?;
        let set = self.0.clone();
        call(py, move |_| Ok(Program(checker.check(set)?)))
    }
}

/// A function that is `None` is one of the store's.
pub type Functions = BTreeMap<String, Option<Py<PyAny>>>;

pub fn rule_parser(
    base_iri: Option<&str>,
    imports: Imports,
    strict: bool,
    once: bool,
) -> Outcome<RuleParser> {
    let mut parser = RuleParser::new().with_file_imports();
    parser = imports
        .into_iter()
        .fold(parser, |parser, (iri, path)| parser.with_import(iri, path));
    if strict {
        parser = parser.strict();
    }
    if let Some(base) = base_iri {
        parser = parser.with_base_iri(base)?;
    }
    if once {
        parser = parser.once();
    }
    Ok(parser)
}

pub fn checker(relaxed: bool, functions: Functions) -> Outcome<Checker> {
    let mut checker = if relaxed {
        Checker::new().relaxed()
    } else {
        Checker::new()
    };
    for (name, function) in functions {
        checker = match function {
            Some(function) => {
                checker.with_custom_function(iri(&name)?, move |terms| apply(&function, terms))
            }
            None => checker.with_external_function(iri(&name)?),
        };
    }
    Ok(checker)
}

pub fn rule_source<'a>(source: &'a Source, format: Option<&str>) -> Outcome<RuleSource<'a>> {
    let source = match source {
        Source::Bytes(name, bytes) => RuleSource::reader(name, &bytes[..]),
        Source::File(path) => match path.to_str().filter(|name| name.starts_with("builtin:")) {
            Some(name) => RuleSource::builtin(name),
            None => RuleSource::file(path),
        },
    };
    Ok(match format {
        None | Some("srl") => source,
        Some("sparql" | "rq" | "ru") => source.sparql(),
        Some(name) => source.with_rdf_format(rdf_format(name)?),
    })
}

fn apply(function: &Py<PyAny>, arguments: &[Term]) -> Option<Term> {
    let result = call_back(|py| {
        let arguments = PyTuple::new(py, arguments.iter().cloned().map(PyTerm))?;
        function
            .bind(py)
            .call1(arguments)?
            .extract::<Option<PyTerm>>()
    });
    Some(result??.0)
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Program(pub sparule::Program);

/// Whether it repeats, and the rule, the SPARQL and the snapshot of each query.
type Step = (bool, Vec<(String, String, Option<u32>)>);

#[pymethods]
impl Program {
    fn reads_named_graphs(&self) -> bool {
        self.0.reads_named_graphs()
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        diagnostics(py, self.0.warnings())
    }

    fn explain(&self, py: Python<'_>) -> Outcome<Explanation> {
        let program = self.0.clone();
        call(py, move |_| Ok(program.explanation()?.into()))
    }

    /// Gives the steps, the text and the JSON of the plan.
    fn translate(
        &self,
        py: Python<'_>,
        updates: bool,
        target: &str,
        graphs: Option<(Vec<String>, String)>,
        now: Option<&str>,
    ) -> Outcome<(Vec<Step>, String, String)> {
        let mut translator =
            Translator::new().with_target(choice::<TargetName>("target", target)?.into());
        if let Some((input, into)) = graphs {
            translator = translator.with_graphs(graphs_of(&input, &into)?);
        } else if updates {
            translator = translator.updates();
        }
        if let Some(now) = now {
            translator = translator.with_now(now)?;
        }
        let program = self.0.clone();
        let plan = call(py, move |_| Ok(translator.translate(&program)?))?;
        warn(py, plan.warnings())?;
        let query = |query: &PlanQuery| {
            (
                query.rule().to_owned(),
                query.sparql().to_owned(),
                query.snapshot(),
            )
        };
        let step = |step: &PlanStep| (step.repeats(), step.queries().iter().map(query).collect());
        Ok((
            plan.steps().iter().map(step).collect(),
            plan.to_string(),
            plan.to_json(),
        ))
    }
}
