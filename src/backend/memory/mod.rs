//! The backend on a [`Graph`](crate::Graph), which evaluates joins, negations and templates as loops over ids.
//!
//! A query is lowered once. Each time that it runs, it is planned by the current sizes.

mod backend;
mod join;
mod methods;
mod tally;

pub use backend::MemoryBackend;
