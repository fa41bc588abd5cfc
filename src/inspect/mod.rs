//! Answers for the authors of rules: what runs when, why a triple is there, and what a goal matches.

mod explain;
mod namespaces;
mod query;
mod vocabulary;
mod why;

pub use explain::ExplanationFormat;
pub use query::Question;
pub use vocabulary::Vocabulary;
pub use why::Proof;
