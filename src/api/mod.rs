//! The types that users start from. They put the stages together, and hold no logic of their own.

mod inference;
mod reasoner;

pub use inference::Inference;
pub use reasoner::{Engine, Reasoner};
