//! Maps the views of a query onto epochs.
//!
//! Each job starts a new epoch, and each triple belongs to the epoch in which it was added. The input, a
//! snapshot, a query's delta and its edges are then all ranges of epochs, which a [`Window`] holds.

use super::join::Join;
use super::methods::Method;
use super::tally::Tally;
use crate::algebra::{Construct, TermExt, TriplePattern};
use crate::backend::not_rdf::NotRdf;
use crate::diagnostic::Result;
use crate::engine::{
    Backend, Batch, Budget, FailedJob, Job, Outcome, Pass, RecursionLimits, Row, Visibility,
};
use crate::eval::{Machine, Solver, Window};
use crate::graph::{Dictionary, Epoch, Graph, Id, MINTED};
use crate::optimize::{Strategy, Variants};
use crate::switches::Optimizations;
use crate::value::Functions;
use oxigraph::model::Variable;
use oxigraph::sparql::CancellationToken;

pub struct MemoryBackend<'a> {
    solver: Solver<'a>,
    queries: Vec<Prepared>,
    /// While there is a snapshot, the first epoch that is not part of it.
    snapshot_end: Option<Epoch>,
}

struct Prepared {
    evaluation: Evaluation,
    /// The first epoch that it has not read. Its delta starts there, so it has what earlier jobs of this round added.
    delta_start: Epoch,
    not_rdf: NotRdf<[Id; 3]>,
}

enum Evaluation {
    Joins(Box<Joins>),
    Method(Box<Method>),
}

struct Joins {
    query: Join,
    variants: Vec<Join>,
    /// The constants of each pattern for whose new matches the variants are not enough.
    rerun_if: Vec<[Option<Id>; 3]>,
    is_linear: bool,
    /// Where the edges of a linear rule end, while no other rule adds anything.
    edges_end: Option<Epoch>,
}

impl<'a> MemoryBackend<'a> {
    /// The input is what was added to the graph before the epoch `input_end`.
    pub fn new(
        graph: &'a mut Graph,
        input_end: Epoch,
        functions: &'a Functions,
        stop: &'a CancellationToken,
    ) -> Self {
        Self {
            solver: Solver::new(graph, input_end, MINTED, functions, stop),
            queries: Vec::new(),
            snapshot_end: None,
        }
    }

    pub fn with_optimizations(mut self, optimizations: Optimizations) -> Self {
        self.solver.machine.optimizations = optimizations;
        self
    }

    fn run_job(&mut self, job: Job, budget: Budget) -> Result<Outcome> {
        self.solver.check()?;
        let prepared = &mut self.queries[job.query];
        let epoch = self.solver.machine.tick();
        let now = self.snapshot_end.unwrap_or(epoch);
        debug_assert!(prepared.delta_start <= now && now <= epoch);
        let window = Window {
            input_end: self.solver.input_end,
            edges_end: now,
            delta_start: prepared.delta_start,
            end: now,
        };
        let mut tally = Tally {
            outcome: Outcome::default(),
            budget,
            not_rdf: &mut prepared.not_rdf,
        };
        match &mut prepared.evaluation {
            Evaluation::Joins(joins) => {
                joins.run(&mut self.solver.machine, job.pass, window, &mut tally)?;
                prepared.delta_start = now;
            }
            Evaluation::Method(method) => {
                method.run(&mut self.solver, window, &mut tally)?;
                // It has left nothing to derive from its own results.
                prepared.delta_start = now + 1;
            }
        }
        Ok(Outcome {
            errors: self.solver.machine.errors.take(),
            not_rdf: tally.not_rdf.take_count(),
            ..tally.outcome
        })
    }
}

impl Evaluation {
    fn new(query: &Construct, strategy: Strategy, solver: &mut Solver<'_>) -> Result<Self> {
        let (variants, is_linear) = match strategy {
            Strategy::Closure(closure, _) => {
                return Ok(Self::Method(Box::new(Method::closure(&closure, solver)?)));
            }
            Strategy::Equality(replacement, _) => {
                return Ok(Self::Method(Box::new(Method::replacement(
                    &replacement,
                    solver,
                ))));
            }
            Strategy::Once => (Variants::default(), false),
            Strategy::SemiNaive(variants) => (variants, false),
            Strategy::Linear(variants) => (variants, true),
        };
        let counts_solutions = query.makes_new_terms();
        Ok(Self::Joins(Box::new(Joins {
            rerun_if: variants
                .rerun_if
                .into_iter()
                .map(|triple| constants(triple, solver.machine.dictionary()))
                .collect(),
            query: Join::new(query, counts_solutions, solver)?,
            variants: variants
                .queries
                .iter()
                .map(|variant| Join::new(variant, counts_solutions, solver))
                .collect::<Result<_>>()?,
            is_linear,
            edges_end: None,
        })))
    }
}

fn constants(triple: TriplePattern, terms: &mut Dictionary) -> [Option<Id>; 3] {
    [triple.subject, triple.predicate.into(), triple.object]
        .map(|term| Some(terms.insert(&term.instantiate(&mut |_| None)?)))
}

impl Joins {
    fn run(
        &mut self,
        machine: &mut Machine<'_>,
        pass: Pass,
        mut window: Window,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        let has_match = |pattern, epochs| {
            machine
                .triples()
                .matching_in(pattern, epochs)
                .next()
                .is_some()
        };

        // A linear variant extends each new path by one edge, and the edges are the rows before `edges_end`.
        // While only this rule adds triples, all later rows are paths over those edges, so the bound can stay.
        // A triple from another rule may be a new edge, so the bound must then move up to the present.
        if self.is_linear
            && pass == Pass::Delta
            && !has_match([None; 3], window.delta_start + 1..window.end)
        {
            window.edges_end = *self.edges_end.get_or_insert(window.end);
        } else {
            self.edges_end = None;
        }

        if pass == Pass::Full
            || self
                .rerun_if
                .iter()
                .any(|&pattern| has_match(pattern, window.delta_start..window.end))
        {
            return self.query.run(machine, window, tally);
        }
        for variant in &mut self.variants {
            variant.run(machine, window, tally)?;
        }
        Ok(())
    }
}

impl Backend for MemoryBackend<'_> {
    fn recursion_limits(&self) -> RecursionLimits {
        RecursionLimits {
            rounds: 100_000,
            triples: 5_000_000,
        }
    }

    fn prepare(&mut self, queries: Vec<(Construct, Strategy)>) -> Result<()> {
        self.queries.clear();
        for (query, strategy) in queries {
            let evaluation = Evaluation::new(&query, strategy, &mut self.solver)?;
            self.queries.push(Prepared {
                evaluation,
                delta_start: 0,
                not_rdf: NotRdf::default(),
            });
        }
        Ok(())
    }

    fn run(&mut self, batch: &Batch) -> Result<Vec<Outcome>, FailedJob> {
        if batch.visibility == Visibility::Snapshot {
            self.snapshot_end
                .get_or_insert(self.solver.machine.triples().epoch() + 1);
        }
        batch.run_each(|job, budget| self.run_job(job, budget))
    }

    fn end_batch(&mut self) -> Result<()> {
        self.snapshot_end = None;
        Ok(())
    }

    /// Each query keeps track of its own delta, so a round ends as a batch does.
    fn end_round(&mut self) -> Result<()> {
        self.end_batch()
    }

    fn solutions(
        &mut self,
        query: &Construct,
        variables: &[Variable],
        limit: usize,
    ) -> Result<Vec<Row>> {
        self.solver.machine.reveal();
        let compiled = self.solver.compile(query, &[], variables.to_vec())?;
        self.solver.solve(&compiled, &|_| None, 0, limit)
    }
}
