//! Runs one query's plan on all threads, and inserts its triples in an order that does not depend on them.

use super::tally::Tally;
use crate::algebra::Construct;
use crate::diagnostic::Result;
use crate::eval::{
    BATCH, Batch, Body, Context, Cursor, Feedback, Head, Machine, Pipeline, Request, Review,
    Scratch, Solver, Stage, Window, lower, plan, prepare_seeks,
};
use crate::graph::Id;
use crate::switches::Optimization;
use rayon::prelude::*;

/// Tasks that run between two insertions. Results depend on this, but not on the number of threads.
const WAVE: usize = 16;
/// The results after which a task pauses, so that they are inserted while they are in cache.
const RESULTS_PER_TASK: usize = 8 * BATCH;
/// The batches after which it pauses in any case, so that a plan which overruns can be given up.
const STEPS_PER_TASK: usize = 256;
/// With no more tasks than this, waking other threads costs more than it saves.
const FEW_TASKS: usize = 2;

/// A query that is ready to be planned.
pub struct Join {
    body: Body,
    head: Head,
    /// Whether most results were known last time, so that threads do well to weed those out.
    is_repetitive: bool,
    feedback: Feedback,
}

impl Join {
    /// With `counts_solutions`, each solution must be found exactly once, since each gets terms of its own.
    pub fn new(query: &Construct, counts_solutions: bool, solver: &mut Solver<'_>) -> Result<Self> {
        let variables = query.head_variables();
        let request = Request {
            pattern: &query.pattern,
            base: query.base.as_ref(),
            given: &[],
            results: &variables,
            counts_solutions,
            optimizations: solver.machine.optimizations,
        };
        let terms = solver.machine.dictionary();
        let (body, _) = lower(&request, terms, solver.functions)?;
        let head = Head::new(&query.template, &variables, &body.results, terms);
        Ok(Self {
            body,
            head,
            is_repetitive: true,
            feedback: Feedback::default(),
        })
    }

    /// Plans the query, and again whenever the plan has shown its estimates to be far too low.
    pub fn run(
        &mut self,
        machine: &mut Machine<'_>,
        window: Window,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        let facts = machine.facts(window).with_feedback(&self.feedback);
        let Some(pipeline) = plan(&self.body, &[], facts)? else {
            return Ok(());
        };
        let bytes_before_job = machine.dictionary().bytes() as u64 - tally.outcome.term_bytes;
        let mut review = Review::new(&self.body, &[]);
        let mut run = Run::start(pipeline, machine, window)?;
        while !run.is_done() && !tally.is_over_budget() {
            run.advance(&self.body, &self.head, machine, self.is_repetitive)?;
            let added_before = tally.outcome.added;
            let produced = run.insert_results(machine, tally)?;
            if produced > 0 {
                self.is_repetitive = 2 * (tally.outcome.added - added_before) < produced;
            }
            tally.outcome.term_bytes = machine.dictionary().bytes() as u64 - bytes_before_job;

            if !run.is_done()
                && let Some(better) =
                    review.better_plan(&run.pipeline, &mut self.feedback, machine.facts(window))?
            {
                run = Run::start(better, machine, window)?;
            }
        }
        if machine.optimizations.has(Optimization::CardinalityFeedback) {
            run.pipeline.give_feedback(&mut self.feedback);
        }
        Ok(())
    }
}

/// One plan, as it runs. Its first stages run here, and each batch that they give is a task for the rest.
struct Run<'a> {
    pipeline: Pipeline<'a>,
    window: Window,
    scratch: Scratch,
    source: Cursor,
    tasks: Vec<Task>,
}

impl<'a> Run<'a> {
    fn start(pipeline: Pipeline<'a>, machine: &Machine<'_>, window: Window) -> Result<Self> {
        let scratch = Scratch::new(&pipeline);
        prepare_seeks(&pipeline.stages, &machine.context(window, &scratch))?;
        Ok(Self {
            source: Cursor::new(Batch::unit(pipeline.slots)),
            pipeline,
            window,
            scratch,
            tasks: Vec::new(),
        })
    }

    fn is_done(&self) -> bool {
        self.source.is_done() && self.tasks.is_empty()
    }

    /// Runs one wave of tasks.
    fn advance(
        &mut self,
        body: &Body,
        head: &Head,
        machine: &Machine<'_>,
        skip_known: bool,
    ) -> Result<()> {
        let (first_stages, other_stages) = self.pipeline.stages.split_at(self.pipeline.fan_out_at);
        let context = machine.context(self.window, &self.scratch);
        let mut steps = 0;
        while self.tasks.len() < WAVE && !self.source.is_done() && steps < STEPS_PER_TASK {
            self.tasks
                .extend(self.source.step(first_stages, &context)?.map(Task::new));
            steps += 1;
        }
        // New blank nodes are numbered in order, so their queries stay on one thread.
        if self.tasks.len() > FEW_TASKS && !body.counts_solutions {
            self.tasks
                .par_iter_mut()
                .try_for_each(|task| task.advance(other_stages, head, &context, skip_known))
        } else {
            self.tasks
                .iter_mut()
                .try_for_each(|task| task.advance(other_stages, head, &context, false))
        }
    }

    /// Returns the number of results of the last wave, known ones included.
    fn insert_results(&mut self, machine: &mut Machine<'_>, tally: &mut Tally<'_>) -> Result<u64> {
        let mut produced = 0;
        for task in &mut self.tasks {
            tally.insert(machine, &mut task.triples)?;
            produced += task.produced as u64;
        }
        self.tasks.retain(|task| !task.cursor.is_done());
        Ok(produced)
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
    fn new(batch: Batch) -> Self {
        Self {
            cursor: Cursor::new(batch),
            triples: Vec::new(),
            produced: 0,
        }
    }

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
        let mut steps = 0;
        while self.produced < RESULTS_PER_TASK && !self.cursor.is_done() && steps < STEPS_PER_TASK {
            if let Some(batch) = self.cursor.step(stages, context)? {
                self.produced +=
                    head.instantiate(&batch, context, skip_known, &mut self.triples)?;
            }
            steps += 1;
        }
        Ok(())
    }
}
