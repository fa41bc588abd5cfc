//! What the caller brings: an engine, and the names of two tables.

use super::function::SqlFunction;
use crate::diagnostic::{Error, Result};

/// The engines whose SQL can be written.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum SqlDialect {
    /// DuckDB.
    DuckDb,
    /// Spark SQL, from version 4.
    Spark,
}

/// Why an engine failed.
pub type SqlError = Box<dyn std::error::Error + Send + Sync>;

/// A connection to a SQL engine. Only [`interrupt`](Self::interrupt) is called while another call is under way.
pub trait SqlEngine: Sync {
    /// The SQL that it understands.
    fn dialect(&self) -> SqlDialect;

    /// Runs a statement to its end, and returns any rows. They are few, and hold only texts.
    fn execute(&self, statement: &str) -> Result<Vec<Vec<String>>, SqlError>;

    /// Whether there is a table or a view with a name, which is given as its parts.
    fn has_table(&self, name: &[String]) -> Result<bool, SqlError>;

    /// Lets statements call a function from a text to a text by a name. It must give `NULL` for `NULL`.
    fn define(&self, name: &str, function: &SqlFunction) -> Result<(), SqlError>;

    /// Takes back a [definition](Self::define).
    fn undefine(&self, name: &str) -> Result<(), SqlError>;

    /// Makes any statement that is running fail soon.
    fn interrupt(&self);
}

/// The table to read and the table to make. Both have the text columns `s`, `p` and `o`, with terms as in N-Triples.
#[derive(Clone, Debug)]
#[must_use]
pub struct SqlTables {
    pub(super) input: Vec<String>,
    pub(super) output: Vec<String>,
    pub(super) replaces: bool,
}

impl SqlTables {
    /// A name is given as its parts, such as a schema and a table. Each is taken as it is, and needs no quotes.
    pub fn new(
        input: impl IntoIterator<Item = impl Into<String>>,
        output: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            input: input.into_iter().map(Into::into).collect(),
            output: output.into_iter().map(Into::into).collect(),
            replaces: false,
        }
    }

    /// Allows the output table to exist. It is lost once the result is complete.
    pub fn replace(mut self) -> Self {
        self.replaces = true;
        self
    }

    /// Fails if the output may be the input.
    pub(super) fn check_apart(&self) -> Result<()> {
        let [input, output] = [&self.input, &self.output]
            .map(|parts| Vec::from_iter(parts.iter().map(|part| part.to_lowercase())));
        // What a shorter name leaves out is up to the engine, so it may be what the longer one has.
        let may_be_same = if input.len() == output.len() {
            input == output
        } else {
            input.last() == output.last()
        };
        if may_be_same {
            return Err(Error::usage(format!(
                "the table for the result, {}, may be the input; give it another name, or name the schemas of both",
                self.output.join(".")
            )));
        }
        Ok(())
    }
}
