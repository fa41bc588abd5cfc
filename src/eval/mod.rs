//! Evaluates one query on a [`Graph`](crate::Graph).
//!
//! `lower` decides scopes, `plan` decides costs, and `run` decides nothing. Each uses only those before it.

mod answer;
mod dataset;
mod errors;
mod instances;
mod keyed;
mod lower;
mod plan;
mod route;
mod run;
mod solver;

pub use dataset::{check_named_graphs, missing_graphs, with_default_graph};
pub use errors::Errors;
pub use keyed::{KeyedQuery, Receiver, Sources};
pub use lower::{
    Aggregate, Body, Branch, Clause, Computation, Goal, GoalKind, Modifiers, Operand, Output, Path,
    Request, Shortcut, Slot, Table, Verdict, lower, lower_with_sources,
};
pub use plan::{BATCH, CROSS_PRODUCT, Experience, Feedback, Pipeline, Review, Stage, Window, plan};
pub use run::{Batch, Context, Cursor, Head, Keys, Machine, Scratch, prepare_seeks};
pub use solver::{Compiled, Profiled, Solver};
