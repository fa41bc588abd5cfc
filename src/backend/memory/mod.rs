//! The backend on a [`Graph`]: joins, negations and templates as loops over ids.
//!
//! A query is [lowered](crate::eval::lower::lower) once. Each time it runs, it is [planned](plan) by the current
//! sizes, and then [run].

mod forms;

use super::not_rdf::NotRdf;
use crate::algebra::{Construct, TermExt, TriplePattern};
use crate::diagnostic::Result;
use crate::engine::{Backend, Outcome, Pass, Room, Row};
use crate::eval::{
    BATCH, Batch, Body, Context, Cursor, Head, Request, Scratch, Solver, Stage, Window, lower, plan, prepare_seeks,
};
use crate::graph::{Epoch, Graph, Id, MINTED};
use crate::optimize::Variants;
use crate::value::Functions;
use forms::{Method, Tally};
use oxigraph::model::Variable;
use oxigraph::sparql::CancellationToken;
use rayon::prelude::*;

/// Tasks that run between two insertions. Results depend on this, but not on the number of threads.
const WAVE: usize = 16;
/// The results after which a task pauses, so that they are inserted while they are in cache.
const RESULTS_PER_TASK: usize = 8 * BATCH;
/// With no more tasks than this, waking other threads costs more than it saves.
const FEW_TASKS: usize = 2;

pub struct MemoryBackend<'a> {
    solver: Solver<'a>,
    snapshot: Option<Epoch>,
}

pub struct Prepared {
    /// The query, then its variants.
    queries: Vec<(Body, Head)>,
    /// It takes the place of the queries.
    method: Option<Box<Method>>,
    /// The constants of each [watched](Variants::watched) pattern.
    watched: Vec<[Option<Id>; 3]>,
    /// When it last ran. Its delta is all that was added since, also earlier in the current round.
    last_run: Epoch,
    is_linear: bool,
    /// Where the [edges](crate::algebra::construct::View::Edges) end, while no other query adds anything.
    edges: Option<Epoch>,
    /// Whether most results were known last time, so that threads do well to weed those out.
    is_repetitive: bool,
    not_rdf: NotRdf<[Id; 3]>,
}

impl<'a> MemoryBackend<'a> {
    pub fn new(graph: &'a mut Graph, start: Epoch, functions: &'a Functions, stop: &'a CancellationToken) -> Self {
        Self { solver: Solver::new(graph, start, MINTED, functions, stop), snapshot: None }
    }

    /// Runs the first stages here, and hands each batch that they give to a task for the rest.
    fn evaluate(
        &mut self,
        prepared: &mut Prepared,
        number: usize,
        window: Window,
        outcome: &mut Outcome,
        room: Room,
    ) -> Result<()> {
        let (body, head) = &prepared.queries[number];
        let machine = &mut self.solver.machine;
        let Some(pipeline) = plan(body, &[], machine.facts(window))? else { return Ok(()) };
        let (first, rest) = pipeline.stages.split_at(pipeline.fan_out_at);
        let bytes = machine.dictionary().bytes() as u64 - outcome.term_bytes;
        let (mut source, scratch) = (Cursor::new(Batch::unit(pipeline.slots)), Scratch::new(&pipeline));
        let mut tasks = Vec::new();
        prepare_seeks(&pipeline.stages, &machine.context(window, &scratch))?;
        loop {
            let context = machine.context(window, &scratch);
            while tasks.len() < WAVE
                && let Some(batch) = source.next(first, &context)?
            {
                tasks.push(Task { cursor: Cursor::new(batch), triples: Vec::new(), produced: 0 });
            }
            if tasks.is_empty() {
                return Ok(());
            }
            // New blank nodes are numbered in order, so their queries stay on one thread.
            if tasks.len() > FEW_TASKS && !body.counts_solutions {
                tasks.par_iter_mut().try_for_each(|task| task.advance(rest, head, &context, prepared.is_repetitive))?;
            } else {
                tasks.iter_mut().try_for_each(|task| task.advance(rest, head, &context, false))?;
            }

            let (mut produced, before) = (0, outcome.added);
            for task in &mut tasks {
                // A triple with an unbound variable is skipped by definition; it is no loss.
                let others = task.triples.extract_if(.., |triple| !Id::is_rdf(*triple));
                others.filter(|result| !result.contains(&Id::NONE)).for_each(|result| prepared.not_rdf.add(result));
                outcome.added += machine.insert(&task.triples)? as u64;
                produced += task.produced as u64;
            }
            prepared.is_repetitive = 2 * (outcome.added - before) < produced;
            outcome.term_bytes = machine.dictionary().bytes() as u64 - bytes;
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
        while self.produced < RESULTS_PER_TASK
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

    fn prepare(&mut self, query: Construct, variants: Option<Variants>) -> Result<Prepared> {
        let Variants { queries: variants, watched, form, is_linear, .. } = variants.unwrap_or_default();
        let method = form.map(|form| Method::new(form, &mut self.solver).map(Box::new)).transpose()?;
        let terms = self.solver.machine.dictionary();
        let constants = |triple: TriplePattern| {
            [triple.subject, triple.predicate.into(), triple.object]
                .map(|term| Some(terms.insert(&term.instantiate(&mut |_| None)?)))
        };
        let watched = watched.into_iter().map(constants).collect();
        let (counts_solutions, variables) = (query.makes_new_terms(), query.template_variables());
        let compile = |query: Construct| {
            let request = Request {
                pattern: &query.pattern,
                base: query.base.as_ref(),
                given: &[],
                results: &variables,
                counts_solutions,
            };
            let terms = self.solver.machine.dictionary();
            let (body, _) = lower(&request, terms, self.solver.functions)?;
            let head = Head::new(&query.template, &variables, &body.results, terms);
            Ok((body, head))
        };
        let queries = std::iter::once(query).chain(variants).map(compile).collect::<Result<_>>()?;
        Ok(Prepared {
            queries,
            method,
            watched,
            last_run: 0,
            is_linear,
            edges: None,
            is_repetitive: true,
            not_rdf: NotRdf::default(),
        })
    }

    fn take_snapshot(&mut self) {
        self.snapshot = Some(self.solver.machine.triples().epoch() + 1);
    }

    fn run(&mut self, prepared: &mut Prepared, pass: Pass, room: Room) -> Result<Outcome> {
        let now = self.snapshot.unwrap_or(Epoch::MAX).min(self.solver.machine.tick());
        let last_run = std::mem::replace(&mut prepared.last_run, now);
        let others_added = || self.solver.machine.triples().matching_in([None; 3], last_run + 1..now).next().is_some();
        let is_alone = prepared.is_linear && pass == Pass::Delta && !others_added();
        prepared.edges = is_alone.then(|| prepared.edges.unwrap_or(now));
        let edges = prepared.edges.unwrap_or(now);
        let window = Window { start: self.solver.start, edges, last_run, now };
        let mut outcome = Outcome::default();
        if let Some(method) = &mut prepared.method {
            method.run(
                &mut self.solver,
                window,
                Tally { outcome: &mut outcome, not_rdf: &mut prepared.not_rdf, room },
            )?;
            // It has left nothing to derive from its own results.
            prepared.last_run += 1;
        } else {
            let triples = self.solver.machine.triples();
            let has_news = |&pattern: &_| triples.matching_in(pattern, window.last_run..now).next().is_some();
            let is_full = pass == Pass::Full || prepared.watched.iter().any(has_news);
            for number in if is_full { 0..1 } else { 1..prepared.queries.len() } {
                self.evaluate(prepared, number, window, &mut outcome, room)?;
            }
        }
        self.solver.machine.errors.move_to(&mut outcome);
        outcome.not_rdf = prepared.not_rdf.take_count();
        Ok(outcome)
    }

    fn end_group(&mut self) -> Result<()> {
        self.end_round()
    }

    fn end_round(&mut self) -> Result<()> {
        self.snapshot = None;
        Ok(())
    }

    fn solutions(&mut self, query: &Construct, variables: &[Variable], limit: usize) -> Result<Vec<Row>> {
        self.solver.machine.reveal();
        let compiled = self.solver.compile(query, &[], variables.to_vec())?;
        self.solver.solve(&compiled, &|_| None, 0, limit)
    }
}
