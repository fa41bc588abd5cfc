//! Answers for the authors of rules: what runs when, why a triple is there, and what a goal matches.

#[cfg(feature = "endpoint")]
mod difference;
mod explain;
mod findings;
mod html;
mod namespaces;
mod query;
mod spellings;
mod unused;
mod vocabulary;
mod warnings;
mod why;

#[cfg(feature = "endpoint")]
pub use difference::Difference;
pub use explain::{
    Edge, EdgeKind, ExplainedRow, ExplainedRule, ExplainedStep, Explanation, ExplanationFormat,
    Join, Run, reason,
};
pub use findings::{inconsistencies, tells_of_inconsistency, unread_imports};
pub use html::Page;
pub use namespaces::similar_namespaces;
pub use query::Question;
pub use spellings::respelled_in_store;
pub use unused::unused_in;
pub use vocabulary::Vocabulary;
pub use why::{
    Application, Failure, Proof, Proofs, Source, Step, goal_of_proof, goals_of_failure, prove,
};
