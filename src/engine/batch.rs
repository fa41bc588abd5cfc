//! The work that a backend gets at once, and what it reports of it.

use crate::diagnostic::{Error, Result};
use std::time::{Duration, Instant};

/// Some jobs that go to a backend together.
pub struct Batch {
    pub jobs: Vec<Job>,
    pub visibility: Visibility,
    /// What the limited jobs may add between them.
    pub budget: Budget,
}

/// One run of a prepared query.
#[derive(Clone, Copy)]
pub struct Job {
    /// The position of the query among those that were prepared.
    pub query: usize,
    pub pass: Pass,
    /// Whether what it adds counts against the budget.
    pub is_limited: bool,
}

/// Which solutions of a query are wanted.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Pass {
    /// All, so the query itself runs.
    Full,
    /// The solutions that use a triple which is new since the query last ran, so its strategy applies.
    Delta,
}

/// What a job sees of the triples that others of its batch add.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Visibility {
    /// Any of them, or none. The rules give the same fixpoint either way.
    Free,
    /// None, until the engine ends the batch. A second batch before that reads the same snapshot.
    Snapshot,
    /// All that the jobs before it add. No job reads what a later one adds.
    Sequence,
}

/// How much may still be added.
#[derive(Clone, Copy)]
pub struct Budget {
    pub triples: u64,
    pub term_bytes: u64,
}

impl Budget {
    pub const UNLIMITED: Self = Self {
        triples: u64::MAX,
        term_bytes: u64::MAX,
    };

    pub fn is_exceeded_by(self, outcome: Outcome) -> bool {
        outcome.added > self.triples || outcome.term_bytes > self.term_bytes
    }

    /// Takes off what a job has added, which must not exceed the budget.
    pub fn spend(&mut self, outcome: Outcome) {
        debug_assert!(!self.is_exceeded_by(outcome));
        self.triples -= outcome.added;
        self.term_bytes -= outcome.term_bytes;
    }
}

/// What one job did.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// The number of new triples.
    pub added: u64,
    /// Whether it may have added triples that `added` does not count.
    pub is_unsure: bool,
    pub time: Duration,
    /// The size of the terms that it made, or a bound on that.
    pub term_bytes: u64,
    /// The solutions lost to an expression error. `None` if no expression failed, as far as the backend can tell.
    pub errors: Option<u64>,
    /// The number of results that are not RDF triples.
    pub not_rdf: u64,
}

/// The error that ended a batch.
pub struct FailedJob {
    /// The position of the job to blame.
    pub job: usize,
    pub error: Error,
}

impl Batch {
    /// Runs the jobs one by one, for a backend that gains nothing from knowing them all.
    pub fn run_each(
        &self,
        mut run: impl FnMut(Job, Budget) -> Result<Outcome>,
    ) -> Result<Vec<Outcome>, FailedJob> {
        let mut budget = self.budget;
        let mut outcomes = Vec::with_capacity(self.jobs.len());
        for (position, &job) in self.jobs.iter().enumerate() {
            let start = Instant::now();
            let allowed = if job.is_limited {
                budget
            } else {
                Budget::UNLIMITED
            };
            let outcome = run(job, allowed).map_err(|error| FailedJob {
                job: position,
                error,
            })?;
            outcomes.push(Outcome {
                time: start.elapsed(),
                ..outcome
            });
            if allowed.is_exceeded_by(outcome) {
                break;
            }
            if job.is_limited {
                budget.spend(outcome);
            }
        }
        Ok(outcomes)
    }
}
