//! Keeps the result of a program current as its input changes.
//!
//! The strata are in [layers](crate::schedule::layers), each with a graph of its own. A change goes up through them.
//! In each, `follow` deletes and rederives what it touches. Where that cannot be done, or does not pay, `afresh`
//! derives the layer again, and the difference goes on to the next.

mod afresh;
mod agenda;
mod compile;
mod consequences;
mod delta;
mod doubts;
mod edges;
mod evaluator;
mod findings;
mod follow;
mod input;
mod layer;
mod ledger;
mod matcher;
mod method;
mod quads;
mod reclaim;
mod settings;
mod state;
mod tracked;
mod upkeep;

pub use consequences::{Consequences, Rerun};
pub use settings::Settings;
pub use upkeep::Upkeep;
