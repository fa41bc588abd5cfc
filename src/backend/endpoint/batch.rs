//! Runs the queries of a round, or of several steps that run once, in as few requests as can be.

use super::gauges::{Batch, Gauges, Stock};
use super::http::Request;
use super::{EndpointBackend, Prepared, census};
use crate::algebra::Construct;
use crate::diagnostic::{Error, Result};
use crate::dialect::{Key, Rewrite, Update};
use crate::engine::{Outcome, Pass};
use oxiri::Iri;

/// Servers limit the size of a request.
pub const UPDATES_PER_REQUEST: usize = 40;
/// A head of up to so many triples may become a query for each.
const SHORT_HEAD: usize = 4;

/// Where the new triples of a round go. Writing costs a store most, so they are copied as seldom as can be.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Route {
    /// Straight to the derived graph, which then serves as the delta.
    Direct,
    /// To the round's graph and to the derived graph at once.
    Both,
    /// To the round's graph, which is copied when the round ends.
    Staged,
}

/// What one rule has to do.
pub struct Job {
    /// Its position among the queries that were given.
    pub position: usize,
    pub updates: Vec<Update>,
    /// More, which may fail.
    shortcut: Vec<Update>,
    pub head: Vec<Key>,
    pub is_unique: bool,
    pub is_first: bool,
}

impl Job {
    fn may_add(&self) -> bool {
        self.updates.iter().any(|update| !update.insert.is_empty())
    }

    fn bases(&self) -> impl Iterator<Item = &Iri<String>> {
        self.updates.iter().filter_map(|update| update.base.as_ref())
    }
}

pub type Blamed<T> = Result<T, (usize, Error)>;

impl EndpointBackend<'_, '_> {
    pub(super) fn run_round(&mut self, queries: &[(&Prepared, Pass)]) -> Blamed<Vec<Outcome>> {
        let due = self.due(queries);
        self.follow_paths(&due.concat()).map_err(|error| (0, error))?;
        let is_first = queries.iter().all(|&(_, pass)| pass == Pass::Full);
        let route = self.route.unwrap_or_else(|| self.cheapest_route(&due.concat(), is_first));
        self.route = Some(route);
        let job = |(position, due): (usize, &Vec<_>)| self.job(position, queries[position].0, due, route);
        let mut jobs: Vec<_> = due.iter().enumerate().map(job).collect::<Blamed<_>>()?;
        if let ([job], Route::Direct) = (jobs.as_mut_slice(), route) {
            job.shortcut = self.shortcut(queries[0].0).map_err(|error| (0, error))?;
        }
        jobs.retain(Job::may_add);
        let repeats = queries.iter().any(|(prepared, _)| prepared.repeats);
        let batch = if repeats { Batch::Recursion { by_rule: self.counts_by_rule } } else { Batch::Round };
        self.run_jobs(jobs, queries.len(), batch)
    }

    pub(super) fn run_sequence(&mut self, queries: &[&Prepared]) -> Blamed<Vec<Outcome>> {
        let jobs = self.sequence(queries)?;
        self.run_jobs(jobs, queries.len(), Batch::Sequence)
    }

    /// Each query sees what those before it add. That is not counted yet, so it is guessed.
    pub(super) fn sequence(&mut self, queries: &[&Prepared]) -> Blamed<Vec<Job>> {
        self.route = Some(Route::Direct);
        let (counted, mut jobs) = (self.layout.counts.clone(), Vec::new());
        for (position, prepared) in queries.iter().enumerate() {
            let due = self.due(&[(prepared, Pass::Full)]).concat();
            let job = self.job(position, prepared, &due, Route::Direct)?;
            let guess = census::guess_solutions(&self.layout, &prepared.query.pattern);
            let counts = self.layout.counts.entry(self.layout.derived.clone()).or_default();
            job.head.iter().for_each(|key| counts.add(key, guess));
            jobs.push(job);
        }
        self.layout.counts = counted;
        jobs.retain(Job::may_add);
        Ok(jobs)
    }

    /// Returns an outcome for each of so many queries.
    fn run_jobs(&mut self, mut jobs: Vec<Job>, queries: usize, batch: Batch) -> Blamed<Vec<Outcome>> {
        if jobs.is_empty() {
            return Ok(vec![Outcome::default(); queries]);
        }
        let gauges = self.install_gauges(&mut jobs, batch);
        self.send(&jobs)?;
        let stock = gauges.read(self.session, &jobs).map_err(|error| (jobs[0].position, error))?;
        Ok(self.book(stock, queries))
    }

    pub(super) fn install_gauges(&mut self, jobs: &mut [Job], batch: Batch) -> Gauges {
        let (graph, held) = match self.route {
            Some(Route::Direct) => (&self.derived, &self.layout.counts[&self.layout.derived]),
            _ => (&self.next, &self.pending_counts),
        };
        Gauges::install(self.session, jobs, graph.clone(), held, batch)
    }

    /// Adds to the pending triples, and returns an outcome for each of so many queries.
    pub(super) fn book(&mut self, stock: Stock, queries: usize) -> Vec<Outcome> {
        let mut outcomes = vec![Outcome::default(); queries];
        for (position, outcome) in stock.outcomes {
            self.pending += outcome.added;
            outcomes[position] = outcome;
        }
        self.pending_counts.merge(&stock.counts);
        outcomes
    }

    /// For each rule, the queries that may have a solution.
    fn due<'p>(&self, rules: &[(&'p Prepared, Pass)]) -> Vec<Vec<&'p Construct>> {
        let due = |&(prepared, pass): &(&'p Prepared, Pass)| {
            let variants = prepared.variants.as_deref().filter(|_| pass == Pass::Delta);
            let queries = variants.unwrap_or(std::slice::from_ref(&prepared.query));
            queries.iter().filter(|query| census::may_match(&self.layout, &query.pattern)).collect()
        };
        rules.iter().map(due).collect()
    }

    fn cheapest_route(&self, queries: &[&Construct], is_first_round: bool) -> Route {
        if is_first_round {
            Route::Direct
        } else if self.layout.delta == self.layout.derived {
            // What a query added to the delta, the later ones would join now and again in the next round.
            Route::Staged
        } else if !self.dialect.has(Rewrite::SingleUpdates) && queries.iter().all(|query| can_be_split(query)) {
            Route::Both
        } else {
            Route::Staged
        }
    }

    fn job(&self, position: usize, rule: &Prepared, due: &[&Construct], route: Route) -> Blamed<Job> {
        let is_first = !rule.has_run.replace(true);
        let mut job =
            Job { position, updates: Vec::new(), shortcut: Vec::new(), head: Vec::new(), is_unique: false, is_first };
        for &whole in due {
            job.head = whole.template.iter().map(Key::of).collect();
            job.is_unique = whole.makes_new_terms();
            // With two graphs to write to, known triples cannot be taken out afterwards.
            for template in whole.template.chunks(if route == Route::Both { 1 } else { usize::MAX }) {
                let mut query =
                    Construct { template: template.to_vec(), pattern: whole.pattern.clone(), base: whole.base.clone() };
                census::order(&self.layout, &mut query.pattern);
                self.dialect.adapt(&mut query).map_err(|error| (position, error))?;
                let graph = if route == Route::Direct { &self.derived } else { &self.next };
                for update in Update::insert_new(query, &self.layout, graph, &self.dialect) {
                    job.updates.push(Update {
                        also: Vec::from_iter((route == Route::Both).then(|| self.derived.clone())),
                        ..update
                    });
                }
            }
        }
        Ok(job)
    }

    /// If a request of several rules fails, each is sent by itself, which tells the one at fault.
    fn send(&mut self, mut jobs: &[Job]) -> Blamed<()> {
        let most = if self.dialect.has(Rewrite::SingleUpdates) { 1 } else { UPDATES_PER_REQUEST };
        while let [first, ..] = jobs {
            let together;
            (together, jobs) = jobs.split_at(sharing_a_request(jobs, most).max(1));
            let updates = together.iter().flat_map(|job| job.updates.iter().cloned());
            if together.len() > 1
                && self.session.attempt(updates, Request::Trial).map_err(|error| (first.position, error))?
            {
                continue;
            }
            for job in together {
                let request = if job.is_unique { Request::UniqueRule } else { Request::Rule };
                for updates in job.updates.chunks(most) {
                    self.session.update(updates.to_vec(), request).map_err(|error| (job.position, error))?;
                }
                self.session.attempt(job.shortcut.clone(), Request::Trial).map_err(|error| (job.position, error))?;
            }
        }
        Ok(())
    }
}

/// How many of the first jobs can go in one request, which has at most so many updates.
pub fn sharing_a_request(jobs: &[Job], most: usize) -> usize {
    let (mut updates, mut base) = (0, None);
    let fits = |job: &&Job| {
        updates += job.updates.len();
        !job.is_unique && updates <= most && job.bases().all(|own| *base.get_or_insert_with(|| own.clone()) == *own)
    };
    jobs.iter().take_while(fits).count()
}

/// Whether a query for each triple of its head gives the same, and a filter can keep known triples out.
fn can_be_split(query: &Construct) -> bool {
    query.template.len() <= SHORT_HEAD && !query.counts_matches()
}
