//! Answers for the authors of rules: what runs when, why a triple is there, and what a goal matches.

pub mod explain;
mod html;
mod namespaces;
pub mod outline;
mod query;
mod vocabulary;
pub mod why;

pub use explain::ExplanationFormat;
pub use query::Question;
pub use vocabulary::Vocabulary;
pub use why::Proof;
