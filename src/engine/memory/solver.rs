//! Finds the solutions of single patterns on a finished graph, for the tools that inspect it.

use super::batch::{Batch, Slot};
use super::context::{Machine, Window};
use super::cursor::Cursor;
use super::goal::{Body, Compiler};
use super::planner::plan;
use super::stage::Operation;
use crate::analysis::Functions;
use crate::diagnostic::Result;
use crate::graph::{Epoch, Graph};
use crate::sparql::{Construct, conjuncts};
use oxigraph::model::{Term, Triple, Variable};
use oxigraph::sparql::CancellationToken;

pub struct Solver<'a> {
    machine: Machine<'a>,
    /// The input is what was added before this epoch.
    pub start: Epoch,
}

pub struct Compiled {
    body: Body,
    /// The variables of its solutions, in the order of `body.results`.
    pub variables: Vec<Variable>,
}

impl<'a> Solver<'a> {
    pub fn new(graph: &'a mut Graph, start: Epoch, functions: &'a Functions, stop: &'a CancellationToken) -> Self {
        Self { machine: Machine::new(graph, functions, stop), start }
    }

    fn window(&self, old_before: Epoch) -> Window {
        Window { start: self.start, last_run: old_before, now: Epoch::MAX }
    }

    /// Fails if the run has been interrupted.
    pub fn check(&self) -> Result<()> {
        self.machine.context(self.window(0)).check()
    }

    /// When a triple was added, if it was.
    pub fn epoch_of(&self, triple: &Triple) -> Option<Epoch> {
        let context = self.machine.context(self.window(0));
        let terms = context.terms();
        context.triples.epoch_of([
            terms.find(&triple.subject)?,
            terms.find(&triple.predicate)?,
            terms.find(&triple.object)?,
        ])
    }

    pub fn compile(&mut self, query: &Construct, variables: Vec<Variable>) -> Compiled {
        let (terms, functions) = self.machine.compiling();
        let mut compiler = Compiler::new(terms, functions, query.base.as_ref());
        let goals = compiler.goals(&conjuncts(&query.pattern));
        let results = variables.iter().map(|variable| compiler.slot(variable)).collect();
        Compiled { body: compiler.finish(goals, results, false), variables }
    }

    /// Up to `limit` solutions that agree with `given`, which must hold each variable that the pattern
    /// does not bind. The view `Old` is the graph as it was before an epoch.
    pub fn solve(
        &mut self,
        compiled: &Compiled,
        given: &dyn Fn(&Variable) -> Option<Term>,
        old_before: Epoch,
        limit: usize,
    ) -> Result<Vec<Vec<Term>>> {
        let slots = compiled.variables.iter().zip(&compiled.body.results);
        let given: Vec<_> = slots
            .filter_map(|(variable, &slot)| Some((slot, self.machine.terms().insert(&given(variable)?))))
            .collect();
        let context = self.machine.context(self.window(old_before));
        let bound: Vec<Slot> = given.iter().map(|&(slot, _)| slot).collect();
        let Some(plan) = plan(&compiled.body, &bound, &context)? else { return Ok(Vec::new()) };
        let mut first = Batch::unit(plan.slots);
        given.into_iter().for_each(|(slot, id)| first.columns[slot] = vec![id]);

        let (mut cursor, mut seen, mut solutions) = (Cursor::new(first), hashbrown::HashSet::new(), Vec::new());
        while solutions.len() < limit
            && let Some(batch) = cursor.next(&plan.stages, &context)?
        {
            let terms = context.terms();
            let rows =
                (0..batch.len).map(|row| batch.row(&compiled.body.results, row)).filter(|row| seen.insert(row.clone()));
            solutions.extend(
                rows.take(limit - solutions.len()).map(|row| row.into_iter().map(|id| terms.term(id)).collect()),
            );
        }
        Ok(solutions)
    }

    /// The order in which the conjuncts of a query are taken, some of them at once, with the number
    /// of solutions after each. Empty if a pattern matches nothing at all.
    pub fn profile(&mut self, query: &Construct, variables: Vec<Variable>) -> Result<Vec<(Vec<usize>, u64)>> {
        let mut compiled = self.compile(query, variables);
        compiled.body.counts_solutions = query.counts_solutions();
        let context = self.machine.context(self.window(0));
        let Some(plan) = plan(&compiled.body, &[], &context)? else { return Ok(Vec::new()) };
        let (mut steps, mut end) = (Vec::new(), 0);
        for stages in plan.stages.chunk_by(|a, b| a.conjunct == b.conjunct) {
            end += stages.len();
            let (mut cursor, mut solutions) = (Cursor::new(Batch::unit(plan.slots)), 0);
            while let Some(batch) = cursor.next(&plan.stages[..end], &context)? {
                solutions += batch.len as u64;
            }
            steps.push(match &stages[0].operation {
                Operation::Intersect(lookups) => (lookups.iter().map(|lookup| lookup.conjunct).collect(), solutions),
                _ => (vec![stages[0].conjunct], solutions),
            });
        }
        Ok(steps)
    }
}
