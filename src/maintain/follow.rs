//! Follows a change through the steps of one layer, by deleting and rederiving.
//!
//! A step first finds, on the old triples, all that it may have derived from what has changed. Those triples go.
//! It then puts back the ones that some rule still gives, and adds what the new triples give.
//!
//! There is only one graph. It shows the old triples because the few changes that concern the step are undone for a while.

use super::agenda::Agenda;
use super::delta::{Delta, DueStep, StepQueue, having};
use super::evaluator::{Evaluator, Halt};
use super::input::Input;
use super::layer::LayerState;
use super::method::{Method, QueryKind};
use super::tracked::{Tracked, Triple};
use crate::eval::Keys;
use crate::graph::{Change, Triples};
use hashbrown::HashSet;

/// The work of adding or removing a triple, counted in solutions.
const WORK_OF_A_CHANGE: u64 = 3;

/// One change, on its way through a layer.
pub struct Follower<'a, 'e, 's> {
    pub method: &'a Method,
    pub layer: &'a mut LayerState,
    /// `None` for the first layer, which rests on the input.
    pub below: Option<&'a Tracked<Triples>>,
    pub input: &'a mut Input,
    pub evaluator: &'a mut Evaluator<'e, 's>,
    pub max_rounds: u64,
}

impl Follower<'_, '_, '_> {
    pub fn run(mut self) -> Result<(), Halt> {
        let mut changed = Vec::new();
        for (change, triple) in self.below().changes_in_order() {
            if change == Change::Addition {
                self.add(triple, QueryKind::Plain)?;
            } else if !self.is_supported(triple) {
                self.remove(triple)?;
            }
            changed.push(triple);
        }
        let mut queue = StepQueue::new(self.method, self.input, self.evaluator.terms());
        queue.push(&changed, 0, &self.layer.triples);
        while let Some((step, due)) = queue.pop(&self.layer.triples, self.evaluator.terms()) {
            let changed = self.run_step(step, due)?;
            queue.push(&changed, step + 1, &self.layer.triples);
        }
        Ok(())
    }

    /// Returns the triples that the step may have changed.
    fn run_step(&mut self, step: usize, due: DueStep) -> Result<Vec<Triple>, Halt> {
        let DueStep { delta, matches } = due;
        let is_remembered = !self.method.steps[step].remembered.is_empty();
        let mut touched = Agenda::default();
        let mut doomed = Vec::new();
        if !matches.is_empty() {
            // A hop reads the old triples and the new ones together.
            self.while_undone(step, &delta, Change::Removal, |follower| {
                touched = follower.touched(matches)?;
                if is_remembered {
                    return Ok(());
                }
                follower.while_undone(step, &delta, Change::Addition, |follower| {
                    doomed = follower.overdelete(step, &touched, &delta)?;
                    Ok(())
                })
            })?;
        }

        let mut added = Vec::new();
        if is_remembered {
            self.rewrite_ledger(&std::mem::take(&mut touched), &mut doomed, &mut added)?;
        }
        doomed.retain(|&triple| !self.is_supported(triple));
        for &triple in &doomed {
            self.remove(triple)?;
        }

        // What an earlier step has lost, this one may still derive.
        let mut missing = doomed;
        missing.extend(delta.removed());
        let checks = Agenda::of_checks(self.method, step, &missing, self.evaluator.terms());
        let mut new = self.derive(step, &[&checks, &touched])?;
        let mut rounds = 0;
        while self.method.steps[step].is_recursive && !new.is_empty() {
            rounds += 1;
            if rounds > self.max_rounds {
                return Err(Halt::OverBudget);
            }
            let matches = Agenda::of_triggers(self.method, step, &new, self.evaluator.terms());
            let touched = self.touched(matches)?;
            added.append(&mut new);
            new = self.derive(step, &[&touched])?;
        }
        Ok([missing, added, new].concat())
    }

    /// Calls `work` while the removals in the delta, or the additions, are undone.
    fn while_undone(
        &mut self,
        step: usize,
        delta: &Delta,
        undone: Change,
        work: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        self.evaluator
            .spend(WORK_OF_A_CHANGE * delta.triples.len() as u64)?;
        self.enact(step, delta, undone, undone.opposite());
        let outcome = work(self);
        self.enact(step, delta, undone, undone);
        outcome
    }

    /// Makes one kind of change to all the items of a delta that `had` one kind.
    fn enact(&mut self, step: usize, delta: &Delta, had: Change, change: Change) {
        for triple in having(had, &delta.triples) {
            self.layer.triples.change(change, triple);
            // No closure but this step's derives its predicates, so to it all triples of the delta are edges.
            if !self.method.steps[step].guards.is_empty() {
                self.layer.edges.change(change, triple);
            }
        }
        for triple in having(had, &delta.given) {
            self.input.given.change(change, triple);
        }
        for quad in having(had, &delta.quads) {
            self.input.named.change(change, quad);
        }
    }

    /// All that the step derives, on the old triples, from the touched solutions and from what those gave.
    fn overdelete(
        &mut self,
        step: usize,
        touched: &Agenda,
        delta: &Delta,
    ) -> Result<Vec<Triple>, Halt> {
        let mut seen = HashSet::from_iter(delta.removed());
        let mut doomed = Vec::new();
        let mut new = self.suspects(touched, &mut seen)?;
        while self.method.steps[step].is_recursive && !new.is_empty() {
            let matches = Agenda::of_triggers(self.method, step, &new, self.evaluator.terms());
            let touched = self.touched(matches)?;
            doomed.append(&mut new);
            new = self.suspects(&touched, &mut seen)?;
        }
        doomed.append(&mut new);
        Ok(doomed)
    }

    /// The triples of some queries that were not seen before, and that depend on some rule.
    fn suspects(
        &mut self,
        agenda: &Agenda,
        seen: &mut HashSet<Triple>,
    ) -> Result<Vec<Triple>, Halt> {
        // What is doubtful about the old triples has been warned of already.
        let doubts = std::mem::take(&mut self.evaluator.doubts);
        let mut suspects = Vec::new();
        for (&query, keys) in &agenda.keys {
            let sources = self.layer.sources(self.input);
            let triples = self
                .evaluator
                .triples(&self.method.queries[query], keys, sources)?;
            suspects.extend(
                triples
                    .into_iter()
                    .filter(|&triple| seen.insert(triple) && !self.is_supported(triple)),
            );
        }
        self.evaluator.doubts = doubts;
        Ok(suspects)
    }

    /// Puts the current rows in the place of the touched ones. The triples of the old rows go to `doomed`.
    fn rewrite_ledger(
        &mut self,
        touched: &Agenda,
        doomed: &mut Vec<Triple>,
        added: &mut Vec<Triple>,
    ) -> Result<(), Halt> {
        for (&number, keys) in &touched.keys {
            let query = &self.method.queries[number];
            let QueryKind::Remembered { ledger, key } = query.kind else {
                continue;
            };
            let rows = self
                .evaluator
                .rows(query, keys, self.layer.sources(self.input))?;
            self.layer.ledgers.remove(ledger, key, keys, doomed);
            for row in rows.iter() {
                self.layer.ledgers.insert(ledger, row);
                for triple in self.method.layouts[ledger].triples_of(row) {
                    self.add(triple, query.kind)?;
                    added.push(triple);
                }
            }
        }
        Ok(())
    }

    /// Adds the triples of some queries, and returns those that were new.
    fn derive(&mut self, step: usize, agendas: &[&Agenda]) -> Result<Vec<Triple>, Halt> {
        for guard in &self.method.steps[step].guards {
            let predicates =
                self.evaluator
                    .keys(guard, &Keys::unit(), self.layer.sources(self.input))?;
            for &predicate in predicates.iter().flatten() {
                self.layer.edges.close(predicate, &self.layer.triples);
            }
        }
        let mut results = Vec::new();
        for (&number, keys) in agendas.iter().flat_map(|agenda| &agenda.keys) {
            let query = &self.method.queries[number];
            results.push((
                query.kind,
                self.evaluator
                    .triples(query, keys, self.layer.sources(self.input))?,
            ));
        }
        // A triple that is an edge does not depend on the closure, so fewer later changes will doom it.
        results.sort_by_key(|&(kind, _)| kind == QueryKind::Closure);
        let mut new = Vec::new();
        for (kind, triples) in results {
            for triple in triples {
                if !self.layer.triples.contains(triple) {
                    self.add(triple, kind)?;
                    new.push(triple);
                }
            }
        }
        Ok(new)
    }

    /// Takes the hops of some triggers, and gives the keys to their queries.
    fn touched(&mut self, matches: Agenda) -> Result<Agenda, Halt> {
        let mut touched = Agenda::default();
        for (number, mut keys) in matches.keys {
            let trigger = &self.method.triggers[number];
            for hop in &trigger.hops {
                keys = self
                    .evaluator
                    .keys(hop, &keys, self.layer.sources(self.input))?;
            }
            for key in keys.iter() {
                touched.insert(trigger.query, key);
            }
        }
        Ok(touched)
    }

    fn below(&self) -> &Tracked<Triples> {
        self.below.unwrap_or(&self.input.given)
    }

    /// Whether a triple holds without any rule having to be asked.
    fn is_supported(&self, triple: Triple) -> bool {
        self.below().contains(triple) || self.layer.ledgers.supports(triple)
    }

    fn add(&mut self, triple: Triple, by: QueryKind) -> Result<(), Halt> {
        self.layer.triples.change(Change::Addition, triple);
        if by != QueryKind::Closure {
            self.layer.edges.change(Change::Addition, triple);
        }
        self.evaluator.spend(WORK_OF_A_CHANGE)
    }

    fn remove(&mut self, triple: Triple) -> Result<(), Halt> {
        self.layer.triples.change(Change::Removal, triple);
        self.layer.edges.change(Change::Removal, triple);
        self.evaluator.spend(WORK_OF_A_CHANGE)
    }
}
