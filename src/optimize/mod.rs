//! Rewrites that change how much work a run does, and never its result.

mod best_value;
mod branches;
mod conjunction;
mod connected_order;
mod equality;
mod keys;
mod linear;
mod magic_sets;
mod needs;
#[cfg(feature = "endpoint")]
mod size_order;
mod stable_terms;
mod strategy;
#[cfg(test)]
mod tests;
mod transitivity;
mod triggers;
mod variants;

pub use best_value::{BestValue, best_values};
pub use branches::branches;
pub use connected_order::connect_joins;
pub use equality::Replacement;
pub use keys::keys_of;
pub use magic_sets::magic_sets;
pub use needs::{Goal, Needs};
#[cfg(feature = "endpoint")]
pub use size_order::order_by_size;
pub use stable_terms::{has_unstable_terms, with_stable_terms};
pub use strategy::{Recognizer, Strategy};
pub use transitivity::Transitivity;
pub use triggers::{Source, Trigger, triggers};
pub use variants::Variants;
