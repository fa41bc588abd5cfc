//! The semi-naive loop.

use super::meter::{Meter, Room};
use crate::analysis::{Checked, Step};
use crate::diagnostic::Result;
use crate::sparql::{Construct, delta_variants, translate};
use oxigraph::model::{Literal, Term, Variable};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Somewhere to run queries. It sees algebra, never rules.
pub trait Backend {
    /// Default bounds on the rounds and triples of a step that computes values from its own results.
    const RECURSION_BOUNDS: (u64, u64);

    type Prepared;

    /// `variants` are the query's delta variants; there are none unless its step repeats.
    fn prepare(&mut self, query: Construct, variants: Vec<Construct>) -> Result<Self::Prepared>;

    /// Adds the triples that a query gives. It may stop as soon as they exceed `room`.
    fn run(&mut self, query: &mut Self::Prepared, pass: Pass, room: Room) -> Result<Outcome>;

    /// Makes all that this round has added visible, and makes it the next round's delta.
    fn end_round(&mut self) -> Result<()>;

    /// The values of some variables in one solution of a query's pattern, if it has any.
    fn example(&mut self, query: &Construct, variables: &[Variable]) -> Result<Option<Vec<Option<Term>>>>;
}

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

pub fn run<B: Backend>(
    backend: &mut B,
    program: &Checked,
    steps: &[Step],
    now: &Literal,
    meter: &mut Meter<'_>,
) -> Result<()> {
    for step in steps {
        meter.start_step(step, B::RECURSION_BOUNDS);
        let prepared = step.rules.iter().map(|&rule| prepare(backend, program, step, rule, now));
        let mut queries = prepared.collect::<Result<Vec<_>>>()?;
        let (mut due, mut pass) = (step.rules.clone(), Pass::Full);
        while !due.is_empty() {
            let mut productive = Vec::new();
            for rule in due {
                let query = &mut queries[step.rules.partition_point(|&other| other < rule)];
                let start = Instant::now();
                let outcome = meter.check().and_then(|()| backend.run(query, pass, meter.room()));
                if meter.record(rule, outcome, start.elapsed())? > 0 {
                    productive.push(rule);
                }
            }
            backend.end_round()?;
            meter.end_round(&productive)?;
            (due, pass) = (step.woken_by(&program.dependencies, &productive), Pass::Delta);
        }
    }
    Ok(())
}

fn prepare<B: Backend>(
    backend: &mut B,
    program: &Checked,
    step: &Step,
    number: usize,
    now: &Literal,
) -> Result<B::Prepared> {
    let rule = &program.rules[number];
    let variants = delta_variants(rule, &step.fed_patterns(&program.dependencies, number))?;
    backend.prepare(translate(rule)?.at_time(now), variants.into_iter().map(|variant| variant.at_time(now)).collect())
}
