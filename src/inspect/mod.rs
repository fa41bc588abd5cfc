//! Answers for the authors of rules: what runs when, why a triple is there, and what a goal matches.

mod explain;
mod html;
mod namespaces;
mod outline;
mod query;
mod vocabulary;
mod why;

pub use explain::{Edge, EdgeKind, ExplainedRule, ExplainedStep, Explanation, ExplanationFormat, Join, Run};
pub use outline::{Completion, CompletionKind, Outline, Symbol, Translation};
pub use query::Question;
pub use vocabulary::Vocabulary;
pub use why::{Application, Failure, Proof, Source, Step};
