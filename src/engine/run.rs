//! One run of a program on a backend, from the choice of its rules to its statistics.

use super::backend::Backend;
use super::fixpoint::run_schedule;
use super::limits::Limits;
use super::monitor::{Monitor, ProgressHook};
use super::statistics::{RuleCounts, RuleRun, Statistics};
use crate::analysis::{Checked, Stratum};
use crate::diagnostic::{Diagnostic, Report, Result};
use crate::optimize::{Goal, magic_sets};
use crate::schedule::Schedule;
use crate::switches::{Optimization, Optimizations};
use oxigraph::model::Literal;
use std::sync::Arc;

/// How to run a program.
pub struct RunOptions<'a> {
    /// If given, only what can affect these is derived.
    pub goals: Option<&'a [Goal]>,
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
    let (counts, runs) = match (magic, options.goals) {
        (Some(magic), _) => {
            let copies = &magic.program;
            let (counts, runs) = run_strata(backend, copies, &copies.strata, &options)?;
            credit_origins(&counts, runs, &magic.origins, program.rules.len())
        }
        (None, Some(goals)) => {
            let patterns: Vec<_> = goals
                .iter()
                .flat_map(|goal| goal.needs.patterns())
                .collect();
            run_strata(backend, program, &program.strata_for(&patterns), &options)?
        }
        (None, None) => run_strata(backend, program, &program.strata, &options)?,
    };
    let losses = lost_solutions(backend, program, &counts, &options.now)?;
    let mut statistics = Statistics::new(program, options.now, counts, runs);
    statistics.warnings.extend(losses);
    Ok(statistics)
}

fn run_strata(
    backend: &mut dyn Backend,
    program: &Checked,
    strata: &[Stratum],
    options: &RunOptions<'_>,
) -> Result<(Vec<RuleCounts>, Vec<RuleRun>)> {
    let schedule = Schedule::new(program, strata, options.optimizations, Some(&options.now));
    let mut monitor = Monitor::new(program, strata.len(), options.limits, options.on_progress);
    run_schedule(backend, program, &schedule, &mut monitor)?;
    Ok(monitor.finish())
}

/// Puts the figures of each copy down to the rule that it was made from.
fn credit_origins(
    counts: &[RuleCounts],
    mut runs: Vec<RuleRun>,
    origins: &[usize],
    rules: usize,
) -> (Vec<RuleCounts>, Vec<RuleRun>) {
    debug_assert_eq!(counts.len(), origins.len());
    let mut credited = vec![RuleCounts::default(); rules];
    for (of_copy, &origin) in counts.iter().zip(origins) {
        credited[origin].merge(of_copy);
    }
    for run in &mut runs {
        run.rule = origins[run.rule as usize] as u32;
    }
    (credited, runs)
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
        if let Some(losses) = &rule.body.losses
            && counts.has_errors
            && !rule.is_built_in()
        {
            report.extend(losses.explain(
                &rule.title(),
                &rule.origin,
                &mut |query, variables| {
                    Ok(backend.solutions(&query.at_time(now), variables, 1)?.pop())
                },
            )?);
        }
    }
    report.finish()
}
