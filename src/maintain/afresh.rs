//! Derives a layer from the one below, as a run would.

use super::doubts::Doubts;
use super::edges::Edges;
use super::evaluator::{Evaluator, Halt};
use super::input::Input;
use super::layer::Contents;
use super::ledger::Ledgers;
use super::method::{Method, Remembered};
use super::settings::{Rules, Settings};
use crate::analysis::Stratum;
use crate::backend::MemoryBackend;
use crate::diagnostic::{Error, Result};
use crate::engine::{Monitor, Outcome, run_schedule};
use crate::eval::{Experience, Keys, Sources};
use crate::graph::{Epoch, Graph, Id, Triples};
use crate::schedule::{Layer, Schedule};
use hashbrown::HashSet;
use oxigraph::sparql::CancellationToken;
use std::sync::Arc;

/// One fresh run of a layer.
pub struct FreshRun<'a> {
    pub settings: &'a Settings,
    pub rules: &'a Rules,
    pub layer: &'a Layer,
    pub method: &'a Method,
    pub input: &'a Input,
    /// `None` for the first layer, which rests on the input.
    pub below: Option<&'a Triples>,
    pub stop: &'a CancellationToken,
}

impl FreshRun<'_> {
    /// `graph` lends its terms. It has no triples, before or after.
    pub fn run(&self, graph: &mut Graph) -> Result<(Contents, Doubts)> {
        graph.triples = self.input.given.clone();
        graph.named = Arc::clone(&self.input.named.graphs);
        let result = self.run_on(graph);
        graph.triples = Triples::default();
        graph.named = Arc::default();
        self.rules.seeds.restart();
        result
    }

    fn run_on(&self, graph: &mut Graph) -> Result<(Contents, Doubts)> {
        let Settings {
            limits,
            on_progress,
            ..
        } = self.settings;
        let program = &self.rules.program;
        let strata = &program.strata[self.layer.strata.clone()];
        let input_end = graph.triples.tick();
        if let Some(below) = self.below {
            graph.triples.extend_from(below.since(0));
        }
        let inferred = graph.len() - self.input.given.len();
        let may_advise_hiding = self.rules.best_values.is_empty();
        let mut monitor = Monitor::new(
            program,
            strata.len(),
            limits,
            on_progress.as_deref(),
            may_advise_hiding,
        )
        .starting_from(inferred as u64);

        // A ledger must have the very solutions that gave the triples, so its rule does not go to the engine.
        let mut ledgers = Ledgers::new(&self.method.layouts);
        let mut done = 0;
        for (position, step) in self.method.steps.iter().enumerate() {
            if !step.remembered.is_empty() {
                self.run_strata(&strata[done..position], graph, input_end, &mut monitor)?;
                let rule = strata[position].rules[0];
                let outcome = self.fill_ledgers(&step.remembered, graph, &mut ledgers);
                monitor.record_step(rule, outcome.map_err(|error| monitor.blame(rule, error))?)?;
                done = position + 1;
            }
        }
        self.run_strata(&strata[done..], graph, input_end, &mut monitor)?;

        let (counts, jobs) = monitor.finish();
        let mut doubts = Doubts::default();
        for (rule, counts) in counts.iter().enumerate() {
            doubts.note(rule, counts.not_rdf, counts.has_errors);
        }
        // Each job has an epoch of its own. The first comes after that of the layer below.
        let is_of_closure = |epoch: Epoch| {
            let job = epoch.checked_sub(input_end + 1);
            job.is_some_and(|job| {
                self.method
                    .closures
                    .contains(&(jobs[job as usize].rule as usize))
            })
        };
        let triples = std::mem::take(&mut graph.triples);
        let closed = self.closed_predicates(&triples, graph)?;
        let contents = Contents {
            edges: Edges::new(edges(&triples, &closed, is_of_closure), closed),
            triples,
            ledgers,
            jobs: jobs.len(),
        };
        Ok((contents, doubts))
    }

    fn run_strata(
        &self,
        strata: &[Stratum],
        graph: &mut Graph,
        input_end: Epoch,
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let Settings {
            optimizations, now, ..
        } = self.settings;
        let program = &self.rules.program;
        let schedule = Schedule::new(program, strata, optimizations, Some(now))
            .with_best_values(&self.rules.best_values);
        let mut backend =
            MemoryBackend::new(graph, input_end, &program.context.functions, self.stop)
                .with_optimizations(*optimizations);
        run_schedule(&mut backend, program, &schedule, monitor)
    }

    /// Runs the branches of a rule as one job, and enters their solutions in their ledgers.
    fn fill_ledgers(
        &self,
        branches: &[Remembered],
        graph: &mut Graph,
        ledgers: &mut Ledgers,
    ) -> Result<Outcome> {
        let mut triples = std::mem::take(&mut graph.triples);
        triples.tick();
        let before = triples.len();
        let mut outcome = Outcome::default();
        for &Remembered { ledger, whole } in branches {
            let query = &self.method.queries[whole];
            let (rows, doubts) = self.evaluate(&triples, graph, |evaluator, sources| {
                evaluator.rows(query, &Keys::unit(), sources)
            });
            let rows = match rows {
                Ok(rows) => rows,
                Err(Halt::Failed(error)) => return Err(error),
                // With all the work that it wants, only the limit on triples halts it. The monitor reports that.
                Err(Halt::OverBudget) => {
                    return Ok(Outcome {
                        added: u64::MAX,
                        ..outcome
                    });
                }
            };
            doubts.add_to(&mut outcome);
            for row in rows.iter() {
                ledgers.insert(ledger, row);
            }
            ledgers.commit();
            let layout = &self.method.layouts[ledger];
            triples.extend_from(rows.iter().flat_map(|row| layout.triples_of(row)));
        }
        outcome.added = (triples.len() - before) as u64;
        graph.triples = triples;
        Ok(outcome)
    }

    fn closed_predicates(&self, triples: &Triples, graph: &mut Graph) -> Result<HashSet<Id>> {
        let mut closed = HashSet::new();
        for guard in self.method.steps.iter().flat_map(|step| &step.guards) {
            let (predicates, _) = self.evaluate(triples, graph, |evaluator, sources| {
                evaluator.keys(guard, &Keys::unit(), sources)
            });
            match predicates {
                Ok(predicates) => closed.extend(predicates.iter().flatten().copied()),
                Err(Halt::Failed(error)) => return Err(error),
                Err(Halt::OverBudget) => {
                    return Err(Error::internal("work without a budget was given up"));
                }
            }
        }
        Ok(closed)
    }

    /// Lets `work` run keyed queries on some triples, with no budget. `graph` lends its terms.
    fn evaluate<T>(
        &self,
        triples: &Triples,
        graph: &mut Graph,
        work: impl FnOnce(&mut Evaluator<'_, '_>, Sources<'_>) -> T,
    ) -> (T, Doubts) {
        let sources = Sources {
            all: triples,
            input: &self.input.given,
            edges: triples,
            named: &self.input.named.graphs,
            experience: &Experience::default(),
        };
        let mut solver = self.rules.solver(self.settings, graph, self.stop);
        let mut evaluator = Evaluator::new(
            &mut solver,
            &self.rules.seeds,
            &self.settings.limits,
            u64::MAX,
        );
        (work(&mut evaluator, sources), evaluator.doubts)
    }
}

/// The triples with a closed predicate that no closure has added.
fn edges(
    triples: &Triples,
    closed: &HashSet<Id>,
    is_of_closure: impl Fn(Epoch) -> bool,
) -> Triples {
    let mut edges = Triples::default();
    for relation in triples.relations() {
        if closed.contains(&relation.predicate) {
            let rows = relation.rows().iter().zip(0..);
            let kept = rows.filter(|&(_, row)| !is_of_closure(relation.epoch_of(row)));
            edges.extend_from(
                kept.map(|(&[subject, object], _)| [subject, relation.predicate, object]),
            );
        }
    }
    edges
}
