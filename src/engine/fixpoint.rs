//! The semi-naive loop.

use super::backend::{Backend, Pass};
use super::deferred::Turns;
use super::monitor::Meter;
use crate::algebra::View;
use crate::analysis::{Checked, Schedule, Step};
use crate::diagnostic::Result;
use crate::frontend::translate;
use crate::optimize::{Equivalences, Form, Variants, closed_predicate, edge_by_edge, linearise, variants};
use oxigraph::model::Literal;
use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::time::Instant;

pub fn run<B: Backend>(
    backend: &mut B,
    program: &Checked,
    steps: &[Step],
    now: &Literal,
    meter: &mut Meter<'_>,
) -> Result<()> {
    let equivalences = LazyCell::new(|| Equivalences::new(&program.rules));
    // A query may have to run again, and must then not see what a later stage has added.
    let stage = |step: &Step| step.only_rule().map(|rule| program.rules[rule].turn.stage);
    let sequences = steps.chunk_by(|a, b| stage(a).is_some() && stage(a) == stage(b));
    for steps in sequences.flat_map(|sequence| sequence.chunks(B::STEPS_AHEAD)) {
        let mut prepare = |step: &Step, number: usize| {
            let variants =
                step.repeats().then(|| variants_in(step, program, number, &equivalences, meter)).transpose()?;
            backend.prepare(translate(&program.rules[number])?.at_time(now), variants.map(|own| own.at_time(now)))
        };
        let queries = steps.iter().map(|step| step.rules.iter().map(|&number| prepare(step, number)).collect());
        let queries: Vec<Vec<_>> = queries.collect::<Result<_>>()?;
        if stage(&steps[0]).is_some() {
            let ahead = Vec::from_iter(queries.iter().flatten());
            backend.run_steps_ahead(&ahead).map_err(|(at, error)| meter.blame(steps[at].rules[0], error))?;
        }
        for (step, queries) in steps.iter().zip(queries) {
            meter.start_step(step, B::RECURSION_BOUNDS);
            let closed = step.held().iter().map(|held| held.rule).collect();
            Rounds { backend, program, step, meter, queries, closed }.run()?;
        }
    }
    Ok(())
}

fn variants_in(
    step: &Step,
    program: &Checked,
    number: usize,
    equivalences: &Equivalences,
    meter: &Meter<'_>,
) -> Result<Variants> {
    let rule = &program.rules[number];
    let mut variants = variants(rule, &step.fed(&program.dependencies, number))?;
    variants.form = (!step.has_snapshots()).then(|| equivalences.form_of(rule)).flatten();
    if let (Some(Form::Transitivity(form)), [_]) = (&variants.form, step.rules.as_slice()) {
        // Going by the given edges takes a round for each, where joining the result with itself doubles the length.
        let edges = if program.feeds_only_itself(number) && !meter.limits_rounds() { View::Base } else { View::All };
        variants.queries = edge_by_edge(rule, form, edges).map_or(variants.queries, |only| vec![only]);
    }
    if variants.form.is_none() && variants.queries.len() > 1 && !step.has_snapshots() && !meter.limits_rounds() {
        variants.is_linear = variants.watched.is_empty() && linearise(&translate(rule)?, &mut variants.queries);
    }
    if matches!((&step.schedule, step.rules.as_slice()), (Schedule::Repeat(_), [_])) && !meter.limits_growth() {
        let feeders = program.dependencies.writers(number).map(|(_, writer)| &program.rules[writer]);
        variants.closed_predicate = closed_predicate(rule, feeders);
    }
    Ok(variants)
}

/// One step, as it runs.
struct Rounds<'a, 'm, B: Backend> {
    backend: &'a mut B,
    program: &'a Checked,
    step: &'a Step,
    meter: &'a mut Meter<'m>,
    queries: Vec<B::Prepared>,
    /// The rules that nothing wakes: they wait for their turn, or have had their only one.
    closed: BTreeSet<usize>,
}

impl<B: Backend> Rounds<'_, '_, B> {
    fn run(mut self) -> Result<()> {
        if let Some(rule) = self.step.only_rule() {
            self.meter.start_group(false);
            let is_productive = self.apply(rule, Pass::Full)?;
            self.backend.end_round()?;
            return self.meter.end_round(is_productive.then_some(rule).as_slice());
        }
        let open = self.step.rules.iter().filter(|rule| !self.closed.contains(rule));
        self.close(open.copied().collect(), matches!(self.step.schedule, Schedule::CutFromCycle))?;
        let mut turns = Turns::new(self.program, self.step);
        while let wave @ [_, ..] = turns.next(self.backend)?.as_slice() {
            wave.iter().filter(|held| held.repeats).for_each(|held| _ = self.closed.remove(&held.rule));
            self.close(wave.iter().map(|held| held.rule).collect(), true)?;
        }
        turns.verify(self.backend)
    }

    /// Runs some rules for the first time, and then all that they wake, until nothing is new.
    fn close(&mut self, mut due: BTreeSet<usize>, starts_on_snapshot: bool) -> Result<()> {
        let (step, Checked { rules, dependencies, .. }) = (self.step, self.program);
        let entailment = step.entailment(rules);
        let groups: Vec<_> = step.groups(rules).filter(|&group| group != entailment).collect();
        // These may add something even if all that they read is as it was.
        let restless: BTreeSet<_> =
            step.rules.iter().copied().filter(|&rule| step.has_snapshots() && rules[rule].is_volatile()).collect();
        let mut pass = Pass::Full;
        while !due.is_empty() {
            let mut productive = Vec::new();
            for (group, number) in groups.iter().zip(1..) {
                productive.extend(self.entail(entailment, &mut due, if number == 1 { pass } else { Pass::Delta })?);
                let known = productive.len();
                let has_snapshot = step.has_snapshots() || starts_on_snapshot && pass == Pass::Full;
                self.meter.start_group(has_snapshot);
                if has_snapshot {
                    self.backend.take_snapshot();
                }
                let own = due.extract_if(group[0]..=group[group.len() - 1], |_| true);
                let runs =
                    Vec::from_iter(own.map(|rule| (rule, if restless.contains(&rule) { Pass::Full } else { pass })));
                productive.extend(self.apply_all(&runs)?);
                for &rule in productive[known..].iter().filter(|rule| restless.contains(rule)) {
                    if self.is_unguarded(rule) && self.apply(rule, Pass::Full)? {
                        return Err(self.meter.endless(rule));
                    }
                }
                if number < groups.len() { self.backend.end_group() } else { self.backend.end_round() }?;
                let woken = step.woken_by(dependencies, &productive[known..]);
                due.extend(woken.into_iter().filter(|rule| !self.closed.contains(rule)));
            }
            self.meter.end_round(&productive)?;
            due.extend(restless.iter().copied().filter(|_| step.repeats() && !productive.is_empty()));
            pass = Pass::Delta;
        }
        Ok(())
    }

    /// Repeats the rules of a `sh:entailment` until none is due, and returns those that added anything.
    fn entail(&mut self, rules: &[usize], due: &mut BTreeSet<usize>, mut pass: Pass) -> Result<Vec<usize>> {
        let mut productive = Vec::new();
        loop {
            let runs: Vec<_> = rules.iter().filter(|rule| due.remove(rule)).map(|&rule| (rule, pass)).collect();
            if runs.is_empty() {
                return Ok(productive);
            }
            self.meter.start_group(true);
            self.backend.take_snapshot();
            let writers = self.apply_all(&runs)?;
            self.backend.end_group()?;
            due.extend(self.step.woken_by(&self.program.dependencies, &writers));
            productive.extend(writers);
            pass = Pass::Delta;
        }
    }

    /// Runs some rules, and returns those that added anything.
    fn apply_all(&mut self, runs: &[(usize, Pass)]) -> Result<Vec<usize>> {
        let queries = Vec::from_iter(runs.iter().map(|&(rule, pass)| (&self.queries[self.step.position(rule)], pass)));
        self.backend.run_ahead(&queries).map_err(|(at, error)| self.meter.blame(runs[at].0, error))?;
        runs.iter()
            .filter_map(|&(rule, pass)| self.apply(rule, pass).map(|added| added.then_some(rule)).transpose())
            .collect()
    }

    /// Runs a rule, and says whether it added anything.
    fn apply(&mut self, rule: usize, pass: Pass) -> Result<bool> {
        let (query, start) = (&mut self.queries[self.step.position(rule)], Instant::now());
        let outcome = self.meter.check().and_then(|()| self.backend.run(query, pass, self.meter.room(rule)));
        self.meter.record(rule, outcome, start.elapsed())
    }

    /// Whether a rule makes new terms, and keeps each of its solutions in all rounds. If it then
    /// adds triples twice from one snapshot, it would do so in every round.
    fn is_unguarded(&self, number: usize) -> bool {
        let (rule, fed) = (&self.program.rules[number], self.step.fed(&self.program.dependencies, number));
        self.step.repeats() && rule.mints() && !fed.iter().any(|reading| reading.manner(rule).is_closed())
    }
}
