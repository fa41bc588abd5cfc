//! Runs one query's plan on all threads, and inserts its triples in an order that does not depend on them.

use super::tally::Tally;
use crate::algebra::Construct;
use crate::diagnostic::Result;
use crate::eval::{
    BATCH, Batch, Body, Context, Cursor, Head, Machine, Request, Scratch, Solver, Stage, Window,
    lower, plan, prepare_seeks,
};
use crate::graph::Id;
use rayon::prelude::*;

/// Tasks that run between two insertions. Results depend on this, but not on the number of threads.
const WAVE: usize = 16;
/// The results after which a task pauses, so that they are inserted while they are in cache.
const RESULTS_PER_TASK: usize = 8 * BATCH;
/// With no more tasks than this, waking other threads costs more than it saves.
const FEW_TASKS: usize = 2;

/// A query that is ready to be planned.
pub struct Join {
    body: Body,
    head: Head,
    /// Whether most results were known last time, so that threads do well to weed those out.
    is_repetitive: bool,
}

impl Join {
    /// With `counts_solutions`, each solution must be found exactly once, since each gets terms of its own.
    pub fn new(query: &Construct, counts_solutions: bool, solver: &mut Solver<'_>) -> Result<Self> {
        let variables = query.template_variables();
        let request = Request {
            pattern: &query.pattern,
            base: query.base.as_ref(),
            given: &[],
            results: &variables,
            counts_solutions,
        };
        let terms = solver.machine.dictionary();
        let (body, _) = lower(&request, terms, solver.functions)?;
        let head = Head::new(&query.template, &variables, &body.results, terms);
        Ok(Self {
            body,
            head,
            is_repetitive: true,
        })
    }

    /// Runs the first stages here, and hands each batch that they give to a task for the rest.
    pub fn run(
        &mut self,
        machine: &mut Machine<'_>,
        window: Window,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        let Some(pipeline) = plan(&self.body, &[], machine.facts(window))? else {
            return Ok(());
        };
        let (first_stages, other_stages) = pipeline.stages.split_at(pipeline.fan_out_at);
        let bytes_before_job = machine.dictionary().bytes() as u64 - tally.outcome.term_bytes;
        let mut source = Cursor::new(Batch::unit(pipeline.slots));
        let scratch = Scratch::new(&pipeline);
        let mut tasks = Vec::new();
        prepare_seeks(&pipeline.stages, &machine.context(window, &scratch))?;
        loop {
            let context = machine.context(window, &scratch);
            while tasks.len() < WAVE
                && let Some(batch) = source.next(first_stages, &context)?
            {
                tasks.push(Task {
                    cursor: Cursor::new(batch),
                    triples: Vec::new(),
                    produced: 0,
                });
            }
            if tasks.is_empty() {
                return Ok(());
            }
            // New blank nodes are numbered in order, so their queries stay on one thread.
            if tasks.len() > FEW_TASKS && !self.body.counts_solutions {
                tasks.par_iter_mut().try_for_each(|task| {
                    task.advance(other_stages, &self.head, &context, self.is_repetitive)
                })?;
            } else {
                for task in &mut tasks {
                    task.advance(other_stages, &self.head, &context, false)?;
                }
            }

            let added_before = tally.outcome.added;
            let mut produced = 0;
            for task in &mut tasks {
                tally.insert(machine, &mut task.triples)?;
                produced += task.produced as u64;
            }
            self.is_repetitive = 2 * (tally.outcome.added - added_before) < produced;
            tally.outcome.term_bytes = machine.dictionary().bytes() as u64 - bytes_before_job;
            if tally.is_over_budget() {
                return Ok(());
            }
            tasks.retain(|task| !task.cursor.is_done());
        }
    }
}

/// The later stages of a plan, for one batch of the first ones.
struct Task {
    cursor: Cursor,
    triples: Vec<[Id; 3]>,
    /// The number of triples before known ones were weeded out.
    produced: usize,
}

impl Task {
    /// Collects results until there are none left, or enough to be worth inserting.
    fn advance(
        &mut self,
        stages: &[Stage<'_>],
        head: &Head,
        context: &Context<'_>,
        skip_known: bool,
    ) -> Result<()> {
        self.triples.clear();
        self.produced = 0;
        while self.produced < RESULTS_PER_TASK
            && let Some(batch) = self.cursor.next(stages, context)?
        {
            self.produced += head.instantiate(&batch, context, skip_known, &mut self.triples)?;
        }
        Ok(())
    }
}
