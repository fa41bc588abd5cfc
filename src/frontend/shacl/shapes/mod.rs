//! Reads shapes into their model, and makes the queries that find their violations.
//!
//! Validation selects the solutions of those queries. The condition of a rule asks that there be none.

mod checks;
mod components;
mod conformance;
mod counts;
mod describe;
mod lists;
mod logic;
mod read;
mod shapes_graph;
mod sparql;
mod tabled_conditions;
mod tables;
mod value_tests;
mod violations;

pub use checks::{Check, Checks, Inner, ShapeChecks, compile};
pub use logic::{negated, or_false};
