//! Runs SPARQL Update on a dataset in memory.

mod changes;
mod journal;
mod load;
mod modify;
mod operations;

pub use changes::{Changes, OperationStatistics};
pub use load::Loader;
pub use operations::{UpdateOptions, apply};
