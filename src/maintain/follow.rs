//! Follows a change through the steps of one layer, by deleting and rederiving.
//!
//! A step first finds, on the old triples, all that it may have derived from what has changed. Those triples go.
//! It then puts back the ones that some rule still gives, and adds what the new triples give.
//!
//! There is only one graph. It shows the old triples because the few changes that concern the step are undone for a while.

use super::evaluator::{Evaluator, Halt};
use super::input::Input;
use super::layer::LayerState;
use super::matcher::Matcher;
use super::method::{Method, QueryKind};
use super::tracked::{Tracked, Triple};
use crate::eval::{Keys, Sources};
use crate::graph::{Change, Dictionary, Id, Quad, Triples};
use crate::optimize::Source;
use hashbrown::HashSet;
use std::collections::BTreeMap;

/// The work of adding or removing a triple, counted in solutions.
const WORK_OF_A_CHANGE: u64 = 3;

/// For some triggers or queries, by their position, the keys that they are to run for.
type Agenda = BTreeMap<usize, Keys>;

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

/// The changes that concern one step.
#[derive(Default)]
struct News {
    triples: Vec<(Change, Triple)>,
    given: Vec<(Change, Triple)>,
    quads: Vec<(Change, Quad)>,
}

/// For each step that is due, the triples that may be news to it.
type Inboxes = BTreeMap<usize, Vec<Triple>>;

impl Follower<'_, '_, '_> {
    pub fn run(mut self) -> Result<(), Halt> {
        let mut inboxes = Inboxes::new();
        let mut changed = Vec::new();
        for (change, triple) in self.below().changes_in_order() {
            if change == Change::Addition {
                self.add(triple, QueryKind::Plain)?;
            } else if !self.is_supported(triple) {
                self.remove(triple)?;
            }
            changed.push(triple);
        }
        self.post(&changed, 0, &mut inboxes);

        let mut outer_news = self.outer_news();
        for &step in outer_news.keys() {
            inboxes.entry(step).or_default();
        }
        while let Some((step, mut inbox)) = inboxes.pop_first() {
            let mut news = outer_news.remove(&step).unwrap_or_default();
            inbox.sort_unstable();
            inbox.dedup();
            let still_changed = |triple| Some((self.layer.triples.change_of(triple)?, triple));
            news.triples = inbox.into_iter().filter_map(still_changed).collect();
            let changed = self.run_step(step, &news)?;
            self.post(&changed, step + 1, &mut inboxes);
        }
        Ok(())
    }

    /// Tells the steps from one on of those triples that have changed.
    fn post(&self, triples: &[Triple], first_step: usize, inboxes: &mut Inboxes) {
        for &triple in triples {
            if self.layer.triples.change_of(triple).is_some() {
                for &step in self
                    .method
                    .concerned
                    .candidates(triple)
                    .filter(|&&step| step >= first_step)
                {
                    inboxes.entry(step).or_default().push(triple);
                }
            }
        }
    }

    /// The changes to the input and to the named graphs, for each step that reads a match of one there.
    fn outer_news(&mut self) -> BTreeMap<usize, News> {
        let mut news = BTreeMap::<_, News>::new();
        if self.method.outer_triggers.is_empty() {
            return news;
        }
        let given = self.input.given.changes_in_order();
        let quads = self.input.named.changes_in_order();
        let terms = self.evaluator.solver.machine.dictionary();
        let mut values = Vec::new();
        for &number in &self.method.outer_triggers {
            let trigger = &self.method.triggers[number];
            let mut matches = |ids: &[Id]| trigger.pattern.key(ids, terms, &mut values).is_some();
            if matches!(trigger.source, Source::Input) {
                for &change in given.iter().filter(|(_, triple)| matches(triple)) {
                    news.entry(trigger.step).or_default().given.push(change);
                }
            } else {
                for &change in quads.iter().filter(|(_, quad)| matches(quad)) {
                    news.entry(trigger.step).or_default().quads.push(change);
                }
            }
        }
        news
    }

    /// Returns the triples that the step may have changed.
    fn run_step(&mut self, step: usize, news: &News) -> Result<Vec<Triple>, Halt> {
        let is_remembered = !self.method.steps[step].remembered.is_empty();
        let matches = self.matches_of_news(step, news);
        let mut touched = Agenda::new();
        let mut doomed = Vec::new();
        if !matches.is_empty() {
            // A hop reads the old triples and the new ones together.
            self.while_undone(step, news, Change::Removal, |follower| {
                touched = follower.touched(matches)?;
                if is_remembered {
                    return Ok(());
                }
                follower.while_undone(step, news, Change::Addition, |follower| {
                    doomed = follower.overdelete(step, &touched, news)?;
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
        missing.extend(news.removed());
        let checks = self.checks(step, &missing);
        let mut new = self.derive(step, &[&checks, &touched])?;
        let mut rounds = 0;
        while self.method.steps[step].is_recursive && !new.is_empty() {
            rounds += 1;
            if rounds > self.max_rounds {
                return Err(Halt::Dearer);
            }
            let matches = self.matches(step, &new);
            let touched = self.touched(matches)?;
            added.append(&mut new);
            new = self.derive(step, &[&touched])?;
        }
        Ok([missing, added, new].concat())
    }

    /// Calls `work` while the removals among the news, or the additions, are undone.
    fn while_undone(
        &mut self,
        step: usize,
        news: &News,
        undone: Change,
        work: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        self.evaluator
            .spend(WORK_OF_A_CHANGE * news.triples.len() as u64)?;
        self.enact(step, news, undone, undone.opposite());
        let outcome = work(self);
        self.enact(step, news, undone, undone);
        outcome
    }

    /// Makes a change to those of the news that had some change.
    fn enact(&mut self, step: usize, news: &News, had: Change, change: Change) {
        for triple in having(had, &news.triples) {
            self.layer.triples.change(change, triple);
            // No closure but this step's derives its predicates, so to it all news are edges.
            if !self.method.steps[step].guards.is_empty() {
                self.layer.edges.change(change, triple);
            }
        }
        for triple in having(had, &news.given) {
            self.input.given.change(change, triple);
        }
        for quad in having(had, &news.quads) {
            self.input.named.change(change, quad);
        }
    }

    /// All that the step derives, on the old triples, from the touched solutions and from what those gave.
    fn overdelete(
        &mut self,
        step: usize,
        touched: &Agenda,
        news: &News,
    ) -> Result<Vec<Triple>, Halt> {
        let mut seen = HashSet::from_iter(news.removed());
        let mut doomed = Vec::new();
        let mut new = self.suspects(touched, &mut seen)?;
        while self.method.steps[step].is_recursive && !new.is_empty() {
            let matches = self.matches(step, &new);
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
        // What was doubtful about the old triples is no news.
        let doubts = std::mem::take(&mut self.evaluator.doubts);
        let mut suspects = Vec::new();
        for (&query, keys) in agenda {
            let sources = sources(self.layer, self.input);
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
        for (&number, keys) in touched {
            let query = &self.method.queries[number];
            let QueryKind::Remembered { ledger, key } = query.kind else {
                continue;
            };
            let rows = self
                .evaluator
                .rows(query, keys, sources(self.layer, self.input))?;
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
                    .keys(guard, &Keys::unit(), sources(self.layer, self.input))?;
            for &predicate in predicates.iter().flatten() {
                self.layer.edges.close(predicate, &self.layer.triples);
            }
        }
        let mut results = Vec::new();
        for (&number, keys) in agendas.iter().copied().flatten() {
            let query = &self.method.queries[number];
            results.push((
                query.kind,
                self.evaluator
                    .triples(query, keys, sources(self.layer, self.input))?,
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

    /// The keys that some triples give to the step's triggers.
    fn matches(&mut self, step: usize, triples: &[Triple]) -> Agenda {
        let candidates = triples.iter().flat_map(|triple| {
            let triggers = self.method.steps[step].triggers.candidates(*triple);
            triggers.map(|&number| (number, &self.method.triggers[number].pattern, &triple[..]))
        });
        agenda(candidates, self.evaluator.solver.machine.dictionary())
    }

    fn matches_of_news(&mut self, step: usize, news: &News) -> Agenda {
        let triples = Vec::from_iter(news.triples.iter().map(|&(_, triple)| triple));
        let mut matches = self.matches(step, &triples);
        if news.given.is_empty() && news.quads.is_empty() {
            return matches;
        }
        for &number in &self.method.outer_triggers {
            let trigger = &self.method.triggers[number];
            let changed = match trigger.source {
                _ if trigger.step != step => continue,
                Source::Input => Vec::from_iter(news.given.iter().map(|(_, triple)| &triple[..])),
                _ => Vec::from_iter(news.quads.iter().map(|(_, quad)| &quad[..])),
            };
            let candidates = changed
                .into_iter()
                .map(|ids| (number, &trigger.pattern, ids));
            matches.extend(agenda(
                candidates,
                self.evaluator.solver.machine.dictionary(),
            ));
        }
        matches
    }

    /// Takes the hops of some triggers, and gives the keys to their queries.
    fn touched(&mut self, matches: Agenda) -> Result<Agenda, Halt> {
        let mut touched = Agenda::new();
        for (number, mut keys) in matches {
            let trigger = &self.method.triggers[number];
            for hop in &trigger.hops {
                keys = self
                    .evaluator
                    .keys(hop, &keys, sources(self.layer, self.input))?;
            }
            for key in keys.iter() {
                touched.entry(trigger.query).or_default().insert(key);
            }
        }
        Ok(touched)
    }

    /// The queries that find out whether this step, or an earlier one, gives some triples.
    fn checks(&mut self, step: usize, triples: &[Triple]) -> Agenda {
        let candidates = triples.iter().flat_map(|triple| {
            let checks = self
                .method
                .checks
                .candidates(*triple)
                .filter(|check| check.step <= step);
            checks.map(|check| (check.query, &check.template, &triple[..]))
        });
        agenda(candidates, self.evaluator.solver.machine.dictionary())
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

impl News {
    fn removed(&self) -> impl Iterator<Item = Triple> {
        having(Change::Removal, &self.triples)
    }
}

fn having<T: Copy>(wanted: Change, changes: &[(Change, T)]) -> impl Iterator<Item = T> {
    let found = changes.iter().filter(move |&&(change, _)| change == wanted);
    found.map(|&(_, item)| item)
}

/// Files the key of each triple or quad that matches its pattern, under the number that comes with it.
fn agenda<'a>(
    candidates: impl Iterator<Item = (usize, &'a Matcher, &'a [Id])>,
    terms: &Dictionary,
) -> Agenda {
    let mut agenda = Agenda::new();
    let mut values = Vec::new();
    for (number, pattern, ids) in candidates {
        if let Some(key) = pattern.key(ids, terms, &mut values) {
            agenda.entry(number).or_default().insert(key);
        }
    }
    agenda
}

pub fn sources<'a>(layer: &'a LayerState, input: &'a Input) -> Sources<'a> {
    Sources {
        all: &layer.triples,
        input: &input.given,
        edges: &layer.edges.triples,
        named: &input.named,
        experience: &layer.experience,
    }
}
