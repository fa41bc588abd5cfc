//! From a [`Program`] to SPARQL text.

use super::program::Program;
use super::shapes::Shapes;
use crate::algebra::parse_now;
use crate::diagnostic::Result;
use crate::dialect::{Graphs, Target};
use crate::export::{ExportOptions, Plan, export};
use crate::limits::with_stack;

/// Turns a [`Program`] into SPARQL text.
///
/// ```
/// let program = sparule::RuleParser::new()
///     .parse_str("PREFIX : <http://example.org/> TRANSITIVE(:within)")?
///     .check()?;
/// let plan = sparule::Translator::new().translate(&program)?;
/// let step = &plan.steps()[0];
/// assert!(step.repeats());
/// assert!(step.queries()[0].sparql().contains("?x :within ?z ."));
/// # Ok::<_, sparule::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Translator {
    options: ExportOptions,
}

impl Translator {
    /// A translator to `CONSTRUCT` queries in standard SPARQL.
    pub fn new() -> Self {
        Self::default()
    }

    /// Applies the workarounds for a kind of store, and refuses the rules that it cannot run.
    pub fn with_target(mut self, target: Target) -> Self {
        self.options.target = target;
        self
    }

    /// Writes `INSERT … WHERE` updates that read and write the default graph.
    pub fn updates(mut self) -> Self {
        self.options.as_updates = true;
        self
    }

    /// Writes updates that leave the input as it is, and add the inferred triples to another graph.
    /// They never empty that graph.
    pub fn with_graphs(mut self, graphs: Graphs) -> Self {
        self.options.graphs = Some(graphs);
        self.updates()
    }

    /// Puts this `xsd:dateTime` in place of `NOW()`, so that it has one value in all queries.
    pub fn with_now(mut self, date_time: &str) -> Result<Self> {
        self.options.now = Some(parse_now(date_time)?);
        Ok(self)
    }

    /// Gives one query for each rule, and a first one for the `DATA` blocks.
    pub fn translate(&self, program: &Program) -> Result<Plan> {
        let mut plan = export(&program.0, &self.options)?;
        plan.warnings.extend(program.assumptions());
        Ok(plan)
    }

    /// Gives the queries of the rules that run first, and then one for each constraint, which constructs its
    /// `sh:ValidationResult`s.
    pub fn translate_shapes(&self, shapes: &Shapes) -> Result<Plan> {
        let first = shapes.program();
        let program = with_stack(|| shapes.0.plan.as_rules(&first.0, self.options.target))?;
        let mut plan = export(&program, &self.options)?;
        plan.warnings.extend(first.assumptions());
        Ok(plan)
    }
}
