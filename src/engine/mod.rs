//! Runs a program to its fixpoint: one driver, and the backends that it sends queries to.

mod driver;
mod inference;
mod memory;
mod meter;
mod reasoner;
mod statistics;
mod store;
mod term_size;

pub use inference::Inference;
pub use reasoner::{Engine, Reasoner};
pub use statistics::{Progress, RuleStatistics, Statistics};
