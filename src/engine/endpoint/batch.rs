//! Runs the queries of a round in as few requests as can be, and counts what each added.

use super::http::Request;
use super::session::{COUNT, counted};
use super::{EndpointBackend, Prepared, census, failure, log};
use crate::diagnostic::{Error, Result};
use crate::engine::backend::{Outcome, Pass};
use crate::rules::{GraphPatternExt, any_of, triple};
use crate::sparql::{Construct, Counts, Key, Rewrite, Update, order_by_size, union};
use oxigraph::model::{NamedNode, Variable};
use oxigraph::sparql::QuerySolution;
use spargebra::algebra::GraphPattern;
use spargebra::term::TriplePattern;
use std::time::Instant;

/// Servers limit the size of a request.
const UPDATES_PER_REQUEST: usize = 40;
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
    /// To the round's graph, where they [stay](super::kept).
    Kept,
}

/// What one rule has to do.
struct Job {
    /// Its position among the queries that were given.
    position: usize,
    updates: Vec<Update>,
    head: Vec<Key>,
    is_unique: bool,
    is_first: bool,
}

/// The graph and the key whose triples are counted between the jobs, in the log.
struct Gauge {
    graph: NamedNode,
    key: Key,
    name: NamedNode,
}

type Blamed<T> = Result<T, (usize, Error)>;

impl EndpointBackend<'_, '_> {
    pub(super) fn run_batch(&mut self, queries: &[(&Prepared, Pass)]) -> Blamed<Vec<Outcome>> {
        let start = Instant::now();
        let mut due = self.due(queries);
        if !self.layout.kept.is_empty() {
            self.gather_for(&due.concat()).map_err(|error| (0, error))?;
            due = self.due(queries);
        }
        self.follow_paths(&due.concat()).map_err(|error| (0, error))?;
        let is_first = queries.iter().all(|&(_, pass)| pass == Pass::Full);
        let route = self.route.unwrap_or_else(|| self.cheapest_route(&due.concat(), is_first));
        self.route = Some(route);
        if !is_first {
            self.gather_small().map_err(|error| (0, error))?;
        }
        let job = |(position, queries): (usize, &Vec<&Construct>)| {
            self.job(position, queries, route).map_err(|error| (position, error))
        };
        let mut jobs = due.iter().enumerate().map(job).collect::<Blamed<Vec<_>>>()?;
        jobs.iter_mut().zip(queries).for_each(|(job, (prepared, _))| job.is_first = !prepared.has_run.replace(true));
        jobs.retain(|job| job.updates.iter().any(|update| !update.insert.is_empty()));

        let mut outcomes = vec![Outcome::default(); queries.len()];
        let Some(key) = Key::covering(jobs.iter().flat_map(|job| job.head.iter().cloned())) else {
            return Ok(outcomes);
        };
        let (graph, key) =
            if route == Route::Direct { (self.derived.clone(), key) } else { (self.next.clone(), Key::Any) };
        let gauge = Gauge { graph, key, name: self.session.scratch_graph("counts") };
        let is_known = route != Route::Direct || self.layout.count(&self.layout.derived, &gauge.key.pattern()) == 0;
        for (number, job) in jobs.iter_mut().enumerate().skip(usize::from(is_known)) {
            job.updates.insert(0, self.reading(&gauge, number));
        }
        self.send(&jobs)?;

        let repeats = queries.iter().any(|(prepared, _)| prepared.repeats);
        let before = is_known.then_some(if route == Route::Direct { 0 } else { self.pending });
        let counted = self.take_stock(&jobs, &gauge, before, repeats).map_err(|error| (jobs[0].position, error))?;
        let time = start.elapsed() / jobs.len() as u32;
        jobs.iter().zip(counted).for_each(|(job, outcome)| outcomes[job.position] = Outcome { time, ..outcome });
        Ok(outcomes)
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
        } else if self.is_worth_keeping(queries) {
            Route::Kept
        } else if !self.dialect.has(Rewrite::SingleUpdates) && queries.iter().all(|query| can_be_split(query)) {
            Route::Both
        } else {
            Route::Staged
        }
    }

    fn job(&self, position: usize, queries: &[&Construct], route: Route) -> Result<Job> {
        let mut job = Job { position, updates: Vec::new(), head: Vec::new(), is_unique: false, is_first: false };
        for &whole in queries {
            job.head = whole.template.iter().map(Key::of).collect();
            job.is_unique = whole.makes_new_terms();
            // With two graphs to write to, known triples cannot be taken out afterwards.
            for template in whole.template.chunks(if route == Route::Both { 1 } else { usize::MAX }) {
                let mut query =
                    Construct { template: template.to_vec(), pattern: whole.pattern.clone(), base: whole.base.clone() };
                order_by_size(&mut query.pattern, |triple, view| census::size(&self.layout, triple, view));
                self.dialect.adapt(&mut query)?;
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

    /// Notes the count before the job with this number.
    fn reading(&self, gauge: &Gauge, number: usize) -> Update {
        let entry = TriplePattern {
            subject: gauge.name.clone().into(),
            ..self.session.log.entry(self.job_name(number), Variable::new_unchecked(COUNT))
        };
        self.session.log.write(entry, gauge.count())
    }

    fn job_name(&self, number: usize) -> NamedNode {
        self.session.log.name(&format!("before-{number}"))
    }

    /// If a request of several rules fails, each is sent by itself, which tells the one at fault.
    fn send(&mut self, mut jobs: &[Job]) -> Blamed<()> {
        let most = if self.dialect.has(Rewrite::SingleUpdates) { 1 } else { UPDATES_PER_REQUEST };
        while let [first, ..] = jobs {
            let (mut updates, mut base) = (0, None);
            let fits = |job: &&Job| {
                updates += job.updates.len();
                let mut bases = job.updates.iter().filter_map(|update| update.base.as_ref());
                !job.is_unique && updates <= most && bases.all(|own| *base.get_or_insert_with(|| own.clone()) == *own)
            };
            let together;
            (together, jobs) = jobs.split_at(jobs.iter().take_while(fits).count().max(1));
            let updates = together.iter().flat_map(|job| job.updates.iter().cloned());
            if together.len() > 1 && self.session.attempt(updates).map_err(|error| (first.position, error))? {
                continue;
            }
            for job in together {
                let request = if job.is_unique { Request::UniqueRule } else { Request::Rule };
                for updates in job.updates.chunks(most) {
                    self.session.update(updates.to_vec(), request).map_err(|error| (job.position, error))?;
                }
            }
        }
        Ok(())
    }

    /// Finds what each job added, and takes that into the counts. `before` is the first reading, if none was made.
    fn take_stock(&mut self, jobs: &[Job], gauge: &Gauge, before: Option<u64>, repeats: bool) -> Result<Vec<Outcome>> {
        let [job, reading] = ["job", "reading"].map(Variable::new_unchecked);
        let readings =
            triple(gauge.name.clone(), job.clone(), reading.clone()).in_graph(Some(self.session.log.0.clone()));
        let has_readings = jobs.len() > usize::from(before.is_some());
        let open = jobs.iter().flat_map(|job| &job.head).any(Key::is_open) && repeats;
        let parts = [gauge.count()].into_iter().chain(has_readings.then_some(readings));
        let rows = self
            .session
            .confirmed(any_of(parts.chain(census::breakdown(&gauge.graph, &gauge.key).filter(|_| open))))?;

        let values = |number: usize| {
            let name = self.job_name(number).into();
            let is_own = |row: &&QuerySolution| row.get(&job) == Some(&name);
            Vec::from_iter(rows.iter().filter(is_own).filter_map(|row| log::number(row, reading.as_str())))
        };
        let mut marks = Vec::from_iter((0..jobs.len()).map(values));
        marks[0].extend(before);
        marks.push(Vec::from_iter(rows.iter().find_map(|row| log::number(row, COUNT))));
        // A request that failed halfway, and was sent again, has left two readings.
        let is_unsure = marks.iter().any(|values| values.len() > 1);
        let mut marks = marks.iter().map(|values| values.iter().copied().min()).collect::<Option<Vec<_>>>();
        if self.session.is_dry() {
            // A dry run pretends that the first round found something, so as to show a second.
            let found = |count: usize| jobs[..count].iter().filter(|job| job.is_first).count() as u64;
            marks = Some((0..=jobs.len()).map(|count| before.unwrap_or(0) + found(count)).collect());
        }
        let lost = || failure(format!("the graph {} lost triples", gauge.graph), "see the server's log, and run again");
        let marks =
            marks.filter(|marks| marks.is_sorted() || is_unsure && marks[0] <= marks[jobs.len()]).ok_or_else(lost)?;

        let (mut last, total) = (marks[0], marks[jobs.len()]);
        let (mut outcomes, mut counts) = (Vec::new(), Counts::default());
        for (job, &mark) in jobs.iter().zip(&marks[1..]) {
            let added = mark.clamp(last, total) - last;
            last += added;
            outcomes.push(Outcome { added, is_unsure, ..Outcome::default() });
            job.head.iter().for_each(|key| counts.add(key, added + u64::from(is_unsure)));
        }
        if open && !self.session.is_dry() {
            counts = census::read_breakdown(&rows, &gauge.key, total);
        }
        self.pending += total - marks[0];
        self.pending_counts.merge(&counts);
        Ok(outcomes)
    }
}

impl Gauge {
    fn count(&self) -> GraphPattern {
        counted(union(&self.key.pattern(), [Some(self.graph.clone())]))
    }
}

/// Whether a query for each triple of its head gives the same, and a filter can keep known triples out.
fn can_be_split(query: &Construct) -> bool {
    query.template.len() <= SHORT_HEAD && !query.counts_matches()
}
