//! Rewrites that change how much work a run does, and never its result.

mod best_value;
mod conjunction;
mod connected_order;
mod equality;
mod linear;
mod magic_sets;
mod needs;
#[cfg(feature = "endpoint")]
mod size_order;
mod strategy;
#[cfg(test)]
mod tests;
mod transitivity;
mod variants;

pub use best_value::{BestValue, best_values};
pub use connected_order::connect_joins;
pub use equality::Replacement;
pub use magic_sets::magic_sets;
pub use needs::{Goal, Needs};
#[cfg(feature = "endpoint")]
pub use size_order::order_by_size;
pub use strategy::{Recognizer, Strategy};
pub use transitivity::Transitivity;
pub use variants::Variants;
