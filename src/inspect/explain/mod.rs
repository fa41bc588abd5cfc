//! What runs when, and why.

mod clauses;
mod diagram;
mod facts;
mod history;
mod page;
mod picture;
mod routes;
mod rules;
mod run;
mod text;

pub use facts::{
    Edge, EdgeKind, ExplainedRow, ExplainedRule, ExplainedStep, Explanation, Join, Run,
};
pub use rules::reason;

/// How to write an explanation. `docs/commands.md` describes each.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum ExplanationFormat {
    /// The steps, with each rule beside its SPARQL.
    #[default]
    Text,
    /// The dependency graph, for Graphviz.
    Dot,
    /// The dependency graph, for Mermaid.
    Mermaid,
    /// All of it, for programs.
    Json,
    /// All of it, as a page that needs no network.
    Html,
}

impl Explanation {
    /// The explanation as text.
    pub fn write(&self, format: ExplanationFormat) -> String {
        match format {
            ExplanationFormat::Text => text::write(self),
            ExplanationFormat::Dot => diagram::dot(self),
            ExplanationFormat::Mermaid => diagram::mermaid(self),
            ExplanationFormat::Html => page::write(self),
            ExplanationFormat::Json => {
                serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
            }
        }
    }
}
