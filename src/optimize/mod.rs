//! Rewrites that change how much work a run does, and never its result.

pub mod connected_order;
mod forms;
mod linear;
mod magic_sets;
#[cfg(feature = "endpoint")]
mod size_order;
mod variants;

pub use connected_order::operands;
pub use forms::{Equivalences, Form, Replacement, Transitivity, closed_predicate};
pub use linear::linearise;
pub use magic_sets::{Goal, Narrowed};
#[cfg(feature = "endpoint")]
pub use size_order::order_by_size;
pub use variants::{Variants, edge_by_edge, variants};
