//! Runs a program to its fixpoint: one driver, and the backends that it sends queries to.

mod backend;
mod driver;
#[cfg(feature = "endpoint")]
mod endpoint;
mod findings;
mod hidden;
mod inference;
mod losses;
mod lower;
mod memory;
mod meter;
mod not_rdf;
mod reasoner;
mod statistics;
mod store;
mod turns;

#[cfg(feature = "endpoint")]
pub use endpoint::Endpoint;
pub use inference::Inference;
pub use lower::Clause;
pub use memory::{CROSS_PRODUCT, Compiled, Profiled, Solver};
pub use reasoner::{Engine, Reasoner};
pub use statistics::{Progress, RuleStatistics, Statistics};
