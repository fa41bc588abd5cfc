//! Solves a query for given values of some of its variables, on triples that change between calls.

use super::lower::{Body, Request, lower};
use super::plan::{BATCH, Experience, Facts, Window, plan_from};
use super::run::{Batch, Context, Cursor, Head, Keys, Scratch};
use super::solver::Solver;
use crate::algebra::Construct;
use crate::diagnostic::Result;
use crate::graph::{Epoch, Id, NamedGraphs, Triples};
use crate::switches::Optimization;
use oxigraph::model::Variable;
use std::ops::ControlFlow;

/// Each view is the whole of its triples.
const WHOLE: Window = Window {
    input_end: Epoch::MAX,
    edges_end: Epoch::MAX,
    delta_start: Epoch::MAX,
    end: Epoch::MAX,
};

/// The batches that stages make between two reports of their work.
const STEPS_BETWEEN_REPORTS: usize = 32;

/// A query whose keys are passed in, as `LATERAL` would pass them.
pub struct KeyedQuery {
    body: Body,
    head: Head,
    /// The number of keys. They have the first slots.
    width: usize,
}

/// What a keyed query reads. The input and the edges must be among all triples, by which the query is planned.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub all: &'a Triples,
    pub input: &'a Triples,
    pub edges: &'a Triples,
    pub named: &'a NamedGraphs,
    /// What earlier plans have found out about `all`.
    pub experience: &'a Experience,
}

/// Takes the solutions of a keyed query.
pub trait Receiver {
    /// One solution, as the values of the query's results and the triples of its head, RDF or not. It may come again.
    fn solution(&mut self, values: &[Id], triples: &[[Id; 3]]);

    /// Hears of the solutions that the query's stages have gone through since the last call, and may stop it.
    fn work(&mut self, solutions: u64) -> ControlFlow<()>;
}

impl Solver<'_> {
    /// The `results` must include the query's [`head_variables`](Construct::head_variables).
    pub fn compile_keyed(
        &mut self,
        query: &Construct,
        keys: &[Variable],
        results: &[Variable],
    ) -> Result<KeyedQuery> {
        let request = Request {
            pattern: &query.pattern,
            base: query.base.as_ref(),
            given: keys,
            results,
            counts_solutions: query.makes_new_terms(),
            optimizations: self.machine.optimizations,
        };
        let terms = self.machine.dictionary();
        let (body, _) = lower(&request, terms, self.functions)?;
        Ok(KeyedQuery {
            head: Head::new(&query.template, results, &body.results, terms),
            body,
            width: keys.len(),
        })
    }

    /// Finds the solutions that have one of the `keys`. It breaks if the receiver does.
    pub fn solve_keyed(
        &self,
        query: &KeyedQuery,
        keys: &Keys,
        sources: Sources<'_>,
        receiver: &mut dyn Receiver,
    ) -> Result<ControlFlow<()>> {
        self.check()?;
        if keys.is_empty() {
            return Ok(ControlFlow::Continue(()));
        }
        let mut facts = Facts {
            triples: sources.all,
            named: sources.named,
            experience: sources.experience,
            ..self.machine.facts(WHOLE)
        };
        // Such an index is kept by the numbers of rows, which a removal changes.
        facts.optimizations.disable(Optimization::ValueIndexes);
        let given = Vec::from_iter(0..query.width);
        let Some(pipeline) = plan_from(&query.body, &given, keys.len(), facts)? else {
            return Ok(ControlFlow::Continue(()));
        };
        let scratch = Scratch::new(&pipeline);
        let mut context = self.machine.context(WHOLE, &scratch);
        context.triples = sources.all;
        context.input = sources.input;
        context.edges = sources.edges;
        context.named = sources.named;

        let mut reported = 0;
        for start in Vec::from_iter(keys.iter()).chunks(BATCH) {
            let mut cursor = Cursor::new(batch_of(start, pipeline.slots));
            while !cursor.is_done() {
                for _ in 0..STEPS_BETWEEN_REPORTS {
                    if let Some(batch) = cursor.step(&pipeline.stages, &context)? {
                        query.hand_over(&batch, &context, receiver)?;
                    }
                    if cursor.is_done() {
                        break;
                    }
                }
                let so_far = pipeline.solutions_so_far();
                if receiver.work(so_far - reported).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                reported = so_far;
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl KeyedQuery {
    /// The number of goals that the planner must put in order.
    pub fn goals(&self) -> usize {
        self.body.goals.len()
    }

    fn hand_over(
        &self,
        batch: &Batch,
        context: &Context<'_>,
        receiver: &mut dyn Receiver,
    ) -> Result<()> {
        let mut all_triples = Vec::new();
        self.head
            .instantiate(batch, context, false, &mut all_triples)?;
        let mut values = Vec::new();
        let mut triples = Vec::new();
        for row in 0..batch.len {
            batch.read(self.body.results.iter().copied(), row, &mut values);
            // They come template by template, each for all solutions.
            triples.clear();
            triples.extend(all_triples.iter().skip(row).step_by(batch.len));
            receiver.solution(&values, &triples);
        }
        Ok(())
    }
}

/// One solution for each key, with its values in the first slots.
fn batch_of(keys: &[&[Id]], slots: usize) -> Batch {
    let mut batch = Batch::unit(slots);
    batch.len = keys.len();
    for key in keys {
        for (column, &value) in batch.columns.iter_mut().zip(*key) {
            column.push(value);
        }
    }
    batch
}
