//! The semi-naive loop.

use super::backend::{Backend, Pass};
use super::meter::Meter;
use super::turns::Turns;
use crate::analysis::{Checked, Equivalences, Schedule, Step};
use crate::diagnostic::Result;
use crate::sparql::{Variants, translate, variants};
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
    for step in steps {
        meter.start_step(step, B::RECURSION_BOUNDS);
        let prepare = |&number: &usize| {
            let rule = &program.rules[number];
            let variants =
                step.repeats().then(|| variants(rule, &step.fed(&program.dependencies, number))).transpose()?;
            let form = || (!step.has_snapshots()).then(|| equivalences.form_of(rule)).flatten();
            backend.prepare(
                translate(rule)?.at_time(now),
                variants.map(|own| Variants { form: form(), ..own.at_time(now) }),
            )
        };
        let queries = step.rules.iter().map(prepare).collect::<Result<_>>()?;
        let closed = step.held().iter().map(|held| held.rule).collect();
        Rounds { backend, program, step, meter, queries, closed }.run()?;
    }
    Ok(())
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
        if let ([rule], Schedule::Data | Schedule::Once) = (self.step.rules.as_slice(), &self.step.schedule) {
            self.meter.start_group(false);
            let is_productive = self.apply(*rule, Pass::Full)?;
            self.backend.end_round()?;
            return self.meter.end_round(is_productive.then_some(*rule).as_slice());
        }
        let open = self.step.rules.iter().filter(|rule| !self.closed.contains(rule));
        self.close(open.copied().collect(), false)?;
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
        let groups: Vec<_> = step.groups(rules).collect();
        // These may add something even if all that they read is as it was.
        let restless: Vec<_> =
            step.rules.iter().filter(|&&rule| step.has_snapshots() && rules[rule].is_volatile()).collect();
        let mut pass = Pass::Full;
        while !due.is_empty() {
            let mut productive = Vec::new();
            for (group, number) in groups.iter().zip(1..) {
                let known = productive.len();
                let has_snapshot = step.has_snapshots() || starts_on_snapshot && pass == Pass::Full;
                self.meter.start_group(has_snapshot);
                if has_snapshot {
                    self.backend.take_snapshot();
                }
                for rule in due.extract_if(group[0]..=group[group.len() - 1], |_| true) {
                    let is_restless = restless.binary_search(&&rule).is_ok();
                    if self.apply(rule, if is_restless { Pass::Full } else { pass })? {
                        productive.push(rule);
                        if is_restless && self.is_unguarded(rule) && self.apply(rule, Pass::Full)? {
                            return Err(self.meter.endless(rule));
                        }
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

    /// Runs a rule, and says whether it added anything.
    fn apply(&mut self, rule: usize, pass: Pass) -> Result<bool> {
        let query = &mut self.queries[self.step.rules.partition_point(|&other| other < rule)];
        let start = Instant::now();
        let outcome = self.meter.check().and_then(|()| self.backend.run(query, pass, self.meter.room(rule)));
        Ok(self.meter.record(rule, outcome, start.elapsed())? > 0)
    }

    /// Whether a rule makes new terms, and keeps each of its solutions in all rounds. If it then
    /// adds triples twice from one snapshot, it would do so in every round.
    fn is_unguarded(&self, number: usize) -> bool {
        let (rule, fed) = (&self.program.rules[number], self.step.fed(&self.program.dependencies, number));
        self.step.repeats() && rule.mints() && !fed.iter().any(|reading| reading.manner(rule).is_closed())
    }
}
