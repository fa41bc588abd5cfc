use super::plan::{Plan, PlanQuery, PlanStep};
use super::upkeep;
use crate::algebra::{Construct, GraphPattern, GraphPatternExt, View, parse_now, print};
use crate::analysis::{Checked, HELPER, Program, Step};
use crate::diagnostic::{Code, Diagnostic, Report, Result, printable};
use crate::dialect::{Dialect, Graphs, Layout, Target, Update, has_paths};
use crate::frontend::{Shapes, translate};
use crate::limits::with_stack;
use crate::optimize::connected_order as order;
use crate::rule::Rule;
use crate::text::Prefixes;
use oxigraph::model::{Literal, NamedNode};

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
        let (program, assumptions) = (&program.0, program.assumptions());
        self.graphs.as_ref().map_or(Ok(()), Graphs::check)?;
        if self.target == Target::Virtuoso && self.as_updates && self.graphs.is_none() {
            let error = Diagnostic::new(Code::Usage, "Virtuoso cannot insert into the default graph");
            return Err(error.advise("name the graphs with `Translator::with_graphs`").into());
        }
        let mut layout = self.graphs.as_ref().map(|graphs| graphs.layout(&program.rules));
        let mut plan = Plan::new(self.as_updates, self.graphs.as_ref().map(|graphs| graphs.output.as_str().to_owned()));
        let mut report = Report::default();
        with_stack(|| {
            let own_data = program.shapes.iter().filter(|shapes| shapes.is_data);
            plan.steps.extend(own_data.map(|shapes| self.own_data(program, shapes, layout.as_ref())));
            if let Some(layout) = layout.as_mut().filter(|_| has_paths(&program.rules)) {
                plan.steps.push(PlanStep::once(upkeep::merge(layout)));
            }
            for step in program.steps.iter().flat_map(|step| step.unfolded(&program.rules, &program.dependencies)) {
                let queries = self.step(program, &step, layout.as_ref(), &mut plan, &mut report);
                plan.push(PlanStep { repeat: step.repeats(), queries });
            }
            plan.steps.extend(layout.as_ref().and_then(upkeep::unmerge).map(PlanStep::once));
        });
        if program.has_helpers() && self.as_updates {
            plan.steps.push(PlanStep::once(upkeep::remove_helpers(layout.and_then(|layout| layout.derived))));
        } else if program.has_helpers() {
            plan.helpers = Some(HELPER);
        }
        report.extend(assumptions);
        plan.warnings = report.finish()?;
        Ok(plan)
    }

    fn own_data(&self, program: &Checked, shapes: &Shapes, layout: Option<&Layout>) -> PlanStep {
        let sparql = self.print(Construct::of_graph(&shapes.graph), &program.names.prefixes, layout, None);
        PlanStep::once(PlanQuery::without_rule("data", &format!("the triples of {}", printable(&shapes.name)), sparql))
    }

    fn step(
        &self,
        program: &Checked,
        step: &Step,
        layout: Option<&Layout>,
        plan: &mut Plan,
        report: &mut Report,
    ) -> Vec<PlanQuery> {
        let shares_snapshots = step.has_snapshots() && step.groups(&program.rules).any(|group| group.len() > 1);
        let is_merged = layout.is_some_and(|layout| layout.merged.is_some());
        let mut queries = Vec::new();
        for (group, snapshot) in step.groups(&program.rules).zip(1..) {
            let is_staged = self.as_updates && (is_merged || step.has_snapshots() && group.len() > 1);
            for &number in group {
                let rule = &program.rules[number];
                let Some(query) = portable(rule, self.now.as_ref(), &self.target.into(), report) else { continue };
                if layout.is_none() && query.pattern.parts().any(|part| matches!(part, GraphPattern::Graph { .. })) {
                    plan.base_graph = View::Base.graph();
                }
                queries.push(PlanQuery {
                    rule: rule.place(),
                    name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
                    snapshot: (shares_snapshots && !self.as_updates).then_some(snapshot),
                    sparql: self.print(query, &rule.prefixes(), layout, is_staged.then(upkeep::staging_graph)),
                    title: program.title(number),
                    number: Some(number),
                });
            }
            queries.extend(is_staged.then(|| upkeep::publish(layout)));
        }
        queries
    }

    /// An update writes to `staging`, if there is one.
    fn print(
        &self,
        query: Construct,
        prefixes: &Prefixes,
        layout: Option<&Layout>,
        staging: Option<NamedNode>,
    ) -> String {
        match layout.zip(self.graphs.as_ref()) {
            Some((layout, graphs)) => {
                let graph = staging.as_ref().unwrap_or(&graphs.output);
                print::updates(&Update::insert_new(query, layout, graph, &self.target.into()), prefixes)
            }
            None if self.as_updates => print::updates(&[Update::insert(query, staging)], prefixes),
            None => print::construct(&query, prefixes),
        }
    }
}

/// The text of a rule's query, as in a plan with no options.
pub fn standard_query(rule: &Rule) -> Option<String> {
    Some(print::construct(&portable(rule, None, &Dialect::default(), &mut Report::default())?, &rule.prefixes()))
}

/// The query of a rule as a store can run it, or `None` with the reason in `report`.
pub fn portable(rule: &Rule, now: Option<&Literal>, dialect: &Dialect, report: &mut Report) -> Option<Construct> {
    let locate = |diagnostic: Diagnostic| diagnostic.at(rule.heading());
    let adapted = translate(rule).and_then(|query| {
        let mut query = now.into_iter().fold(query, Construct::at_time);
        order::connect(&mut query.pattern);
        let doubts = dialect.adapt(&mut query).map_err(|error| error.map(locate))?;
        // The built-in sets are tested on each target.
        report.extend(doubts.into_iter().filter(|_| !rule.is_built_in()).map(locate));
        Ok(query)
    });
    adapted.map_err(|error| report.extend(error.diagnostics().iter().cloned())).ok()
}
