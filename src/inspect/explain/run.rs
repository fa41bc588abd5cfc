//! Adds to an explanation what each rule did in a run.

use super::clauses::clause_text;
use super::facts::{ExplainedRow, Explanation, Join, Run};
use super::history::{History, histories};
use crate::algebra::PatternExt;
use crate::diagnostic::{Result, count};
use crate::engine::Statistics;
use crate::eval::{CROSS_PRODUCT, Profiled, Solver};
use crate::graph::{Epoch, Id};
use crate::optimize::Strategy;
use crate::rule::Rule;
use crate::schedule::Schedule;
use crate::switches::Optimizations;
use crate::text::{Prefixes, TermWriter};
use oxigraph::model::Term;
use std::collections::BTreeMap;

/// The solutions of a cross product that get a warning.
const LARGE_PRODUCT: u64 = 10_000;
/// So does any stage with as many, if they are also this many times the triples of the graph.
const WORK_PER_TRIPLE: u64 = 20;

impl Explanation {
    /// The solver must have the graph of a run of the memory engine, with the triples of its `hidden` predicates.
    pub(crate) fn add_run(
        &mut self,
        solver: &mut Solver<'_>,
        statistics: &Statistics,
        hidden: &[Id],
    ) -> Result<()> {
        let program = &statistics.program;
        let methods = methods(statistics);
        let histories = histories(solver, statistics, hidden);
        for (number, counts) in statistics.rules().enumerate() {
            solver.check()?;
            let rule = &program.rules[number];
            let history = &histories[number];
            let last_firing = history.last_firing(rule, solver, statistics)?;
            let mut joins = match methods.get(&number) {
                Some(method) => vec![in_place_of_joins(rule, method, counts.inferred)],
                None => {
                    let view = last_firing.or(history.views.first().copied());
                    joins(rule, view.unwrap_or(Epoch::MAX), solver, statistics)?
                }
            };
            let mut derived = rule.templates().filter_map(PatternExt::predicate_iri);
            if counts.rounds > 1
                && derived.any(|predicate| statistics.incomplete.contains(predicate))
            {
                joins.push(Join {
                    elements: vec!["only the best value of each subject goes on".into()],
                    method: "best values",
                    solutions: counts.inferred,
                    peak_work: 0,
                });
            }

            let explained = &mut self.rules[number];
            mark_fired(&mut explained.folded, rule, history, solver, statistics)?;
            explained.run = Some(Run {
                rounds: counts.rounds,
                time: counts.time,
                inferred: counts.inferred - history.hidden,
                hidden: history.hidden,
                // A body with a random value may have no solution when it is tried again.
                fired: counts.inferred > 0 || last_firing.is_some(),
                warning: cross_product(&joins)
                    .or_else(|| quadratic_work(&joins, solver.machine.triples().len())),
                joins,
            });
        }
        Ok(())
    }
}

/// Says of each rule in a table whether it fired.
fn mark_fired(
    rows: &mut [ExplainedRow],
    rule: &Rule,
    history: &History,
    solver: &mut Solver<'_>,
    statistics: &Statistics,
) -> Result<()> {
    let Some(table) = &rule.body.folded else {
        return Ok(());
    };
    let with_instances = history.values(&table.class, rule, solver, statistics)?;
    for (row, folded) in rows.iter_mut().zip(&table.rules) {
        let mut classes = folded.classes.iter().cloned().map(Term::from);
        row.fired = Some(classes.any(|class| with_instances.contains(&class)));
    }
    Ok(())
}

/// What the default engine does in place of a join, for each rule that has such a method.
fn methods(statistics: &Statistics) -> BTreeMap<usize, &'static str> {
    let program = &statistics.program;
    let schedule = Schedule::new(program, &program.strata, &Optimizations::default(), None);
    let mut methods = BTreeMap::new();
    for task in schedule.steps().flat_map(|step| step.tasks) {
        let name = match task.strategy {
            Strategy::Closure(..) => "transitive closure",
            Strategy::Equality(..) => "replacement, once for each class",
            Strategy::Once | Strategy::SemiNaive(_) | Strategy::Linear(_) => continue,
        };
        methods.insert(task.rule, name);
    }
    methods
}

/// The rule's join is never made, so it is credited with its new triples instead of solutions.
fn in_place_of_joins(rule: &Rule, method: &'static str, new_triples: u64) -> Join {
    let prefixes = rule.prefixes();
    let terms = TermWriter::new(&prefixes);
    Join {
        elements: rule
            .patterns()
            .map(|triple| terms.pattern(triple))
            .collect(),
        method,
        solutions: new_triples,
        peak_work: 0,
    }
}

/// The joins of a rule on the triples that are older than the epoch `view`.
fn joins(
    rule: &Rule,
    view: Epoch,
    solver: &mut Solver<'_>,
    statistics: &Statistics,
) -> Result<Vec<Join>> {
    let query = rule.query().at_time(&statistics.now);
    let variables = query.template_variables();
    let prefixes = rule.prefixes();
    let stages = solver.profile(&query, &variables, view)?.into_iter();
    Ok(stages.map(|stage| join(rule, stage, &prefixes)).collect())
}

fn join(rule: &Rule, stage: Profiled<'_>, prefixes: &Prefixes) -> Join {
    let clauses = stage.clauses.into_iter();
    let mut elements = Vec::from_iter(clauses.map(|clause| clause_text(rule, clause, prefixes)));
    if elements.is_empty() {
        elements.push("the same for all that differ only in what these joins do not read".into());
    }
    Join {
        elements,
        method: stage.method,
        solutions: stage.solutions,
        peak_work: stage.peak_work,
    }
}

fn cross_product(joins: &[Join]) -> Option<String> {
    let [before, product] = joins.array_windows().find(|[before, product]| {
        product.method == CROSS_PRODUCT
            && before.solutions > 1
            && product.solutions >= LARGE_PRODUCT
    })?;
    Some(format!(
        "a large cross product: `{}` shares no variable and no comparison with the {} before it",
        product.elements.join(" & "),
        count(before.solutions, "solution")
    ))
}

fn quadratic_work(joins: &[Join], triples: usize) -> Option<String> {
    let too_much = LARGE_PRODUCT.max(WORK_PER_TRIPLE * triples as u64);
    let join = joins.iter().find(|join| join.peak_work >= too_much)?;
    Some(format!(
        "the work may grow with the square of the data: `{}` goes through {}, in a graph of {}",
        join.elements.join(" & "),
        count(join.peak_work, "combination"),
        count(triples as u64, "triple")
    ))
}
