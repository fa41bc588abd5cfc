//! Counts what a run does, and stops it at its limits.

use super::backend::Outcome;
use super::statistics::{Counts, Progress, Run};
use crate::analysis::{Checked, Step};
use crate::diagnostic::{Code, Diagnostic, Error, Result, count};
use crate::rule::{Regime, Rule};
use oxigraph::sparql::CancellationToken;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// New terms that one step may make from its own results.
const RECURSION_TERM_BYTES: u64 = 256 << 20;

/// The bounds that the caller has set.
#[derive(Clone, Default)]
pub struct Bounds {
    pub rounds: Option<u64>,
    pub triples: Option<u64>,
    pub timeout: Option<Duration>,
    /// When the time began to count, if before the call.
    pub start: Option<Instant>,
    pub cancellation: CancellationToken,
}

/// How much a query may still add.
#[derive(Clone, Copy)]
pub struct Room {
    triples: u64,
    term_bytes: u64,
}

impl Room {
    const UNBOUNDED: Self = Self { triples: u64::MAX, term_bytes: u64::MAX };

    pub fn is_exceeded_by(self, outcome: Outcome) -> bool {
        outcome.added > self.triples || outcome.term_bytes > self.term_bytes
    }
}

pub fn interrupted() -> Error {
    Diagnostic::new(Code::Interrupted, "the run was interrupted").into()
}

pub fn check(stop: &CancellationToken) -> Result<()> {
    if stop.is_cancelled() { Err(interrupted()) } else { Ok(()) }
}

impl Bounds {
    /// Whether the caller wants to hear of too large a result before it is complete.
    pub fn limits_growth(&self) -> bool {
        self.rounds.is_some() || self.triples.is_some()
    }

    /// Runs `work` with a token that is cancelled by the caller's, or by the timeout.
    pub fn watch<T>(&self, work: impl FnOnce(&CancellationToken) -> Result<T>) -> Result<T> {
        let Some(timeout) = self.timeout else { return work(&self.cancellation) };
        let (start, stop) = (self.start.unwrap_or_else(Instant::now), CancellationToken::new());
        let (running, finished) = mpsc::channel::<()>();
        let result = std::thread::scope(|scope| {
            let stop = &stop;
            scope.spawn(move || {
                while start.elapsed() < timeout && !self.cancellation.is_cancelled() {
                    if finished.recv_timeout(Duration::from_millis(10)) != Err(RecvTimeoutError::Timeout) {
                        return;
                    }
                }
                stop.cancel();
            });
            let _running = running;
            work(stop)
        });
        result.map_err(|error| {
            error.map(|diagnostic| {
                if diagnostic.code() != Code::Interrupted.id() || self.cancellation.is_cancelled() {
                    return diagnostic;
                }
                let message = format!("the run took longer than the limit of {} s", timeout.as_secs_f64());
                diagnostic.restated(Code::RunLimit, &message).advise("raise the limit with `Reasoner::with_timeout`")
            })
        })
    }
}

pub struct Meter<'a> {
    program: &'a Checked,
    steps: &'a [Step],
    bounds: &'a Bounds,
    stop: &'a CancellationToken,
    on_progress: Option<&'a (dyn Fn(&Progress) + Send + Sync)>,
    progress: Progress,
    pub counts: Vec<Counts>,
    pub runs: Vec<Run>,
    /// The number of runs before the current snapshot, if there is one.
    snapshot: Option<usize>,
    /// What the current step may still add, and its bounds on rounds and triples.
    room: Room,
    max_rounds: u64,
    max_triples: u64,
    computes: bool,
}

impl<'a> Meter<'a> {
    pub fn new(
        program: &'a Checked,
        steps: &'a [Step],
        bounds: &'a Bounds,
        stop: &'a CancellationToken,
        on_progress: Option<&'a (dyn Fn(&Progress) + Send + Sync)>,
    ) -> Self {
        Self {
            program,
            steps,
            runs: Vec::new(),
            snapshot: None,
            bounds,
            stop,
            on_progress,
            progress: Progress { step: 0, steps: steps.len(), round: 0, inferred: 0 },
            counts: vec![Counts::default(); program.rules.len()],
            room: Room::UNBOUNDED,
            max_rounds: u64::MAX,
            max_triples: u64::MAX,
            computes: false,
        }
    }

    /// The built-in sets compute only names and canonical forms, of which there is an end.
    fn assigns(&self, number: usize) -> bool {
        let (rule, held) = (&self.program.rules[number], self.steps[self.progress.step - 1].held());
        rule.computes() && !rule.is_built_in() && !held.iter().any(|held| held.rule == number && !held.repeats)
    }

    /// Only a repeating step with an assignment can run for ever, so only that has default bounds.
    pub fn start_step(&mut self, step: &Step, recursion_bounds: (u64, u64)) {
        self.progress.step += 1;
        self.progress.round = 1;
        self.computes = step.repeats() && step.rules.iter().any(|&rule| self.assigns(rule));
        let (rounds, triples) = if self.computes { recursion_bounds } else { (u64::MAX, u64::MAX) };
        self.max_rounds = self.bounds.rounds.unwrap_or(rounds);
        self.max_triples = self.bounds.triples.unwrap_or(triples);
        self.room = Room {
            triples: self.bounds.triples.map_or(triples, |all| all.saturating_sub(self.progress.inferred)),
            term_bytes: if self.computes && self.bounds.triples.is_none() { RECURSION_TERM_BYTES } else { u64::MAX },
        };
    }

    pub fn start_group(&mut self, has_snapshot: bool) {
        self.snapshot = has_snapshot.then_some(self.runs.len());
    }

    /// A SHACL layer is one step, however little its rules have to do with one another. There, the
    /// default bounds count only what the rules that compute add.
    fn is_bounded(&self, rule: usize) -> bool {
        self.snapshot.is_none() || self.bounds.triples.is_some() || self.assigns(rule)
    }

    pub fn room(&self, rule: usize) -> Room {
        if self.is_bounded(rule) { self.room } else { Room::UNBOUNDED }
    }

    pub fn check(&self) -> Result<()> {
        check(self.stop)
    }

    pub fn limits_rounds(&self) -> bool {
        self.bounds.rounds.is_some()
    }

    pub fn limits_growth(&self) -> bool {
        self.bounds.limits_growth()
    }

    pub fn blame(&self, rule: usize, error: Error) -> Error {
        error.map(|diagnostic| diagnostic.label(self.program.rules[rule].heading(), "while running this rule"))
    }

    /// Takes note of a run, and says whether it may have added anything.
    pub fn record(&mut self, rule: usize, outcome: Result<Outcome>, time: Duration) -> Result<bool> {
        let outcome = outcome.map_err(|error| self.blame(rule, error))?;
        let room = self.room(rule);
        if outcome.added > room.triples {
            return Err(self.limit(&[rule], &count(self.max_triples, "inferred triple"), "Reasoner::with_max_triples"));
        } else if outcome.term_bytes > room.term_bytes {
            return Err(self.limit(
                &[rule],
                &format!("{} MiB of new terms", RECURSION_TERM_BYTES >> 20),
                "Reasoner::with_max_triples",
            ));
        }
        if self.is_bounded(rule) {
            self.room.triples -= outcome.added;
            self.room.term_bytes -= outcome.term_bytes;
        }
        self.counts[rule].add(outcome, time.max(outcome.time));
        self.runs.push(Run { rule: rule as u32, sees: self.snapshot.unwrap_or(self.runs.len()) as u32 });
        self.progress.inferred += outcome.added;
        self.on_progress.inspect(|report| report(&self.progress));
        Ok(outcome.added > 0 || outcome.is_unsure)
    }

    /// A last round that only finds nothing new does not count against the limit.
    pub fn end_round(&mut self, productive: &[usize]) -> Result<()> {
        if self.progress.round > self.max_rounds && !productive.is_empty() {
            return Err(self.limit(productive, &count(self.max_rounds, "round"), "Reasoner::with_max_rounds"));
        }
        self.progress.round += 1;
        Ok(())
    }

    /// Puts the figures of each rule down to its origin, among so many rules.
    pub fn credit(&mut self, origins: &[usize], rules: usize) {
        for (own, &origin) in std::mem::replace(&mut self.counts, vec![Counts::default(); rules]).iter().zip(origins) {
            self.counts[origin].merge(own);
        }
        self.runs.iter_mut().for_each(|run| run.rule = origins[run.rule as usize] as u32);
    }

    pub fn endless(&self, rule: usize) -> Error {
        let rule = &self.program.rules[rule];
        Diagnostic::new(Code::RunLimit, format!("the rule {} makes new terms in every round, for ever", rule.title()))
            .at(rule.heading())
            .advise(how_to_stop(rule))
            .into()
    }

    fn limit(&self, productive: &[usize], limit: &str, setting: &str) -> Error {
        let step = &self.steps[self.progress.step - 1];
        let has_derived = |&&rule: &&usize| self.counts[rule].added > 0;
        let mut suspects = productive.iter().chain(step.rules.iter().filter(has_derived));
        let computing = suspects.find(|&&rule| self.computes && self.assigns(rule));
        let rule = &self.program.rules[*computing.unwrap_or(&productive[0])];
        let error =
            Diagnostic::new(Code::RunLimit, format!("the rule at {} went past the limit of {limit}", rule.place()));
        match computing {
            Some(_) if rule.mints() && rule.sparql().is_some() => error
                .label(rule.heading(), "this rule makes new terms in each round, and may never stop")
                .advise(format!("{}; or raise the limit with `{setting}`", how_to_stop(rule))),
            Some(_) => error
                .label(rule.heading(), "this rule computes values from its own results, and may never stop")
                .advise(format!(
                    "bound the values with a `FILTER`, look for a cycle in the data, or raise the limit with `{setting}`"
                )),
            None => error.at(rule.heading()).advise(format!("raise the limit with `{setting}`")),
        }
        .into()
    }
}

fn how_to_stop(rule: &Rule) -> String {
    let once = if rule.turn.regime == Regime::Layer { "give it `sh:runOnce true`, or " } else { "" };
    format!("{once}let a `FILTER NOT EXISTS` stop it where it has made its terms")
}
