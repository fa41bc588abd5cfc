//! What runs when, and why.

mod diagram;
mod report;
mod text;

use crate::analysis::Program;
use crate::diagnostic::Result;
use crate::engine::Inference;
use crate::limits::with_stack;
use report::Report;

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
}

impl ExplanationFormat {
    fn write(self, report: &Report) -> String {
        match self {
            Self::Text => text::write(report),
            Self::Dot => diagram::dot(report),
            Self::Mermaid => diagram::mermaid(report),
            Self::Json => serde_json::to_string_pretty(report).unwrap_or_default() + "\n",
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
        with_stack(|| Ok(format.write(&Report::new(self)?)))
    }
}

impl Inference {
    /// Like [`Program::explain`], with what each rule did, and its join order on the final graph.
    pub fn explain(&mut self, format: ExplanationFormat) -> Result<String> {
        self.with_solver(|solver, statistics| {
            let mut report = Report::new(&statistics.program)?;
            report.add_run(solver, statistics)?;
            Ok(format.write(&report))
        })
    }
}
