//! The queries of a program as text, in running order.

use super::algebra::{GraphPatternExt, View};
use super::{check_translatable, guards, print, translate};
use crate::analysis::Program;
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::limits::with_stack;
use crate::rules::{ExpressionExt, Rule};
use oxigraph::model::Literal;
use serde::Serialize;
use spargebra::algebra::{Function, GraphPattern};
use std::fmt;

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
    now: Option<Literal>,
}

impl Translator {
    /// A translator to `CONSTRUCT` queries in standard SPARQL.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts this `xsd:dateTime` in place of `NOW()`, so that it has one value in all queries.
    pub fn with_now(mut self, date_time: &str) -> Result<Self> {
        self.now = Some(super::parse_now(date_time)?);
        Ok(self)
    }

    /// Gives one query for each rule, and a first one for the `DATA` blocks.
    pub fn translate(&self, program: &Program) -> Result<Plan> {
        let program = &program.0;
        with_stack(|| {
            check_translatable(&program.rules)?;
            let mut report = Report::default();
            let mut plan = Plan { version: 1, base_graph: None, steps: Vec::new(), warnings: Vec::new() };
            for step in &program.steps {
                let mut queries = Vec::new();
                for &number in &step.rules {
                    let rule = &program.rules[number];
                    let mut query = self.now.iter().fold(translate(rule)?, super::Construct::at_time);
                    guards::guard_template(&mut query);
                    if query.pattern.parts().any(|part| matches!(part, GraphPattern::Graph { .. })) {
                        plan.base_graph = View::Base.graph();
                    }
                    if query.pattern.expressions().any(|e| e.calls().any(|function| *function == Function::Now)) {
                        report.push(now_differs(rule));
                    }
                    queries.push(PlanQuery {
                        rule: rule.place(),
                        name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
                        sparql: print::construct(&query, &rule.prefixes()),
                        title: program.title(number),
                    });
                }
                plan.steps.push(PlanStep { repeat: step.repeats(), queries });
            }
            plan.warnings = report.finish()?;
            Ok(plan)
        })
    }
}

fn now_differs(rule: &Rule) -> Diagnostic {
    Diagnostic::new(Code::Portability, "a store gives `NOW()` another value in each query")
        .at(rule.heading())
        .advise("pass `--now` with a date and time to have one value for the whole run")
}

/// Queries that any SPARQL store can run. [`Display`](fmt::Display) lists them with comments.
///
/// Run the steps in order, adding the triples of each query to the default graph, and repeat a
/// step that [`repeats`](PlanStep::repeats) until it adds nothing.
#[derive(Clone, Debug, Serialize)]
pub struct Plan {
    version: u32,
    base_graph: Option<&'static str>,
    steps: Vec<PlanStep>,
    #[serde(skip)]
    warnings: Vec<Diagnostic>,
}

/// Queries that run together.
#[derive(Clone, Debug, Serialize)]
pub struct PlanStep {
    repeat: bool,
    queries: Vec<PlanQuery>,
}

/// The query of one rule.
#[derive(Clone, Debug, Serialize)]
pub struct PlanQuery {
    rule: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    sparql: String,
    #[serde(skip)]
    title: String,
}

impl Plan {
    /// The steps, in running order.
    pub fn steps(&self) -> &[PlanStep] {
        &self.steps
    }

    /// The named graph that must hold a copy of the input, if a rule uses `GROUND`.
    pub fn base_graph(&self) -> Option<&str> {
        self.base_graph
    }

    /// What a store may do differently with these queries.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The plan in version 1 of the JSON format of `docs/commands.md`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default()
    }

    /// Each query under a comment that says where it is from and when it runs.
    pub(crate) fn commented(&self) -> impl Iterator<Item = (usize, &PlanQuery, String)> {
        self.steps.iter().zip(1..).flat_map(|(step, number)| {
            let when = if step.repeat { "repeat until nothing is new" } else { "run once" };
            step.queries.iter().map(move |query| {
                // SPARQL 1.1 decodes `\u000A` even in a comment, which would end it.
                let title = query.title.replace('\\', "/");
                (number, query, format!("# Step {number}, {when}: {title}\n{}", query.sparql))
            })
        })
    }
}

impl PlanStep {
    /// Whether the queries feed one another, and must be repeated until they add nothing.
    pub fn repeats(&self) -> bool {
        self.repeat
    }

    /// The queries, in the order of their rules.
    pub fn queries(&self) -> &[PlanQuery] {
        &self.queries
    }
}

impl PlanQuery {
    /// The file and line of the rule, as in `family.srl:7`.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// The text of the query, with its own prologue.
    pub fn sparql(&self) -> &str {
        &self.sparql
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let base = self.base_graph.map(|base| format!("# The graph <{base}> must hold a copy of the input.\n"));
        let mut separator = "";
        for text in base.into_iter().chain(self.commented().map(|(_, _, text)| text)) {
            write!(f, "{separator}{text}")?;
            separator = "\n";
        }
        Ok(())
    }
}
