//! The backend on a [`Graph`]: joins, negations and templates as loops over ids.
//!
//! A query is compiled once, to [goals](goal). Each time it runs, the [planner] orders them by the
//! current sizes into [stages](stage), and batches of solutions flow through those. Expressions and
//! aggregates go to Oxigraph's evaluator, a batch at a time.

mod arguments;
mod batch;
mod compute;
mod context;
mod cursor;
mod estimate;
mod goal;
mod group;
mod head;
mod order;
mod planner;
mod scan;
mod solver;
mod stage;

use super::driver::{Backend, Outcome, Pass};
use super::meter::Room;
use super::not_rdf::NotRdf;
use crate::analysis::Functions;
use crate::diagnostic::Result;
use crate::graph::{Epoch, Graph, Id};
use crate::sparql::{Construct, conjuncts};
use batch::{BATCH, Batch};
use context::{Context, Machine, Window};
use cursor::Cursor;
use goal::{Body, Compiler};
use head::Head;
use oxigraph::sparql::CancellationToken;
use rayon::prelude::*;
pub use solver::{Compiled, Solver};
use stage::Stage;

/// Tasks that run between two insertions. Results depend on this, but not on the number of threads.
const WAVE: usize = 16;

pub struct MemoryBackend<'a> {
    machine: Machine<'a>,
    /// The input is what was added before this epoch.
    start: Epoch,
}

pub struct Prepared {
    /// The query, then its variants.
    programs: Vec<(Body, Head)>,
    /// When it last ran. Its delta is all that was added since, also earlier in the current round.
    last_run: Epoch,
    /// Whether most results were known last time, so that threads do well to weed those out.
    is_repetitive: bool,
    not_rdf: NotRdf<[Id; 3]>,
}

impl<'a> MemoryBackend<'a> {
    pub fn new(graph: &'a mut Graph, start: Epoch, functions: &'a Functions, stop: &'a CancellationToken) -> Self {
        Self { machine: Machine::new(graph, functions, stop), start }
    }

    /// Runs the first stages here, and hands each batch that they give to a task for the rest.
    fn evaluate(
        &mut self,
        prepared: &mut Prepared,
        program: usize,
        window: Window,
        outcome: &mut Outcome,
        room: Room,
    ) -> Result<()> {
        let (body, head) = &prepared.programs[program];
        let Some(plan) = planner::plan(body, &[], &self.machine.context(window))? else { return Ok(()) };
        let (first, rest) = plan.stages.split_at(plan.fan_out_at);
        let bytes = self.machine.term_bytes() - outcome.term_bytes;
        let mut source = Cursor::new(Batch::unit(plan.slots));
        let mut tasks = Vec::new();
        loop {
            let context = self.machine.context(window);
            while tasks.len() < WAVE
                && let Some(batch) = source.next(first, &context)?
            {
                tasks.push(Task { cursor: Cursor::new(batch), triples: Vec::new(), produced: 0 });
            }
            if tasks.is_empty() {
                return Ok(());
            }
            // New blank nodes are numbered in order, so their queries stay on one thread.
            if tasks.len() > 2 && !body.counts_solutions {
                tasks.par_iter_mut().try_for_each(|task| task.advance(rest, head, &context, prepared.is_repetitive))?;
            } else {
                tasks.iter_mut().try_for_each(|task| task.advance(rest, head, &context, false))?;
            }

            let (mut produced, before) = (0, outcome.added);
            for task in &mut tasks {
                task.triples
                    .extract_if(.., |triple| !Id::is_rdf(*triple))
                    .for_each(|result| prepared.not_rdf.add(result));
                outcome.added += self.machine.insert(&task.triples)? as u64;
                produced += task.produced as u64;
            }
            prepared.is_repetitive = 2 * (outcome.added - before) < produced;
            outcome.term_bytes = self.machine.term_bytes() - bytes;
            if room.is_exceeded_by(*outcome) {
                return Ok(());
            }
            tasks.retain(|task| !task.cursor.is_done());
        }
    }
}

struct Task {
    cursor: Cursor,
    triples: Vec<[Id; 3]>,
    /// The number of triples before known ones were weeded out.
    produced: usize,
}

impl Task {
    /// Collects results until there are none left, or enough to be worth inserting.
    fn advance(&mut self, stages: &[Stage<'_>], head: &Head, context: &Context<'_>, skip_known: bool) -> Result<()> {
        self.triples.clear();
        self.produced = 0;
        while self.produced < 8 * BATCH
            && let Some(batch) = self.cursor.next(stages, context)?
        {
            self.produced += head.instantiate(&batch, context, skip_known, &mut self.triples)?;
        }
        Ok(())
    }
}

impl Backend for MemoryBackend<'_> {
    const RECURSION_BOUNDS: (u64, u64) = (100_000, 5_000_000);

    type Prepared = Prepared;

    fn prepare(&mut self, query: Construct, variants: Vec<Construct>) -> Result<Prepared> {
        let counts_solutions = query.counts_solutions();
        let compile = |query: Construct| {
            let (terms, functions) = self.machine.compiling();
            let mut compiler = Compiler::new(terms, functions, query.base.as_ref());
            let goals = compiler.goals(&conjuncts(&query.pattern));
            let head = Head::new(&query.template, &mut compiler);
            (compiler.finish(goals, head.slots(), counts_solutions), head)
        };
        let programs = std::iter::once(query).chain(variants).map(compile).collect();
        Ok(Prepared { programs, last_run: 0, is_repetitive: true, not_rdf: NotRdf::default() })
    }

    fn run(&mut self, prepared: &mut Prepared, pass: Pass, room: Room) -> Result<Outcome> {
        let now = self.machine.tick();
        let window = Window { start: self.start, last_run: std::mem::replace(&mut prepared.last_run, now), now };
        let mut outcome = Outcome::default();
        for program in if pass == Pass::Full { 0..1 } else { 1..prepared.programs.len() } {
            self.evaluate(prepared, program, window, &mut outcome, room)?;
        }
        outcome.errors = self.machine.take_errors();
        outcome.not_rdf = prepared.not_rdf.take_count();
        Ok(outcome)
    }

    fn end_round(&mut self) -> Result<()> {
        Ok(())
    }
}
