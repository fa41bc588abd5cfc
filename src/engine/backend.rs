//! What the driver asks of the place where queries run.

use super::monitor::Room;
use crate::algebra::{Construct, GraphPattern};
use crate::diagnostic::{Error, Result};
use crate::optimize::Variants;
use oxigraph::model::{Term, Variable};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

/// Somewhere to run queries. It sees algebra, never rules.
pub trait Backend {
    /// Default bounds on the rounds and triples of a step that computes values from its own results.
    const RECURSION_BOUNDS: (u64, u64);
    /// The most steps for one call of [`run_steps_ahead`](Self::run_steps_ahead).
    const STEPS_AHEAD: usize = 1;

    type Prepared;

    /// There are `variants` if the query's step repeats.
    fn prepare(&mut self, query: Construct, variants: Option<Variants>) -> Result<Self::Prepared>;

    /// Until the group or the round ends, no query sees what is added from now on.
    fn take_snapshot(&mut self);

    /// Names the queries that will be [run](Self::run) next, so that all can go to a server at once.
    /// An error comes with the position of its query.
    fn run_ahead(&mut self, _: &[(&Self::Prepared, Pass)]) -> Result<(), (usize, Error)> {
        Ok(())
    }

    /// Likewise for steps of one query each. A query reads what those before it add, and nothing that later ones do.
    fn run_steps_ahead(&mut self, _: &[&Self::Prepared]) -> Result<(), (usize, Error)> {
        Ok(())
    }

    /// Adds the triples that a query gives. It may stop as soon as they exceed `room`.
    fn run(&mut self, query: &mut Self::Prepared, pass: Pass, room: Room) -> Result<Outcome>;

    /// Makes all that has been added visible, and part of the delta of this round too.
    fn end_group(&mut self) -> Result<()>;

    /// Makes all that this round has added visible, and makes it the next round's delta.
    fn end_round(&mut self) -> Result<()>;

    /// Up to `limit` solutions of a query's pattern, between two rounds. They may have repeats.
    fn solutions(&mut self, query: &Construct, variables: &[Variable], limit: usize) -> Result<Vec<Row>>;

    fn select(&mut self, pattern: GraphPattern, variables: &[Variable], limit: usize) -> Result<Vec<Row>> {
        self.solutions(&Construct { template: Vec::new(), pattern, base: None }, variables, limit)
    }
}

/// The values of some variables.
pub type Row = Vec<Option<Term>>;

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Pass {
    /// Run the query itself.
    Full,
    /// Run its variants, which find the solutions that use a new triple.
    Delta,
}

/// What one run of a query did.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub added: u64,
    /// Whether some of its triples may have been counted for another query.
    pub is_unsure: bool,
    /// Its share of the time, if it ran ahead.
    pub time: Duration,
    /// The size of the terms that it made, or a bound on that.
    pub term_bytes: u64,
    /// Solutions lost to an expression error.
    pub errors: u64,
    /// Whether any expression failed, also one inside `EXISTS`.
    pub has_errors: bool,
    /// Results that are not RDF triples.
    pub not_rdf: u64,
}

/// Counts the expression errors of a run of a query, on any thread.
#[derive(Default)]
pub struct Errors {
    lost: AtomicU64,
    any: AtomicBool,
}

impl Errors {
    pub fn add(&self, count: usize, loses_solutions: bool) {
        if count > 0 {
            self.any.store(true, Relaxed);
            self.lost.fetch_add(if loses_solutions { count as u64 } else { 0 }, Relaxed);
        }
    }

    pub fn move_to(&self, outcome: &mut Outcome) {
        (outcome.errors, outcome.has_errors) = (self.lost.swap(0, Relaxed), self.any.swap(false, Relaxed));
    }
}
