//! What runs when, and why.

mod diagram;
mod page;
mod picture;
mod report;
mod text;

use crate::analysis::Program;
use crate::api::Inference;
use crate::diagnostic::Result;
use crate::limits::with_stack;
pub use report::{Edge, EdgeKind, ExplainedRule, ExplainedStep, Explanation, Join, Run, reason};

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
            ExplanationFormat::Json => serde_json::to_string_pretty(self).unwrap_or_default() + "\n",
        }
    }
}

impl Program {
    /// Describes the steps, why each runs once or repeats, and how the rules depend on one another.
    ///
    /// ```
    /// let program = sparule::RuleParser::new().parse_str("TRANSITIVE(<urn:in>)")?.check()?;
    /// assert!(program.explain(sparule::ExplanationFormat::Dot)?.starts_with("digraph"));
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn explain(&self, format: ExplanationFormat) -> Result<String> {
        Ok(self.explanation()?.write(format))
    }

    /// The same as data.
    pub fn explanation(&self) -> Result<Explanation> {
        with_stack(|| Explanation::new(self))
    }
}

impl Inference {
    /// Like [`Program::explain`], with what each rule did, and its join order on the final graph.
    pub fn explain(&mut self, format: ExplanationFormat) -> Result<String> {
        Ok(self.explanation()?.write(format))
    }

    /// The same as data.
    pub fn explanation(&mut self) -> Result<Explanation> {
        self.with_solver(|solver, statistics| {
            let mut explanation = Explanation::new(&statistics.program)?;
            explanation.add_run(solver, statistics).map(|()| explanation)
        })
    }
}
