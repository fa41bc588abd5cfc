//! A schedule as SPARQL text, JSON or files.

mod plan;
mod upkeep;
mod writer;

pub use plan::{Plan, PlanQuery, PlanStep};
#[cfg(feature = "endpoint")]
pub use writer::portable;
pub use writer::{ExportOptions, export, standard_query, standing_alone};
