//! The fixpoint loop.

use super::backend::Backend;
use super::batch::{Batch, Job, Pass, Visibility};
use super::deferred::Releases;
use super::monitor::Monitor;
use crate::analysis::{Checked, Stratum, StratumKind};
use crate::diagnostic::Result;
use crate::schedule::{Schedule, Step, Task};
use std::collections::BTreeSet;

/// Runs all steps of a schedule.
pub fn run_schedule(
    backend: &mut dyn Backend,
    program: &Checked,
    schedule: &Schedule<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<()> {
    let mut steps = schedule.steps().peekable();
    while let Some(mut step) = steps.next() {
        let Some(stage) = stage_of_lone_query(program, &step) else {
            StepRun::start(backend, program, &mut step, monitor)?.run()?;
            continue;
        };
        // A backend may have to repeat a query of a sequence, which must then not see what a later stage has added.
        let mut sequence = vec![step];
        while sequence.len() < backend.longest_sequence()
            && let Some(next) =
                steps.next_if(|next| stage_of_lone_query(program, next) == Some(stage))
        {
            sequence.push(next);
        }
        run_sequence(backend, sequence, monitor)?;
    }
    Ok(())
}

/// The stage of a step that is one query and runs once. `None` for any other step.
fn stage_of_lone_query(program: &Checked, step: &Step) -> Option<u32> {
    Some(program.rules[step.only_rule()?].placement.stage)
}

/// Runs steps of one query each, as one batch.
fn run_sequence(
    backend: &mut dyn Backend,
    steps: Vec<Step>,
    monitor: &mut Monitor<'_>,
) -> Result<()> {
    let tasks: Vec<_> = steps.into_iter().flat_map(|step| step.tasks).collect();
    let rules: Vec<_> = tasks.iter().map(|task| task.rule).collect();
    backend.prepare(
        tasks
            .into_iter()
            .map(|task| (task.query, task.strategy))
            .collect(),
    )?;

    let jobs = (0..rules.len())
        .map(|query| Job {
            query,
            pass: Pass::Full,
            is_limited: true,
        })
        .collect();
    let batch = Batch {
        jobs,
        visibility: Visibility::Sequence,
        budget: monitor.budget_of_run(),
    };
    let outcomes = backend
        .run(&batch)
        .map_err(|failed| monitor.blame(rules[failed.job], failed.error))?;
    for (&rule, outcome) in rules.iter().zip(outcomes) {
        monitor.record_step(rule, outcome)?;
    }
    backend.end_round()
}

/// One step, as it runs.
struct StepRun<'a, 'm> {
    backend: &'a mut dyn Backend,
    program: &'a Checked,
    monitor: &'a mut Monitor<'m>,
    step: &'a Step,
    /// The state of each task.
    tasks: Vec<TaskState>,
    /// The rules that must run, since they have not yet, or since there are new triples that they may read.
    due: BTreeSet<usize>,
}

/// What the loop must know of a [`Task`], whose query and strategy the backend has.
struct TaskState {
    has_run: bool,
    /// Nothing makes it due: it is deferred, or has had its only run.
    is_suspended: bool,
    /// See [`Task::is_restless`].
    is_restless: bool,
    /// See [`Task::may_be_endless`].
    may_be_endless: bool,
    /// Whether its strategy extends paths by one edge in each round, which the limit on rounds allows for.
    goes_by_edges: bool,
}

impl<'a, 'm> StepRun<'a, 'm> {
    /// Hands the step's queries to the backend.
    fn start(
        backend: &'a mut dyn Backend,
        program: &'a Checked,
        step: &'a mut Step,
        monitor: &'a mut Monitor<'m>,
    ) -> Result<Self> {
        let mut tasks = Vec::new();
        let mut queries = Vec::new();
        for Task {
            query,
            strategy,
            is_restless,
            may_be_endless,
            ..
        } in std::mem::take(&mut step.tasks)
        {
            tasks.push(TaskState {
                has_run: false,
                is_suspended: false,
                is_restless,
                may_be_endless,
                goes_by_edges: strategy.goes_by_edges(),
            });
            queries.push((query, strategy));
        }
        for deferred in step.stratum.deferred() {
            tasks[step.position(deferred.rule)].is_suspended = true;
        }
        backend.prepare(queries)?;
        monitor.start_step(
            computing_rules(program, &step.stratum),
            backend.recursion_limits(),
        );
        Ok(Self {
            backend,
            program,
            monitor,
            step,
            tasks,
            due: BTreeSet::new(),
        })
    }

    /// Reaches the fixpoint of the rules that can start at once, and again after each wave of deferred rules.
    fn run(mut self) -> Result<()> {
        let step = self.step;
        self.wake(step.stratum.rules.iter().copied());
        self.fixpoint(matches!(step.stratum.kind, StratumKind::CutFromCycle))?;

        let mut releases = Releases::new(self.program, &step.stratum);
        while let wave @ [_, ..] = releases.next_wave(self.backend)?.as_slice() {
            for deferred in wave {
                self.tasks[step.position(deferred.rule)].is_suspended = !deferred.repeats;
                self.due.insert(deferred.rule);
            }
            self.fixpoint(true)?;
        }
        releases.verify(self.backend)
    }

    /// Runs rounds until no rule is due.
    fn fixpoint(&mut self, starts_on_snapshot: bool) -> Result<()> {
        let step = self.step;
        let mut reads_snapshot = step.stratum.is_ordered() || starts_on_snapshot;
        while !self.due.is_empty() {
            let mut productive = Vec::new();
            for (number, batch) in step.batches.iter().enumerate() {
                productive.extend(self.entail()?);
                productive.extend(self.run_due(batch, reads_snapshot)?);
                if number + 1 < step.batches.len() {
                    self.backend.end_batch()?;
                }
            }
            self.end_round(&productive)?;
            reads_snapshot = step.stratum.is_ordered();
        }
        Ok(())
    }

    /// Repeats the rules of a `sh:entailment` until none is due, and returns those that added anything.
    fn entail(&mut self) -> Result<Vec<usize>> {
        let step = self.step;
        let mut productive = Vec::new();
        while step.entailment.iter().any(|rule| self.due.contains(rule)) {
            productive.extend(self.run_due(&step.entailment, true)?);
            self.backend.end_batch()?;
        }
        Ok(productive)
    }

    /// Runs those rules of a batch that are due, and wakes their readers. Returns the ones that added anything.
    fn run_due(&mut self, batch: &[usize], reads_snapshot: bool) -> Result<Vec<usize>> {
        // A batch is a range of the step's rules, so this need not look at those that are not due.
        let rules: Vec<_> = self
            .due
            .extract_if(batch[0]..=batch[batch.len() - 1], |_| true)
            .collect();
        let visibility = if reads_snapshot {
            Visibility::Snapshot
        } else {
            Visibility::Free
        };
        self.monitor.start_batch(visibility);
        let productive = self.run_rules(&rules, visibility)?;
        // A second run on the same snapshot finds nothing new, unless the rule makes new terms each time.
        for &rule in &productive {
            if self.task(rule).may_be_endless && !self.run_rules(&[rule], visibility)?.is_empty() {
                return Err(self.monitor.endless(rule));
            }
        }
        self.wake(
            self.step
                .stratum
                .woken_by(&self.program.dependencies, &productive),
        );
        Ok(productive)
    }

    /// Sends some rules to the backend as one batch. Returns those that added anything.
    fn run_rules(&mut self, rules: &[usize], visibility: Visibility) -> Result<Vec<usize>> {
        if rules.is_empty() {
            return Ok(Vec::new());
        }
        let jobs = rules.iter().map(|&rule| self.job(rule)).collect();
        let batch = Batch {
            jobs,
            visibility,
            budget: self.monitor.budget_of_step(),
        };
        let outcomes = self
            .backend
            .run(&batch)
            .map_err(|failed| self.monitor.blame(rules[failed.job], failed.error))?;
        let mut productive = Vec::new();
        for (&rule, outcome) in rules.iter().zip(outcomes) {
            if self.monitor.record(rule, outcome)? {
                productive.push(rule);
            }
        }
        Ok(productive)
    }

    fn job(&mut self, rule: usize) -> Job {
        let query = self.step.position(rule);
        let task = &mut self.tasks[query];
        let pass = if task.has_run && !task.is_restless {
            Pass::Delta
        } else {
            Pass::Full
        };
        task.has_run = true;
        Job {
            query,
            pass,
            is_limited: self.monitor.is_limited(rule),
        }
    }

    fn end_round(&mut self, productive: &[usize]) -> Result<()> {
        self.backend.end_round()?;
        let went_by_edges = productive.iter().any(|&rule| self.task(rule).goes_by_edges);
        self.monitor.end_round(productive, went_by_edges)?;
        let stratum = &self.step.stratum;
        if stratum.is_ordered() && stratum.repeats() && !productive.is_empty() {
            self.monitor.check_minting(self.backend)?;
            let rules = stratum.rules.iter().zip(&self.tasks);
            self.due.extend(
                rules
                    .filter(|(_, task)| task.is_restless)
                    .map(|(&rule, _)| rule),
            );
        }
        Ok(())
    }

    fn wake(&mut self, rules: impl IntoIterator<Item = usize>) {
        for rule in rules {
            if !self.task(rule).is_suspended {
                self.due.insert(rule);
            }
        }
    }

    fn task(&self, rule: usize) -> &TaskState {
        &self.tasks[self.step.position(rule)]
    }
}

/// The rules that may keep a stratum going for ever, since they compute values from their own results.
fn computing_rules(program: &Checked, stratum: &Stratum) -> Vec<usize> {
    if !stratum.repeats() {
        return Vec::new();
    }
    let mut rules = stratum.rules.clone();
    rules.retain(|&number| {
        let rule = &program.rules[number];
        let runs_once = stratum
            .deferred()
            .iter()
            .any(|deferred| deferred.rule == number && !deferred.repeats);
        // The built-in sets compute only names and canonical forms, of which there is an end.
        !rule.is_built_in() && !runs_once && rule.computes()
    });
    rules
}
