//! Runs a schedule to its fixpoint on any backend, within the limits, and counts what each rule does.

mod backend;
mod batch;
mod deferred;
mod fixpoint;
mod limits;
mod minting;
mod monitor;
mod run;
mod statistics;

pub use backend::{Backend, RecursionLimits, Row};
pub use batch::{Batch, Budget, FailedJob, Job, Outcome, Pass, Visibility};
pub use fixpoint::run_schedule;
pub use limits::Limits;
pub use monitor::{Monitor, ProgressHook};
pub use run::{RunOptions, run_program};
pub use statistics::{Progress, RuleStatistics, Statistics, not_rdf_warning};
