//! What each rule saw and added during a run, read off the epochs of its graph.

use crate::algebra::{Construct, View};
use crate::diagnostic::Result;
use crate::engine::Statistics;
use crate::eval::Solver;
use crate::graph::{Epoch, Id};
use crate::rule::Rule;
use hashbrown::HashSet;
use oxigraph::model::{Term, Variable};

/// One rule's part in a run.
#[derive(Clone, Default)]
pub struct History {
    /// The graphs that tell whether it fired, latest first. Each is the triples that are older than an epoch.
    pub views: Vec<Epoch>,
    /// How many of its new triples no result shows.
    pub hidden: u64,
}

/// The history of each rule. No result shows the inferred triples with one of the `hidden` predicates.
pub fn histories(solver: &Solver<'_>, statistics: &Statistics, hidden: &[Id]) -> Vec<History> {
    let program = &statistics.program;
    // Any other rule keeps its solutions as the graph grows, so it had one in its last run if it ever did.
    let mut may_lose_solutions = vec![false; program.rules.len()];
    for stratum in program.strata.iter().filter(|stratum| stratum.is_ordered()) {
        for &rule in &stratum.rules {
            let mut atoms = program.rules[rule].body.atoms.iter();
            may_lose_solutions[rule] = atoms.any(|atom| atom.usage.is_closed());
        }
    }

    let mut histories = vec![History::default(); program.rules.len()];
    for run in statistics.runs.iter().rev() {
        let views = &mut histories[run.rule as usize].views;
        if views.is_empty() || may_lose_solutions[run.rule as usize] {
            views.push(solver.epoch_after(run.sees as usize));
        }
    }
    let triples = solver.machine.triples();
    for &predicate in hidden {
        for triple in triples.matching([None, Some(predicate), None]) {
            let job = triples
                .epoch_of(triple)
                .and_then(|epoch| solver.job_of(epoch));
            if let Some(run) = job.and_then(|job| statistics.runs.get(job)) {
                histories[run.rule as usize].hidden += 1;
            }
        }
    }
    histories
}

impl History {
    /// The latest view in which the rule's body had a solution.
    pub fn last_firing(
        &self,
        rule: &Rule,
        solver: &mut Solver<'_>,
        statistics: &Statistics,
    ) -> Result<Option<Epoch>> {
        let body = solver.compile(&on_old_triples(rule, statistics), &[], Vec::new())?;
        for &view in &self.views {
            solver.check()?;
            if !solver.solve(&body, &|_| None, view, 1)?.is_empty() {
                return Ok(Some(view));
            }
        }
        Ok(None)
    }

    /// The values that a variable of the rule's body had in any solution.
    pub fn values(
        &self,
        variable: &Variable,
        rule: &Rule,
        solver: &mut Solver<'_>,
        statistics: &Statistics,
    ) -> Result<HashSet<Term>> {
        let query = on_old_triples(rule, statistics);
        let body = solver.compile(&query, &[], vec![variable.clone()])?;
        let mut values = HashSet::new();
        for &view in &self.views {
            let rows = solver.solve(&body, &|_| None, view, usize::MAX)?;
            values.extend(rows.into_iter().flatten().flatten());
        }
        Ok(values)
    }
}

fn on_old_triples(rule: &Rule, statistics: &Statistics) -> Construct {
    let mut query = rule.query().at_time(&statistics.now);
    query.pattern = View::Old.wrap(query.pattern);
    query
}
