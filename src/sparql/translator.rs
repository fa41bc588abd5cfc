use super::algebra::{Construct, GraphPatternExt, View};
use super::plan::{Plan, PlanQuery, PlanStep};
use super::{Graphs, Layout, Target, Update, parse_now, print, translate};
use crate::analysis::{Checked, Program};
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::limits::with_stack;
use crate::rules::Rule;
use oxigraph::model::Literal;
use spargebra::algebra::GraphPattern;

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
    target: Target,
    as_updates: bool,
    graphs: Option<Graphs>,
    now: Option<Literal>,
}

impl Translator {
    /// A translator to `CONSTRUCT` queries in standard SPARQL.
    pub fn new() -> Self {
        Self::default()
    }

    /// Applies the workarounds for a kind of store, and refuses the rules that it cannot run.
    pub fn with_target(mut self, target: Target) -> Self {
        self.target = target;
        self
    }

    /// Writes `INSERT … WHERE` updates that read and write the default graph.
    pub fn updates(mut self) -> Self {
        self.as_updates = true;
        self
    }

    /// Writes updates that leave the input as it is, and add the inferred triples to another graph.
    /// They never empty that graph.
    pub fn with_graphs(mut self, graphs: Graphs) -> Self {
        self.graphs = Some(graphs);
        self.updates()
    }

    /// Puts this `xsd:dateTime` in place of `NOW()`, so that it has one value in all queries.
    pub fn with_now(mut self, date_time: &str) -> Result<Self> {
        self.now = Some(parse_now(date_time)?);
        Ok(self)
    }

    /// Gives one query for each rule, and a first one for the `DATA` blocks.
    pub fn translate(&self, program: &Program) -> Result<Plan> {
        let program = &program.0;
        self.graphs.as_ref().map_or(Ok(()), Graphs::check)?;
        if self.target == Target::Virtuoso && self.as_updates && self.graphs.is_none() {
            let error = Diagnostic::new(Code::Usage, "Virtuoso cannot insert into the default graph");
            return Err(error.advise("name the graphs with `Translator::with_graphs`").into());
        }
        let layout = self.graphs.as_ref().map(|graphs| graphs.layout(&program.rules));
        let mut plan = Plan::new(self.as_updates, self.graphs.as_ref().map(|graphs| graphs.output.as_str().to_owned()));
        let mut report = Report::default();
        with_stack(|| {
            for step in &program.steps {
                let mut queries = Vec::new();
                for &number in &step.rules {
                    let Some(query) = portable(&program.rules[number], self.now.as_ref(), self.target, &mut report)
                    else {
                        continue;
                    };
                    if layout.is_none() && query.pattern.parts().any(|part| matches!(part, GraphPattern::Graph { .. }))
                    {
                        plan.base_graph = View::Base.graph();
                    }
                    queries.push(self.print(program, number, query, layout.as_ref()));
                }
                plan.steps.push(PlanStep { repeat: step.repeats(), queries });
            }
        });
        plan.warnings = report.finish()?;
        Ok(plan)
    }

    fn print(&self, program: &Checked, number: usize, query: Construct, layout: Option<&Layout>) -> PlanQuery {
        let rule = &program.rules[number];
        let prefixes = rule.prefixes();
        let sparql = match layout.zip(self.graphs.as_ref()) {
            Some((layout, graphs)) => {
                print::updates(&Update::insert_new(query, layout, None, &graphs.output, self.target), &prefixes)
            }
            None if self.as_updates => print::updates(&[Update::insert(query, None)], &prefixes),
            None => print::construct(&query, &prefixes),
        };
        let name = rule.name.as_ref().map(|name| name.as_str().to_owned());
        PlanQuery { rule: rule.place(), name, sparql, title: program.title(number) }
    }
}

/// The query of a rule as a target can run it, or `None` with the reason in `report`.
pub fn portable(rule: &Rule, now: Option<&Literal>, target: Target, report: &mut Report) -> Option<Construct> {
    let locate = |diagnostic: Diagnostic| diagnostic.at(rule.heading());
    let adapted = translate(rule).and_then(|query| {
        let mut query = now.into_iter().fold(query, Construct::at_time);
        report.extend(target.adapt(&mut query).map_err(|error| error.map(locate))?.into_iter().map(locate));
        Ok(query)
    });
    adapted.map_err(|error| report.extend(error.diagnostics().iter().cloned())).ok()
}
