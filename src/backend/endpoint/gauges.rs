//! Counts what each rule of a batch added, since an update does not tell.
//!
//! A gauge is the number of triples with one key. Where several rules write such triples, it is noted in the log between them.

use super::batch::Job;
use super::session::{COUNT, Session, counted};
use super::{census, failure, log};
use crate::algebra::{GraphPattern, GraphPatternExt, TriplePattern, any_of, count_by, triple};
use crate::diagnostic::Result;
use crate::dialect::{Counts, Key, union};
use crate::engine::Outcome;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Instant;

/// So many gauges of a sequence are read by one grouping.
const LEAST_TOGETHER: usize = 20;

/// What the jobs are.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Batch {
    /// Steps that write to the derived graph, whose size is checked before it is published.
    Sequence,
    Round,
    /// A round that others follow, for which the triples of an open key are counted by predicate and class.
    /// Unless it is counted `by_rule`, the first job of a gauge gets the credit, and any other may have added something.
    Recursion {
        by_rule: bool,
    },
}

impl Batch {
    /// Whether a gauge is read between its jobs.
    fn is_by_rule(self) -> bool {
        self != Self::Recursion { by_rule: false }
    }
}

pub struct Gauges {
    graph: NamedNode,
    /// The subject of their readings in the log.
    name: NamedNode,
    /// No two count the same triple.
    gauges: Vec<Gauge>,
    batch: Batch,
    start: Instant,
}

struct Gauge {
    key: Key,
    /// The numbers of the jobs that write its triples.
    jobs: Vec<usize>,
    starts_at_zero: bool,
}

/// What a batch added.
#[derive(Default)]
pub struct Stock {
    /// By the position of the rule.
    pub outcomes: Vec<(usize, Outcome)>,
    pub counts: Counts,
}

impl Gauges {
    /// Has the jobs take their readings. `held` is what the graph that they write to holds already.
    pub fn install(session: &mut Session<'_>, jobs: &mut [Job], graph: NamedNode, held: &Counts, batch: Batch) -> Self {
        let keys = Vec::from_iter(jobs.iter().map(|job| Key::covering(job.head.iter().cloned()).unwrap_or(Key::Any)));
        let (written, mut writers) = (BTreeSet::from_iter(&keys), BTreeMap::<Key, Vec<usize>>::new());
        for (number, key) in keys.iter().enumerate() {
            let widest = key.clone().and_wider().filter(|wider| written.contains(wider)).last();
            writers.entry(widest.unwrap_or(Key::Any)).or_default().push(number);
        }
        let gauges = writers.into_iter().map(|(key, jobs)| Gauge { starts_at_zero: held.get(&key) == 0, key, jobs });
        let own = Self {
            graph,
            name: session.scratch_graph("counts"),
            gauges: gauges.collect(),
            batch,
            start: Instant::now(),
        };
        for gauge in &own.gauges {
            for &number in gauge.readers(batch) {
                let entry = session.log.entry(reading_of(session, number), Variable::new_unchecked(COUNT));
                let entry = TriplePattern { subject: own.name.clone().into(), ..entry };
                jobs[number].updates.insert(0, session.log.write(entry, counted(own.triples(gauge))));
            }
        }
        own
    }

    fn triples(&self, gauge: &Gauge) -> GraphPattern {
        union(&gauge.key.pattern(), [Some(self.graph.clone())])
    }

    pub fn read(&self, session: &mut Session<'_>, jobs: &[Job]) -> Result<Stock> {
        let open =
            self.gauges.iter().find(|gauge| matches!(self.batch, Batch::Recursion { .. }) && gauge.key.is_open());
        let closed = Vec::from_iter(self.gauges.iter().map(|gauge| gauge.key.clone()).filter(|key| !key.is_open()));
        let together = if self.batch == Batch::Sequence && closed.len() >= LEAST_TOGETHER { &closed[..] } else { &[] };
        let counted = census::count_together(session, &self.graph, together)?;
        let rows = self.fetch(session, open, &counted)?;
        let mut readings = HashMap::<&Term, Vec<u64>>::new();
        for (job, reading) in rows.iter().filter_map(|row| row.get("job").zip(log::number(row, "reading"))) {
            readings.entry(job).or_default().push(reading);
        }
        // A request that failed halfway, and was sent again, has left two readings.
        let is_unsure = readings.values().any(|values| values.len() > 1);
        let lost = || failure(format!("the graph {} lost triples", self.graph), "see the server's log, and run again");

        let (mut stock, time) = (Stock::default(), self.start.elapsed() / jobs.len() as u32);
        for (number, gauge) in self.gauges.iter().enumerate() {
            let before = |&job: &usize| readings.get(&Term::from(reading_of(session, job)))?.iter().copied().min();
            let fetched = || rows.iter().find_map(|row| log::number(row, census::column(number).as_str()));
            let total = counted.get(&gauge.key).copied().or_else(fetched);
            let marks =
                gauge.starts_at_zero.then_some(Some(0)).into_iter().chain(gauge.readers(self.batch).iter().map(before));
            let marks = marks.chain(std::iter::repeat(total)).take(gauge.jobs.len() + 1);
            let marks = if session.is_dry() { Some(gauge.pretend(jobs)) } else { marks.collect() };
            let is_growing = |marks: &Vec<u64>| marks.is_sorted() || is_unsure && marks.first() <= marks.last();
            let marks = marks.filter(is_growing).ok_or_else(lost)?;

            let (mut last, total, mut counts) = (marks[0], marks[gauge.jobs.len()], Counts::default());
            let is_unsure = is_unsure || !self.batch.is_by_rule() && total > last;
            for (job, &mark) in gauge.jobs.iter().map(|&job| &jobs[job]).zip(&marks[1..]) {
                let added = mark.clamp(last, total) - last;
                last += added;
                stock.outcomes.push((job.position, Outcome { added, is_unsure, time, ..Outcome::default() }));
                job.head.iter().for_each(|key| counts.add(key, added + u64::from(is_unsure)));
            }
            if open.is_some_and(|open| open.key == gauge.key) && !session.is_dry() {
                counts = census::read_breakdown(&rows, &gauge.key, total);
            }
            stock.counts.merge(&counts);
        }
        Ok(stock)
    }

    /// The value of each gauge that is not `counted` yet, the readings in the log, and the breakdown of one gauge.
    fn fetch(
        &self,
        session: &mut Session<'_>,
        open: Option<&Gauge>,
        counted: &HashMap<Key, u64>,
    ) -> Result<Vec<QuerySolution>> {
        let value = |(number, gauge)| count_by(self.triples(gauge), Vec::new(), &census::column(number));
        let uncounted = self.gauges.iter().enumerate().filter(|(_, gauge)| !counted.contains_key(&gauge.key));
        let mut parts = Vec::from_iter(uncounted.map(value));
        if self.gauges.iter().any(|gauge| !gauge.readers(self.batch).is_empty()) {
            let [job, reading] = ["job", "reading"].map(Variable::new_unchecked);
            parts.push(triple(self.name.clone(), job, reading).in_graph(Some(session.log.0.clone())));
        }
        if let Some(gauge) = open {
            parts.extend(census::breakdown(&Some(self.graph.clone()), &gauge.key));
        }
        let mut rows = Vec::new();
        // Cut from the end, each query has a count or a reading, and so a solution.
        for parts in parts.rchunks(census::KEYS_PER_QUERY) {
            rows.extend(session.confirmed(any_of(parts.iter().cloned()))?);
        }
        Ok(rows)
    }
}

impl Gauge {
    /// The jobs that note its value before they write.
    fn readers(&self, batch: Batch) -> &[usize] {
        let end = if batch.is_by_rule() { self.jobs.len() } else { 1 };
        &self.jobs[usize::from(self.starts_at_zero)..end]
    }

    /// A dry run pretends that the first round found something, so as to show a second.
    fn pretend(&self, jobs: &[Job]) -> Vec<u64> {
        let found = |count: usize| self.jobs[..count].iter().filter(|&&job| jobs[job].is_first).count() as u64;
        (0..=self.jobs.len()).map(found).collect()
    }
}

fn reading_of(session: &Session<'_>, job: usize) -> NamedNode {
    session.log.name(&format!("before-{job}"))
}
