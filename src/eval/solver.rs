//! Finds the solutions of single patterns on a finished graph, for the tools that inspect it.

use super::lower::{Body, Clause, Request, Slot, lower};
use super::plan::{Feedback, Pipeline, Review, Stage, Window, plan};
use super::run::{Batch, Context, Cursor, Keys, Machine, Scratch};
use crate::algebra::Construct;
use crate::diagnostic::{Error, Result};
use crate::graph::{Epoch, Graph, Id};
use crate::limits::check_interruption;
use crate::value::Functions;
use hashbrown::HashMap;
use oxigraph::model::{NamedNode, Term, Triple, Variable};
use oxigraph::sparql::CancellationToken;
use rayon::prelude::*;
use std::collections::VecDeque;

/// The batches that stages make between two looks at whether their plan overruns.
const STEPS_BETWEEN_REVIEWS: usize = 64;

pub struct Solver<'a> {
    pub machine: Machine<'a>,
    pub functions: &'a Functions,
    /// The input is what was added before this epoch.
    pub input_end: Epoch,
}

pub struct Compiled {
    body: Body,
    /// Variables that the pattern reads but may not bind. They have the first slots.
    outer: Vec<Variable>,
    /// The variables of its solutions, in the order of `body.results`.
    pub variables: Vec<Variable>,
    makes_new_terms: bool,
}

/// Some parts of a query that are taken at once, and the number of solutions after them.
pub struct Profiled<'q> {
    pub clauses: Vec<Clause<'q>>,
    pub method: &'static str,
    pub solutions: u64,
    /// The most solutions or nodes that one stage went through on the way.
    pub peak_work: u64,
}

impl<'a> Solver<'a> {
    /// `label` starts the labels of the blank nodes that it makes.
    pub fn new(
        graph: &'a mut Graph,
        input_end: Epoch,
        label: &'static str,
        functions: &'a Functions,
        stop: &'a CancellationToken,
    ) -> Self {
        Self {
            machine: Machine::new(graph, label, stop),
            functions,
            input_end,
        }
    }

    /// Fails if the run has been interrupted.
    pub fn check(&self) -> Result<()> {
        check_interruption(self.machine.stop)
    }

    /// The first epoch after so many jobs of the run that made the graph. Each job has an epoch of its own.
    pub fn epoch_after(&self, jobs: usize) -> Epoch {
        self.input_end + 1 + jobs as Epoch
    }

    /// The job of that run which added the triples of an epoch. `None` for the input.
    pub fn job_of(&self, epoch: Epoch) -> Option<usize> {
        Some(epoch.checked_sub(self.epoch_after(0))? as usize)
    }

    /// When a triple was added, if it was.
    pub fn epoch_of(&mut self, triple: &Triple) -> Option<Epoch> {
        let terms = self.machine.dictionary();
        let ids = [
            terms.find(&triple.subject)?,
            terms.find(&triple.predicate)?,
            terms.find(&triple.object)?,
        ];
        self.machine.triples().epoch_of(ids)
    }

    /// The triples older than an epoch that have a term as their subject or, if not `is_subject`, as their object.
    pub fn triples_at(
        &mut self,
        term: &Term,
        is_subject: bool,
        predicate: Option<&NamedNode>,
        before: Epoch,
    ) -> Vec<Triple> {
        let terms = self.machine.dictionary();
        let term = terms.insert(term);
        let predicate = predicate.map(|iri| terms.insert(iri));
        let pattern = [
            is_subject.then_some(term),
            predicate,
            (!is_subject).then_some(term),
        ];
        let found: Vec<_> = self
            .machine
            .triples()
            .matching_in(pattern, 0..before)
            .collect();
        found
            .into_iter()
            .filter_map(|ids| self.machine.dictionary().triple(ids))
            .collect()
    }

    /// The node in the middle of a shortest path from the subject of a triple to its object, along
    /// triples with its predicate that are older than an epoch. `None` unless that has three steps or more.
    pub fn halfway(&mut self, triple: &Triple, before: Epoch) -> Result<Option<Term>> {
        let terms = self.machine.dictionary();
        let [start, predicate, end] = [
            terms.insert(&triple.subject),
            terms.insert(&triple.predicate),
            terms.insert(&triple.object),
        ];
        let mut previous = HashMap::new();
        let mut pending = VecDeque::from([start]);
        while let Some(node) = pending.pop_front().filter(|_| !previous.contains_key(&end)) {
            self.check()?;
            let steps = self
                .machine
                .triples()
                .matching_in([Some(node), Some(predicate), None], 0..before);
            pending.extend(
                steps
                    .map(|[.., next]| next)
                    .filter(|&next| previous.try_insert(next, node).is_ok()),
            );
        }
        let back = std::iter::successors(previous.get(&end), |node| previous.get(*node));
        let between: Vec<_> = back.take_while(|&&node| node != start).collect();
        Ok(
            (between.len() > 1)
                .then(|| self.machine.dictionary().term(*between[between.len() / 2])),
        )
    }

    pub fn compile(
        &mut self,
        query: &Construct,
        outer: &[Variable],
        variables: Vec<Variable>,
    ) -> Result<Compiled> {
        let pattern = &query.pattern;
        let base = query.base.as_ref();
        let request = Request {
            pattern,
            base,
            given: outer,
            results: &variables,
            counts_solutions: false,
            optimizations: self.machine.optimizations,
        };
        let (body, _) = lower(&request, self.machine.dictionary(), self.functions)?;
        Ok(Compiled {
            body,
            outer: outer.to_vec(),
            variables,
            makes_new_terms: query.makes_new_terms(),
        })
    }

    /// Up to `limit` distinct solutions that agree with `given`. That must have each outer variable, and none
    /// that may be unbound. The view `Old` is the graph as it was before an epoch.
    pub fn solve(
        &mut self,
        compiled: &Compiled,
        given: &dyn Fn(&Variable) -> Option<Term>,
        old_before: Epoch,
        limit: usize,
    ) -> Result<Vec<Vec<Option<Term>>>> {
        let Compiled {
            body,
            outer,
            variables,
            ..
        } = compiled;
        if outer.iter().any(|variable| given(variable).is_none()) {
            return Err(Error::internal("an outer variable has no value"));
        }
        let results = variables
            .iter()
            .zip(&body.results)
            .filter_map(|(variable, result)| Some((variable, result.slot()?)));
        let given: Vec<_> = (outer.iter().zip(0..).chain(results))
            .filter_map(|(variable, slot)| {
                Some((slot, self.machine.dictionary().insert(&given(variable)?)))
            })
            .collect();
        let mut seen = Keys::default();
        let mut ids = Vec::new();
        let mut solutions = Vec::new();
        self.for_each_batch(body, &given, old_before, |batch, context| {
            for row in 0..batch.len {
                batch.read(body.results.iter().copied(), row, &mut ids);
                if solutions.len() < limit && seen.insert(&ids).1 {
                    solutions.push(decoded(&ids, context));
                }
            }
            Ok(solutions.len() < limit)
        })?;
        Ok(solutions)
    }

    /// All distinct solutions of each of some queries without outer variables. The queries run side by side.
    pub fn solve_each(&self, queries: &[Compiled]) -> Result<Vec<Vec<Vec<Option<Term>>>>> {
        let window = self.window(0);
        let mut pipelines = Vec::new();
        for query in queries {
            let pipeline = plan(&query.body, &[], self.machine.facts(window))?;
            pipelines.push(pipeline.map(|pipeline| (Scratch::new(&pipeline), pipeline)));
        }
        let mut runs = Vec::new();
        for (query, planned) in queries.iter().zip(&pipelines) {
            runs.push(planned.as_ref().map(|(scratch, pipeline)| {
                (query, pipeline, self.machine.context(window, scratch))
            }));
        }
        let solve = |run: Option<(&Compiled, &Pipeline<'_>, Context<'_>)>| match run {
            Some((query, pipeline, context)) => all_solutions(query, pipeline, &context),
            None => Ok(Vec::new()),
        };
        // New blank nodes are numbered in order, so their queries stay on one thread.
        if queries.iter().any(|query| query.makes_new_terms) {
            runs.into_iter().map(solve).collect()
        } else {
            runs.into_par_iter().with_max_len(1).map(solve).collect()
        }
    }

    /// Calls `work` until it returns false, or there are no more solutions.
    pub(super) fn for_each_batch(
        &self,
        body: &Body,
        given: &[(Slot, Id)],
        old_before: Epoch,
        work: impl FnMut(&Batch, &Context<'_>) -> Result<bool>,
    ) -> Result<()> {
        let slots = Vec::from_iter(given.iter().map(|&(slot, _)| slot));
        let start = |width| Batch::given(width, given.to_vec());
        self.run(body, &slots, start, self.window(old_before), work)
            .map(drop)
    }

    /// Returns the last plan that it ran. `start` makes the first batch, with so many slots.
    fn run<'b>(
        &self,
        body: &'b Body,
        given: &'b [Slot],
        start: impl Fn(usize) -> Batch,
        window: Window,
        mut work: impl FnMut(&Batch, &Context<'_>) -> Result<bool>,
    ) -> Result<Option<Pipeline<'b>>> {
        let facts = self.machine.facts(window);
        let mut review = Review::new(body, given);
        let mut feedback = Feedback::default();
        let mut next = plan(body, given, facts)?;
        while let Some(pipeline) = next.take() {
            let scratch = Scratch::new(&pipeline);
            let context = self.machine.context(window, &scratch);
            let mut cursor = Cursor::new(start(pipeline.slots));
            while next.is_none() {
                for _ in 0..STEPS_BETWEEN_REVIEWS {
                    let batch = cursor.step(&pipeline.stages, &context)?;
                    let wants_more = batch.map_or(Ok(true), |batch| work(&batch, &context))?;
                    if !wants_more || cursor.is_done() {
                        return Ok(Some(pipeline));
                    }
                }
                next = review.better_plan(&pipeline, &mut feedback, facts)?;
            }
        }
        Ok(None)
    }

    /// The order in which the parts of a query are taken, on the triples that are older than the epoch `end`.
    /// Empty if a pattern matches nothing at all.
    pub fn profile<'q>(
        &mut self,
        query: &'q Construct,
        results: &'q [Variable],
        end: Epoch,
    ) -> Result<Vec<Profiled<'q>>> {
        let pattern = &query.pattern;
        let base = query.base.as_ref();
        let request = Request {
            pattern,
            base,
            given: &[],
            results,
            counts_solutions: query.makes_new_terms(),
            optimizations: self.machine.optimizations,
        };
        let (body, origins) = lower(&request, self.machine.dictionary(), self.functions)?;
        let window = Window {
            end,
            ..self.window(0)
        };
        let Some(pipeline) = self.run(&body, &[], Batch::unit, window, |_, _| Ok(true))? else {
            return Ok(Vec::new());
        };
        let mut steps = Vec::new();
        add_steps(&pipeline.stages, &origins, &mut steps);
        Ok(steps)
    }

    fn window(&self, old_before: Epoch) -> Window {
        Window {
            input_end: self.input_end,
            edges_end: Epoch::MAX,
            delta_start: old_before,
            end: Epoch::MAX,
        }
    }
}

/// `clauses` are by origin. Factored stages are listed one by one, and then a step without clauses hands their solutions out.
fn add_steps<'q>(stages: &[Stage<'_>], clauses: &[Clause<'q>], steps: &mut Vec<Profiled<'q>>) {
    for stages in stages.chunk_by(|a, b| a.origin == b.origin && !b.is_factored()) {
        let mut origins = stages[0].origins();
        if stages[0].is_factored() {
            add_steps(stages[0].inner_stages(), clauses, steps);
            origins.clear();
        }
        steps.push(Profiled {
            clauses: origins.into_iter().map(|origin| clauses[origin]).collect(),
            method: stages[0].method(steps.is_empty()),
            solutions: stages[stages.len() - 1].cardinalities.rows_out(),
            peak_work: stages.iter().map(Stage::peak_work).max().unwrap_or(0),
        });
    }
}

pub(super) fn decoded(ids: &[Id], context: &Context<'_>) -> Vec<Option<Term>> {
    let terms = context.terms();
    ids.iter()
        .map(|&id| (id != Id::NONE).then(|| terms.dictionary.term(id)))
        .collect()
}

/// Runs the first stages here, and the others on any thread for each batch that those give.
fn all_solutions(
    query: &Compiled,
    pipeline: &Pipeline<'_>,
    context: &Context<'_>,
) -> Result<Vec<Vec<Option<Term>>>> {
    /// So many batches are shared out at a time.
    const WAVE: usize = 16;
    let (first_stages, other_stages) = pipeline.stages.split_at(pipeline.fan_out_at);
    let finish = |start: Batch| -> Result<Vec<Vec<Id>>> {
        let mut seen = Keys::default();
        let mut rows = Vec::new();
        let mut ids = Vec::new();
        let mut cursor = Cursor::new(start);
        while let Some(batch) = cursor.next(other_stages, context)? {
            for row in 0..batch.len {
                batch.read(query.body.results.iter().copied(), row, &mut ids);
                if seen.insert(&ids).1 {
                    rows.push(ids.clone());
                }
            }
        }
        Ok(rows)
    };

    let mut source = Cursor::new(Batch::unit(pipeline.slots));
    let mut seen = Keys::default();
    let mut solutions = Vec::new();
    while !source.is_done() {
        let mut wave = Vec::new();
        while wave.len() < WAVE
            && let Some(batch) = source.next(first_stages, context)?
        {
            wave.push(batch);
        }
        let shares: Result<Vec<_>> = if query.makes_new_terms {
            wave.into_iter().map(finish).collect()
        } else {
            wave.into_par_iter().map(finish).collect()
        };
        for ids in shares?.iter().flatten() {
            if seen.insert(ids).1 {
                solutions.push(decoded(ids, context));
            }
        }
    }
    Ok(solutions)
}
