//! One store's SPARQL: where its triples are, what it can do, and the rewrites that avoid its faults.

mod capabilities;
#[cfg_attr(
    not(feature = "endpoint"),
    allow(dead_code, reason = "only an endpoint is counted")
)]
mod counts;
mod graphs;
mod guards;
mod joins;
mod layout;
mod library;
pub mod rewrites;
pub mod spelling;
mod target;
mod update;

#[cfg(feature = "endpoint")]
pub use capabilities::Capabilities;
#[cfg(feature = "endpoint")]
pub use counts::{Counts, Key};
pub use graphs::{Graphs, empty_input};
pub use layout::{Layout, union};
#[cfg(feature = "endpoint")]
pub use rewrites::{Rewrite, refusal};
pub use target::{Dialect, Target};
