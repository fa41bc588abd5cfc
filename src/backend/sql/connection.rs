//! Sends statements to the engine or, in a dry run, to a transcript. It knows all that a run must take away again.

use super::engine::{SqlDialect, SqlEngine, SqlError};
use super::function::{Definition, SqlFunction};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::limits::{check_interruption, interrupted};
use hashbrown::HashMap;
use oxigraph::sparql::CancellationToken;
use std::collections::BTreeSet;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How often the token is looked at while a statement runs.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// Of an engine's message, which may go on with a plan or a stack, so many lines are shown.
const SHOWN_LINES: usize = 3;

/// Where statements go.
pub enum Transport<'a> {
    Engine(&'a dyn SqlEngine),
    /// It gives no answers.
    Transcript(SqlDialect, String),
}

pub struct Connection<'a> {
    transport: Transport<'a>,
    stop: &'a CancellationToken,
    /// It differs between runs, and is in the name of each table and function, and in the seed of each new term.
    run_id: String,
    /// The parts that the names of scratch tables start with.
    schema: Vec<String>,
    names_made: u64,
    tables: BTreeSet<String>,
    /// The name of each function, by its description.
    functions: HashMap<String, String>,
    /// The statements that put the engine's settings back.
    restorations: Vec<String>,
}

impl<'a> Connection<'a> {
    /// Spark's scratch tables go beside the table `output`, where the caller is known to be allowed to write.
    pub fn new(transport: Transport<'a>, output: &[String], stop: &'a CancellationToken) -> Self {
        let mut connection = Self {
            run_id: match transport {
                Transport::Engine(_) => format!("{:016x}", rand::random::<u64>()),
                Transport::Transcript(..) => "dry".into(),
            },
            transport,
            stop,
            schema: Vec::new(),
            names_made: 0,
            tables: BTreeSet::new(),
            functions: HashMap::new(),
            restorations: Vec::new(),
        };
        if let (SqlDialect::Spark, [schema @ .., _]) = (connection.dialect(), output) {
            connection.schema = schema.to_vec();
        }
        connection
    }

    pub fn dialect(&self) -> SqlDialect {
        match self.transport {
            Transport::Engine(engine) => engine.dialect(),
            Transport::Transcript(dialect, _) => dialect,
        }
    }

    pub fn is_dry(&self) -> bool {
        matches!(self.transport, Transport::Transcript(..))
    }

    /// A name that no run has had before.
    pub fn unique_name(&mut self) -> String {
        self.names_made += 1;
        format!("sparule_{}_{}", self.run_id, self.names_made)
    }

    /// The rows of a statement. `None` in a dry run.
    pub fn query(&mut self, statement: &str) -> Result<Option<Vec<Vec<String>>>> {
        check_interruption(self.stop)?;
        let Transport::Engine(engine) = self.transport else {
            return self.send_regardless(statement).map(|()| None);
        };
        let stop = self.stop;
        // Nothing is ever sent. Dropping the sender tells the watching thread that the statement is over.
        let (running, finished) = mpsc::channel::<()>();
        let outcome = std::thread::scope(|scope| {
            scope.spawn(move || {
                while finished.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    // Once is not enough, since the statement may not have started yet.
                    if stop.is_cancelled() {
                        engine.interrupt();
                    }
                }
            });
            let _running = running;
            engine.execute(statement)
        });
        match outcome {
            Ok(rows) => Ok(Some(rows)),
            Err(_) if stop.is_cancelled() => Err(interrupted()),
            Err(cause) => Err(failed(cause)),
        }
    }

    /// Runs a statement that must not be left half done, even if the run has been interrupted.
    pub fn send_regardless(&mut self, statement: &str) -> Result<()> {
        match &mut self.transport {
            Transport::Engine(engine) => {
                engine.execute(statement).map_err(failed)?;
            }
            Transport::Transcript(_, text) => text.extend([statement, ";\n\n"]),
        }
        Ok(())
    }

    /// `None` in a dry run.
    pub fn count(&mut self, rows: &str) -> Result<Option<u64>> {
        let answer = self.query(&format!("SELECT CAST(count(*) AS STRING) FROM {rows}"))?;
        answer.map(|rows| number(rows.concat().first())).transpose()
    }

    /// False in a dry run.
    pub fn has_table(&self, name: &[String]) -> Result<bool> {
        match self.transport {
            Transport::Engine(engine) => engine.has_table(name).map_err(failed),
            Transport::Transcript(..) => Ok(false),
        }
    }

    /// The name for a scratch table. If there is such a table when the run ends, it is dropped.
    pub fn scratch_name(&mut self) -> Result<String> {
        let mut parts = self.schema.clone();
        parts.push(self.unique_name());
        let name = self.dialect().name(&parts)?;
        self.tables.insert(name.clone());
        Ok(name)
    }

    /// Makes a scratch table of the rows of a query, and returns its name.
    pub fn create(&mut self, query: &str) -> Result<String> {
        let name = self.scratch_name()?;
        self.query(&self.dialect().create_scratch(&name, query))?;
        Ok(name)
    }

    pub fn drop_table(&mut self, name: &str) -> Result<()> {
        self.send_regardless(&drop_statement(name))?;
        self.keep_table(name);
        Ok(())
    }

    /// The end of the run leaves this scratch table alone.
    pub fn keep_table(&mut self, name: &str) {
        self.tables.remove(name);
    }

    /// The name by which statements call a function.
    pub fn function(&mut self, definition: Definition) -> Result<String> {
        let description = definition.description();
        if let Some(name) = self.functions.get(&description) {
            return Ok(name.clone());
        }
        let function = SqlFunction::new(definition)?;
        let name = self.unique_name();
        match &mut self.transport {
            Transport::Engine(engine) => engine.define(&name, &function).map_err(failed)?,
            Transport::Transcript(_, text) => {
                text.push_str(&format!("-- The function {name} is {description}\n"));
            }
        }
        self.functions.insert(description, name.clone());
        Ok(name)
    }

    /// Has DuckDB take joins, and the sides of each, as they are written, until the run ends. Spark keeps the order anyway.
    ///
    /// It does not know how many triples have a predicate, and its own order can run out of memory.
    pub fn keep_join_order(&mut self) -> Result<()> {
        let dialect = self.dialect();
        if dialect != SqlDialect::DuckDb {
            return Ok(());
        }
        let answer = self.query("SELECT current_setting('disabled_optimizers')")?;
        let before = answer.unwrap_or_default().concat().concat();
        let set = |list: &str| format!("SET disabled_optimizers = {}", dialect.text(list));
        self.send_regardless(&set(
            format!("{before},join_order,build_side_probe_side").trim_start_matches(',')
        ))?;
        self.restorations.push(set(&before));
        Ok(())
    }

    /// Takes away all that the run has made. A warning gives the statements that failed to.
    pub fn clean_up(&mut self) -> Option<Diagnostic> {
        let drops = std::mem::take(&mut self.tables).into_iter();
        let mut statements = Vec::from_iter(drops.map(|name| drop_statement(&name)));
        statements.append(&mut self.restorations);
        statements.retain(|statement| self.send_regardless(statement).is_err());
        if let Transport::Engine(engine) = self.transport {
            for name in self.functions.values() {
                // A function that stays takes no room, and goes with the connection.
                let _failure = engine.undefine(name);
            }
        }
        let warning = Diagnostic::new(Code::ScratchLeft, "the run could not clean up after itself")
            .advise(format!("send this: {}", statements.join("; ")));
        (!statements.is_empty()).then_some(warning)
    }

    /// The statements of a dry run.
    pub fn into_transcript(self) -> String {
        match self.transport {
            Transport::Engine(_) => String::new(),
            Transport::Transcript(_, text) => text,
        }
    }
}

fn drop_statement(table: &str) -> String {
    format!("DROP TABLE IF EXISTS {table}")
}

/// A cell that holds a count.
pub fn number(cell: Option<&String>) -> Result<u64> {
    cell.and_then(|cell| cell.parse().ok())
        .ok_or_else(|| failed("its answer is not the count that was asked for".into()))
}

fn failed(cause: SqlError) -> Error {
    let text = cause.to_string();
    // Our own code may run in another process, from which only the text of its error comes back.
    for code in [Code::RunLimit, Code::InvalidData, Code::Encoding] {
        if let Some((_, message)) = text.rsplit_once(&format!("error[{}]: ", code.id())) {
            return Diagnostic::new(code, message.lines().next().unwrap_or_default()).into();
        }
    }
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    let start = Vec::from_iter(lines.take(SHOWN_LINES)).join(" ");
    Diagnostic::new(Code::Store, format!("the SQL engine failed: {start}")).into()
}
