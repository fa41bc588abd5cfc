//! Runs a program to its fixpoint: one driver, and the backends that it sends queries to.

mod backend;
mod deferred;
pub mod fixpoint;
pub mod monitor;
mod statistics;

pub use backend::{Backend, Errors, Outcome, Pass, Row};
#[cfg(feature = "endpoint")]
pub use monitor::check;
pub use monitor::{Bounds, Meter, Room};
pub use statistics::{Progress, RuleStatistics, Statistics};
