//! The backend on a table of triples in DuckDB or Spark. It writes SQL from lowered goals, and the caller's engine runs it.
//!
//! A term is its canonical text in N-Triples, so joins, negation and duplicates are plain SQL. An unbound variable is
//! the empty text rather than `NULL`, which keeps every comparison an equality.

mod backend;
mod compiler;
mod connection;
mod engine;
mod expressions;
mod function;
mod head;
mod input;
mod order;
mod paths;
mod publish;
mod query;
mod relation;
mod run;
mod storage;
mod syntax;
mod tables;
mod terms;

pub use engine::{SqlDialect, SqlEngine, SqlError, SqlTables};
pub use function::SqlFunction;
pub use publish::copy_triples;
pub use run::SqlRun;
pub use terms::split_ntriples;
