//! One run of a program on a backend, from the choice of its rules to its statistics.

use super::backend::Backend;
use super::fixpoint::run_schedule;
use super::limits::Limits;
use super::monitor::{Monitor, ProgressHook};
use super::statistics::{RuleCounts, RuleRun, Statistics};
use crate::algebra::{PatternExt, TriplePattern};
use crate::analysis::{Checked, Stratum};
use crate::diagnostic::{Diagnostic, Report, Result};
use crate::optimize::{BestValue, Goal, best_values, magic_sets};
use crate::schedule::Schedule;
use crate::switches::{Optimization, Optimizations};
use oxigraph::model::{Literal, NamedNode};
use std::sync::Arc;

/// How to run a program.
pub struct RunOptions<'a> {
    /// If given, only what can affect these is derived.
    pub goals: Option<&'a [Goal]>,
    /// The predicates whose inferred triples need not be complete, since no result shows them.
    pub unseen: &'a [NamedNode],
    pub optimizations: &'a Optimizations,
    pub limits: &'a Limits,
    /// The value of `NOW()`.
    pub now: Literal,
    pub on_progress: Option<&'a ProgressHook>,
}

/// Derives a program's triples on a backend.
pub fn run_program(
    backend: &mut dyn Backend,
    program: &Arc<Checked>,
    options: RunOptions<'_>,
) -> Result<Statistics> {
    let uses_magic_sets = options.optimizations.has(Optimization::MagicSets);
    let magic = options
        .goals
        .filter(|_| uses_magic_sets)
        .and_then(|goals| magic_sets(program, goals));
    let asked = options.goals.map(asked_patterns);
    let asked = asked.as_deref();
    let record = match (magic, asked) {
        (Some(magic), _) => {
            let copies = &magic.program;
            let record = run_strata(backend, copies, &copies.strata, asked, &options)?;
            record.credit_origins(&magic.origins, program.rules.len())
        }
        (None, Some(patterns)) => {
            let strata = program.strata_for(patterns);
            run_strata(backend, program, &strata, asked, &options)?
        }
        (None, None) => run_strata(backend, program, &program.strata, None, &options)?,
    };
    let losses = lost_solutions(backend, program, &record.counts, &options.now)?;
    let mut statistics = Statistics::new(program, options.now, record.counts, record.runs);
    statistics.incomplete = record
        .best_values
        .into_iter()
        .map(|best| best.predicate)
        .collect();
    statistics.warnings.extend(losses);
    Ok(statistics)
}

fn asked_patterns(goals: &[Goal]) -> Vec<TriplePattern> {
    goals
        .iter()
        .flat_map(|goal| goal.needs.patterns())
        .collect()
}

/// What some strata did.
struct Record {
    counts: Vec<RuleCounts>,
    runs: Vec<RuleRun>,
    best_values: Vec<BestValue>,
}

fn run_strata(
    backend: &mut dyn Backend,
    program: &Checked,
    strata: &[Stratum],
    asked: Option<&[TriplePattern]>,
    options: &RunOptions<'_>,
) -> Result<Record> {
    let is_unseen = |predicate: &NamedNode| match asked {
        _ if !options.optimizations.has(Optimization::BestValues) => false,
        Some(asked) => asked.iter().all(|pattern| {
            pattern
                .predicate_iri()
                .is_some_and(|other| other != predicate)
        }),
        None => options.unseen.contains(predicate),
    };
    let best_values = best_values(&program.rules, strata, is_unseen);
    let schedule = Schedule::new(program, strata, options.optimizations, Some(&options.now))
        .with_best_values(&best_values);
    let may_advise_hiding = asked.is_none() && best_values.is_empty();
    let mut monitor = Monitor::new(
        program,
        strata.len(),
        options.limits,
        options.on_progress,
        may_advise_hiding,
    );
    run_schedule(backend, program, &schedule, &mut monitor)?;
    let (counts, runs) = monitor.finish();
    Ok(Record {
        counts,
        runs,
        best_values,
    })
}

impl Record {
    /// Puts the figures of each copy down to the rule that it was made from.
    fn credit_origins(mut self, origins: &[usize], rules: usize) -> Self {
        debug_assert_eq!(self.counts.len(), origins.len());
        let mut counts = vec![RuleCounts::default(); rules];
        for (of_copy, &origin) in self.counts.iter().zip(origins) {
            counts[origin].merge(of_copy);
        }
        for run in &mut self.runs {
            run.rule = origins[run.rule as usize] as u32;
        }
        Self { counts, ..self }
    }
}

/// Has the front end of each rule whose expressions failed find out whether that cost it solutions.
fn lost_solutions(
    backend: &mut dyn Backend,
    program: &Checked,
    counts: &[RuleCounts],
    now: &Literal,
) -> Result<Vec<Diagnostic>> {
    let mut report = Report::default();
    for (rule, counts) in program.rules.iter().zip(counts) {
        if counts.has_errors {
            report.extend(rule.lost_solutions(&mut |query, variables| {
                Ok(backend.solutions(&query.at_time(now), variables, 1)?.pop())
            })?);
        }
    }
    report.finish()
}
