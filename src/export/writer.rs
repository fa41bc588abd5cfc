//! Writes each task of a schedule as a query or an update.

use super::plan::{Plan, PlanQuery, PlanStep};
use super::upkeep::{self, Upkeep};
use crate::algebra::{Construct, GraphPattern, INPUT_GRAPH, Update, print, read_input_from_graph};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Report, Result, Setting, help, printable};
use crate::dialect::{Dialect, Graphs, Layout, Target};
use crate::limits::with_stack;
use crate::optimize::connect_joins;
use crate::rule::{HELPER, Rule};
use crate::schedule::{Schedule, Step, Task};
use crate::text::Prefixes;
use oxigraph::model::{Literal, NamedNode};

/// For which store, and in which form, to write.
#[derive(Clone, Debug, Default)]
pub struct ExportOptions {
    pub target: Target,
    pub as_updates: bool,
    /// With these, the updates leave the input as it is.
    pub graphs: Option<Graphs>,
    pub now: Option<Literal>,
}

/// Gives one query for each rule, and a first one for the `DATA` blocks.
pub fn export(program: &Checked, options: &ExportOptions) -> Result<Plan> {
    if let Some(graphs) = &options.graphs {
        graphs.check()?;
    } else if options.target == Target::Virtuoso && options.as_updates {
        let error = Diagnostic::new(Code::Usage, "Virtuoso cannot insert into the default graph");
        return Err(error
            .advise(help!["name the graphs with ", Setting::ExportGraphs])
            .into());
    }
    let output = options
        .graphs
        .as_ref()
        .map(|graphs| graphs.output.as_str().to_owned());
    let mut dialect = if options.as_updates {
        Dialect::from(options.target)
    } else {
        Dialect::of_constructs(options.target)
    };
    dialect
        .hidden_graphs
        .extend(options.graphs.iter().map(|graphs| graphs.output.clone()));
    let writer = Writer {
        program,
        options,
        dialect,
        layout: options
            .graphs
            .as_ref()
            .map(|graphs| graphs.layout(program.templates())),
        plan: Plan::new(options.as_updates, output),
        report: Report::default(),
    };
    with_stack(|| writer.write())
}

struct Writer<'a> {
    program: &'a Checked,
    options: &'a ExportOptions,
    dialect: Dialect,
    /// There is one if the options name graphs.
    layout: Option<Layout>,
    plan: Plan,
    report: Report,
}

impl Writer<'_> {
    fn write(mut self) -> Result<Plan> {
        let program = self.program;
        for shapes in program
            .context
            .shapes
            .iter()
            .filter(|shapes| shapes.is_data)
        {
            let requests = self.print(
                Construct::of_triples(shapes.graph.iter()),
                &program.context.names.prefixes,
                None,
            );
            let title = format!("the triples of {}", printable(&shapes.name));
            for sparql in requests {
                let query = PlanQuery::without_rule("data", &title, sparql);
                self.plan.steps.push(PlanStep::once(query));
            }
        }
        if let Some(layout) = &mut self.layout
            && program.rules.iter().any(Rule::has_path)
        {
            let merge = upkeep::merge(layout);
            self.write_upkeep(&merge);
        }
        for step in Schedule::for_export(program, self.options.now.as_ref()).steps() {
            self.write_step(step);
        }
        if let Some(unmerge) = self.layout.as_ref().and_then(upkeep::unmerge) {
            self.write_upkeep(&unmerge);
        }
        if program.has_helpers() && self.options.as_updates {
            let derived = self
                .layout
                .as_ref()
                .and_then(|layout| layout.derived.clone());
            self.write_upkeep(&upkeep::remove_helpers(derived));
        } else if program.has_helpers() {
            self.plan.helpers = Some(HELPER);
        }
        self.plan.warnings = self.report.finish()?;
        Ok(self.plan)
    }

    fn write_upkeep(&mut self, upkeep: &Upkeep) {
        self.plan.push(PlanStep {
            repeat: false,
            queries: self.upkeep_queries(upkeep),
        });
    }

    fn upkeep_queries(&self, upkeep: &Upkeep) -> Vec<PlanQuery> {
        self.requests(&upkeep.updates, &Prefixes::new())
            .into_iter()
            .map(|sparql| PlanQuery::without_rule(upkeep.label, upkeep.title, sparql))
            .collect()
    }

    fn write_step(&mut self, step: Step) {
        let Step {
            stratum,
            tasks,
            entailment,
            batches,
        } = step;
        // A plan cannot repeat a part of a step, so the rules of an entailment are one more batch.
        let batches: Vec<_> = std::iter::once(entailment)
            .chain(batches)
            .filter(|batch| !batch.is_empty())
            .collect();
        let shares_snapshots = stratum.is_ordered() && batches.iter().any(|batch| batch.len() > 1);
        let is_merged = self
            .layout
            .as_ref()
            .is_some_and(|layout| layout.merged.is_some());

        let mut tasks = tasks.into_iter();
        let mut queries = Vec::new();
        for (batch, snapshot) in batches.iter().zip(1..) {
            // Updates that must not see one another's triples write to a staging graph first.
            let is_staged =
                self.options.as_updates && (is_merged || stratum.is_ordered() && batch.len() > 1);
            let snapshot = (shares_snapshots && !self.options.as_updates).then_some(snapshot);
            for task in tasks.by_ref().take(batch.len()) {
                queries.extend(self.write_task(task, snapshot, is_staged));
            }
            if is_staged {
                queries.extend(self.upkeep_queries(&upkeep::publish(self.layout.as_ref())));
            }
        }
        self.plan.push(PlanStep {
            repeat: stratum.repeats(),
            queries,
        });
    }

    /// There is no query if the store cannot run it. The report then says why.
    fn write_task(&mut self, task: Task, snapshot: Option<u32>, is_staged: bool) -> Vec<PlanQuery> {
        let rule = &self.program.rules[task.rule];
        let Some(query) = portable(rule, task.query, &self.dialect, &mut self.report) else {
            return Vec::new();
        };
        if self.layout.is_none() && rule.reads_input() {
            self.plan.base_graph = Some(INPUT_GRAPH);
        }
        let staging = is_staged.then(upkeep::staging_graph);
        let mut queries = Vec::new();
        for sparql in self.print(query, &rule.prefixes(), staging) {
            queries.push(PlanQuery {
                rule: rule.place(),
                name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
                snapshot,
                sparql,
                title: self.program.title(task.rule),
                number: Some(task.rule),
            });
        }
        queries
    }

    /// The text of each request that a query takes. An update writes to `staging`, if there is one.
    fn print(
        &self,
        mut query: Construct,
        prefixes: &Prefixes,
        staging: Option<NamedNode>,
    ) -> Vec<String> {
        if let Some((layout, graphs)) = self.layout.as_ref().zip(self.options.graphs.as_ref()) {
            let graph = staging.as_ref().unwrap_or(&graphs.output);
            let updates = layout.insert_new(query, graph, &self.dialect);
            return self.requests(&updates, prefixes);
        }
        if query.template.is_empty() {
            // RDF4J and Blazegraph read `CONSTRUCT { }` as the short form, whose pattern is its template.
            query.pattern = GraphPattern::default();
        }
        read_input_from_graph(&mut query.pattern);
        if self.options.as_updates {
            vec![print::updates(&[Update::insert(query, staging)], prefixes)]
        } else {
            vec![print::construct(&query, prefixes)]
        }
    }

    /// The updates, in as few requests as the store allows.
    fn requests(&self, updates: &[Update], prefixes: &Prefixes) -> Vec<String> {
        updates
            .chunks(self.dialect.capabilities.updates_per_request(usize::MAX))
            .map(|updates| print::updates(updates, prefixes))
            .collect()
    }
}

/// The text of a rule's query as in a plan with no options, [ready to be copied](standing_alone).
pub fn standard_query(rule: &Rule) -> Option<String> {
    let mut query = portable(
        rule,
        rule.query(),
        &Dialect::default(),
        &mut Report::default(),
    )?;
    read_input_from_graph(&mut query.pattern);
    let sparql = print::construct(&query, &rule.prefixes());
    Some(standing_alone(rule, sparql))
}

/// A query that is shown apart from its plan must itself say what the plan would have had the reader prepare.
pub fn standing_alone(rule: &Rule, sparql: String) -> String {
    if !rule.reads_input() {
        return sparql;
    }
    format!(
        "# The graph <{INPUT_GRAPH}> must hold a copy of the input.\n\
         # Before any rule runs, send: COPY DEFAULT TO <{INPUT_GRAPH}>\n\
         {sparql}"
    )
}

/// A rule's query as a store can run it, or `None` with the reason in `report`.
pub fn portable(
    rule: &Rule,
    mut query: Construct,
    dialect: &Dialect,
    report: &mut Report,
) -> Option<Construct> {
    let locate = |diagnostic: Diagnostic| diagnostic.at(rule.heading());
    connect_joins(&mut query.pattern);
    match dialect.adapt(&mut query) {
        // The built-in sets are tested on each target.
        Ok(_) if rule.is_built_in() => {}
        Ok(warnings) => report.extend(warnings.into_iter().map(locate)),
        Err(error) => {
            report.extend(error.diagnostics().iter().cloned().map(locate));
            return None;
        }
    }
    Some(query)
}
