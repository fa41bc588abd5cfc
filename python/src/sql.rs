//! Lets the library use a DuckDB connection or a Spark session, through the classes of `sparule._sql_engines`.

use crate::call::Call;
use crate::errors::{Outcome, warn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use sparule::sql::{SqlDialect, SqlEngine, SqlError, SqlTables};

/// The parts of the names of the input and of the output, and whether that may be replaced.
pub type Tables = (Vec<String>, Vec<String>, bool);

pub fn tables_of((input, output, replaces): Tables) -> SqlTables {
    let tables = SqlTables::new(input, output);
    if replaces { tables.replace() } else { tables }
}

pub struct Engine {
    object: Py<PyAny>,
    dialect: SqlDialect,
}

impl Engine {
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let is_spark = object.getattr("is_spark")?.extract()?;
        Ok(Self {
            object: object.clone().unbind(),
            dialect: if is_spark {
                SqlDialect::Spark
            } else {
                SqlDialect::DuckDb
            },
        })
    }

    /// Unlike a custom function, an engine is still called after an interruption, to drop the scratch tables.
    fn call<T>(&self, work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Result<T, SqlError> {
        let outcome = Python::try_attach(|py| {
            work(self.object.bind(py)).map_err(|exception| exception.value(py).to_string())
        });
        Ok(outcome.ok_or("Python is shutting down")??)
    }
}

impl SqlEngine for Engine {
    fn dialect(&self) -> SqlDialect {
        self.dialect
    }

    fn execute(&self, statement: &str) -> Result<Vec<Vec<String>>, SqlError> {
        self.call(|engine| engine.call_method1("execute", (statement,))?.extract())
    }

    fn has_table(&self, name: &[String]) -> Result<bool, SqlError> {
        let quoted = self.dialect.name(name)?;
        self.call(|engine| engine.call_method1("has_table", (name, quoted))?.extract())
    }

    fn define(&self, name: &str, function: &sparule::sql::SqlFunction) -> Result<(), SqlError> {
        let description = function.description();
        self.call(|engine| engine.call_method1("define", (name, description)).map(drop))
    }

    fn undefine(&self, name: &str) -> Result<(), SqlError> {
        self.call(|engine| engine.call_method1("undefine", (name,)).map(drop))
    }

    fn interrupt(&self) {
        // If this fails, the statement runs to its end, and the run stops then.
        let _failure = self.call(|engine| engine.call_method0("interrupt").map(drop));
    }
}

#[pyclass(frozen, module = "sparule._native")]
pub struct SqlFunction(sparule::sql::SqlFunction);

#[pymethods]
impl SqlFunction {
    #[new]
    fn new(description: &str) -> Outcome<Self> {
        Ok(Self(sparule::sql::SqlFunction::from_description(
            description,
        )?))
    }

    fn call(
        &self,
        py: Python<'_>,
        arguments: Vec<Option<PyBackedStr>>,
    ) -> Outcome<Vec<Option<String>>> {
        let given = arguments.iter().flatten().map(|argument| &**argument);
        let mut results = py.detach(|| self.0.call(given))?.into_iter();
        let in_place = |argument: &Option<_>| argument.as_ref().and_then(|_| results.next());
        Ok(arguments.iter().map(in_place).collect())
    }
}

/// `first_line` is the number of the first of the lines in their file, if that is known.
#[pyfunction]
pub fn split_ntriples(
    py: Python<'_>,
    lines: Vec<PyBackedStr>,
    label_suffix: &str,
    file: &str,
    first_line: Option<usize>,
) -> Outcome<[Vec<String>; 3]> {
    /// Without a number, a line is known by so many of its characters.
    const SHOWN: usize = 200;
    let place = |position: usize| match first_line {
        Some(first) => format!("{file}:{}", first + position),
        None => {
            let start = String::from_iter(lines[position].chars().take(SHOWN));
            format!("{file}, in the line `{start}`")
        }
    };
    let texts = lines.iter().map(|line| &**line);
    Ok(py.detach(|| sparule::sql::split_ntriples(texts, label_suffix, place))?)
}

#[pyfunction]
pub fn table_name(engine: &Bound<'_, PyAny>, parts: Vec<String>) -> Outcome<String> {
    Ok(Engine::new(engine)?.dialect.name(&parts)?)
}

#[pyfunction]
pub fn copy_triples(py: Python<'_>, engine: &Bound<'_, PyAny>, tables: Tables) -> Outcome<()> {
    let engine = Engine::new(engine)?;
    let call = Call {
        threads: 1,
        is_awaited: true,
    };
    let warning = call.run(py, move |stop| {
        Ok(sparule::sql::copy_triples(
            &engine,
            &tables_of(tables),
            &stop,
        )?)
    })?;
    Ok(warn(py, &warning)?)
}
