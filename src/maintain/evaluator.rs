//! Runs keyed queries, and counts their work.

use super::doubts::Doubts;
use super::method::Query;
use super::tracked::Triple;
use crate::diagnostic::{Error, Result};
use crate::engine::Limits;
use crate::eval::{KeyedQuery, Keys, Receiver, Solver, Sources};
use crate::graph::{Dictionary, Id};
use crate::value::Seeds;
use hashbrown::HashSet;
use std::ops::ControlFlow;

/// The least work of planning a query, counted in solutions as all work is.
const WORK_OF_A_QUERY: u64 = 100;
/// So many bytes of computed terms count as one solution.
const BYTES_PER_SOLUTION: usize = 32;

/// Why a change was not followed to its end.
pub enum Halt {
    Failed(Error),
    /// The budget ran out, or a limit came in sight that only a fresh run can judge.
    OverBudget,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Evaluator<'a, 's> {
    solver: &'a mut Solver<'s>,
    seeds: &'a Seeds,
    /// The work that is left.
    budget: u64,
    max_triples: Option<u64>,
    /// The rule that ran last.
    pub rule: Option<usize>,
    pub doubts: Doubts,
}

impl<'a, 's> Evaluator<'a, 's> {
    pub fn new(solver: &'a mut Solver<'s>, seeds: &'a Seeds, limits: &Limits, budget: u64) -> Self {
        Self {
            solver,
            seeds,
            budget,
            max_triples: limits.triples,
            rule: None,
            doubts: Doubts::default(),
        }
    }

    pub fn terms(&mut self) -> &Dictionary {
        self.solver.machine.dictionary()
    }

    pub fn spend(&mut self, work: u64) -> Result<(), Halt> {
        self.budget = self.budget.checked_sub(work).ok_or(Halt::OverBudget)?;
        Ok(())
    }

    /// The distinct results of a query without a head.
    pub fn keys(
        &mut self,
        query: &KeyedQuery,
        keys: &Keys,
        sources: Sources<'_>,
    ) -> Result<Keys, Halt> {
        let mut found = Keys::default();
        self.run(query, keys, sources, |values, _| {
            found.insert(values);
            true
        })?;
        Ok(found)
    }

    /// The triples of a query, with repeats.
    pub fn triples(
        &mut self,
        query: &Query,
        keys: &Keys,
        sources: Sources<'_>,
    ) -> Result<Vec<Triple>, Halt> {
        let mut found = Vec::new();
        self.run_rule(query, keys, sources, |_, triples| {
            found.extend(triples.iter().filter(|&&triple| Id::is_rdf(triple)));
            true
        })?;
        Ok(found)
    }

    /// The distinct rows that a query gives for a ledger. It halts if they have more than `max_triples` new triples.
    pub fn rows(&mut self, query: &Query, keys: &Keys, sources: Sources<'_>) -> Result<Keys, Halt> {
        let mut rows = Keys::default();
        let mut new_triples = HashSet::new();
        let max_triples = self.max_triples;
        self.seeds.restart();
        self.run_rule(query, keys, sources, |values, triples| {
            rows.insert(&[values, triples.as_flattened()].concat());
            max_triples.is_none_or(|limit| {
                let is_new =
                    |triple: &Triple| Id::is_rdf(*triple) && !sources.all.contains(*triple);
                new_triples.extend(triples.iter().copied().filter(is_new));
                new_triples.len() as u64 <= limit
            })
        })?;
        self.seeds.restart();
        Ok(rows)
    }

    /// Like [`run`](Self::run), and takes note of what is doubtful.
    fn run_rule(
        &mut self,
        query: &Query,
        keys: &Keys,
        sources: Sources<'_>,
        mut take: impl FnMut(&[Id], &[Triple]) -> bool,
    ) -> Result<(), Halt> {
        self.rule = Some(query.rule);
        let mut not_rdf = HashSet::new();
        self.run(&query.keyed, keys, sources, |values, triples| {
            // A template with an unbound variable is skipped by definition, so that is no loss.
            let is_lost = |triple: &&Triple| !Id::is_rdf(**triple) && !triple.contains(&Id::NONE);
            not_rdf.extend(triples.iter().filter(is_lost).copied());
            take(values, triples)
        })?;
        let has_errors = self.solver.machine.errors.take().is_some();
        self.doubts
            .note(query.rule, not_rdf.len() as u64, has_errors);
        Ok(())
    }

    /// `take` gets the results and the triples of each solution, and says whether to go on.
    fn run(
        &mut self,
        query: &KeyedQuery,
        keys: &Keys,
        sources: Sources<'_>,
        take: impl FnMut(&[Id], &[Triple]) -> bool,
    ) -> Result<(), Halt> {
        // For each place in its order, the planner looks at each goal.
        self.spend(WORK_OF_A_QUERY + (query.goals().pow(2) + keys.len()) as u64)?;
        let bytes_before = self.solver.machine.dictionary().bytes();
        let mut receiver = Budgeted {
            take,
            budget: &mut self.budget,
        };
        if self
            .solver
            .solve_keyed(query, keys, sources, &mut receiver)?
            .is_break()
        {
            return Err(Halt::OverBudget);
        }
        let terms = self.solver.machine.dictionary();
        sources.all.check_capacity(terms, sources.named.len())?;
        let new_bytes = terms.bytes() - bytes_before;
        self.spend((new_bytes / BYTES_PER_SOLUTION) as u64)
    }
}

/// Takes solutions until the budget is spent.
struct Budgeted<'a, F> {
    take: F,
    budget: &'a mut u64,
}

impl<F: FnMut(&[Id], &[Triple]) -> bool> Receiver for Budgeted<'_, F> {
    fn solution(&mut self, values: &[Id], triples: &[Triple]) {
        if !(self.take)(values, triples) {
            *self.budget = 0;
        }
    }

    fn work(&mut self, solutions: u64) -> ControlFlow<()> {
        *self.budget = self.budget.saturating_sub(solutions);
        match self.budget {
            0 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }
}
