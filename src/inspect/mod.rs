//! Answers for the authors of rules: what runs when, why a triple is there, and what a goal matches.

mod explain;
pub mod findings;
mod html;
mod namespaces;
mod query;
mod unused;
mod vocabulary;
mod why;

pub use explain::{Edge, EdgeKind, ExplainedRule, ExplainedStep, Explanation, ExplanationFormat, Join, Run, reason};
pub use query::Question;
pub use vocabulary::Vocabulary;
pub use why::{Application, Failure, Proof, Source, Step};
