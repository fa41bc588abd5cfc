//! Counts what each job of a batch added, since an update does not tell.
//!
//! A counter is the number of triples with one key in the graph that the batch writes to. Where several jobs
//! write such triples, each first notes the counter's value in the log. One query then reads all notes and final values.

use super::census;
use super::fault::untrustworthy;
use super::log::Log;
use super::patterns::{COUNT, counted, number};
use super::session::Session;
use super::transport::Answer;
use super::work::Work;
use crate::algebra::{GraphPattern, GraphPatternExt, TriplePattern, any_of, count_by, triple};
use crate::dialect::{Counts, Key, union};
use crate::engine::Outcome;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Instant;

/// From so many counters of a sequence on, one grouping reads them faster than a count for each.
const LEAST_TOGETHER: usize = 20;

/// How much a batch needs to know.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Counting {
    /// What each step of a sequence added. The sum is checked before the result is published.
    Sequence,
    /// What each job of a single round added.
    Round,
    /// The same for a round that others follow, which are planned by its counts of each predicate and class.
    /// Unless it is counted `by_rule`, the first job of a counter gets the credit, and any other may have added something.
    Recursion { by_rule: bool },
}

/// The counters of one batch. No two count the same triple.
pub struct Counters {
    graph: NamedNode,
    /// The subject of their notes in the log.
    name: NamedNode,
    counters: Vec<Counter>,
    counting: Counting,
    start: Instant,
}

struct Counter {
    key: Key,
    /// The positions of the works that write its triples, in order.
    writers: Vec<usize>,
    starts_at_zero: bool,
}

/// What a batch added.
#[derive(Default)]
pub struct Additions {
    /// For each job that was sent, its position in the batch and its outcome.
    pub outcomes: Vec<(usize, Outcome)>,
    pub counts: Counts,
}

impl Counters {
    /// Has the works take their notes. They write to `graph`, which holds `known` already.
    pub fn install(
        session: &mut Session<'_>,
        works: &mut [Work],
        graph: NamedNode,
        known: &Counts,
        counting: Counting,
    ) -> Self {
        let keys: Vec<_> = works
            .iter()
            .map(|work| Key::covering(work.head.iter().cloned()).unwrap_or(Key::Any))
            .collect();
        let written: BTreeSet<_> = keys.iter().collect();
        let mut writers = BTreeMap::<Key, Vec<usize>>::new();
        for (position, key) in keys.iter().enumerate() {
            let widest = key
                .clone()
                .and_wider()
                .filter(|wider| written.contains(wider))
                .last();
            writers
                .entry(widest.unwrap_or(Key::Any))
                .or_default()
                .push(position);
        }
        let counters = writers.into_iter().map(|(key, writers)| Counter {
            starts_at_zero: known.get(&key) == 0,
            key,
            writers,
        });
        let installed = Self {
            graph,
            name: session.scratch_graph("counts"),
            counters: counters.collect(),
            counting,
            start: Instant::now(),
        };

        let log = session.log();
        for counter in &installed.counters {
            for &writer in installed.note_takers(counter) {
                let note = TriplePattern {
                    subject: installed.name.clone().into(),
                    predicate: note_before(log, writer).into(),
                    object: Variable::new_unchecked(COUNT).into(),
                };
                works[writer]
                    .updates
                    .insert(0, log.write(note, counted(installed.triples(counter))));
            }
        }
        installed
    }

    /// The writers that note a counter's value before they write.
    fn note_takers<'c>(&self, counter: &'c Counter) -> &'c [usize] {
        let end = if self.is_by_rule() {
            counter.writers.len()
        } else {
            1
        };
        &counter.writers[usize::from(counter.starts_at_zero)..end]
    }

    fn is_by_rule(&self) -> bool {
        self.counting != Counting::Recursion { by_rule: false }
    }

    fn triples(&self, counter: &Counter) -> GraphPattern {
        union(&counter.key.pattern(), [Some(self.graph.clone())])
    }

    /// The counter whose triples may have any predicate or class, if later rounds need to know which.
    fn open_counter(&self) -> Option<&Counter> {
        let is_recursion = matches!(self.counting, Counting::Recursion { .. });
        self.counters
            .iter()
            .find(|counter| is_recursion && counter.key.is_open())
    }

    /// Reads the counters, once the works have been sent.
    pub fn read(&self, session: &mut Session<'_>, works: &[Work]) -> Answer<Additions> {
        let mut together: Vec<_> = self
            .counters
            .iter()
            .map(|counter| counter.key.clone())
            .filter(|key| !key.is_open())
            .collect();
        if self.counting != Counting::Sequence || together.len() < LEAST_TOGETHER {
            together.clear();
        }
        let totals = census::count_together(session, &self.graph, &together)?;
        let Some(rows) = self.fetch(session, &totals)? else {
            return Ok(None);
        };
        let notes = Notes::new(&rows);

        let time = self.start.elapsed() / works.len() as u32;
        let mut additions = Additions::default();
        for (position, counter) in self.counters.iter().enumerate() {
            let total = match totals.get(&counter.key) {
                Some(&total) => total,
                None => session.read_count(
                    &rows,
                    census::column(position).as_str(),
                    self.triples(counter),
                )?,
            };
            let values = self
                .values_between_writers(counter, total, &notes, session.log())
                .ok_or_else(|| {
                    untrustworthy(
                        format!("the graph {} lost triples", self.graph),
                        "see the server's log, and run again",
                    )
                })?;

            let total = values[counter.writers.len()];
            let is_unsure = notes.has_repeats || !self.is_by_rule() && total > values[0];
            let mut credited = values[0];
            let mut counts = Counts::default();
            for (&writer, &value_after) in counter.writers.iter().zip(&values[1..]) {
                let added = value_after.clamp(credited, total) - credited;
                credited += added;
                additions.outcomes.push((
                    works[writer].job,
                    Outcome {
                        added,
                        is_unsure,
                        time,
                        ..Outcome::default()
                    },
                ));
                for key in &works[writer].head {
                    counts.add(key, added + u64::from(is_unsure));
                }
            }
            if self
                .open_counter()
                .is_some_and(|open| open.key == counter.key)
            {
                counts = census::read_breakdown(&rows, &counter.key, total);
            }
            additions.counts.merge(&counts);
        }
        Ok(Some(additions))
    }

    /// The value before each writer, and then the final one. Writer `i` added `values[i + 1] - values[i]`.
    /// `None` if the store lost a note, or the values fall.
    fn values_between_writers(
        &self,
        counter: &Counter,
        total: u64,
        notes: &Notes<'_>,
        log: &Log,
    ) -> Option<Vec<u64>> {
        let mut values = Vec::new();
        if counter.starts_at_zero {
            values.push(0);
        }
        for &writer in self.note_takers(counter) {
            values.push(*notes.values.get(&Term::from(note_before(log, writer)))?);
        }
        // Where the store did not count between writers, the first is credited with everything.
        values.resize(counter.writers.len() + 1, total);
        // The second try of a request notes later values, so only the first and the last can then be compared.
        (values.is_sorted() || notes.has_repeats && values[0] <= total).then_some(values)
    }

    /// The value of each counter that has none of the `totals`, the notes, and the breakdown of the open counter.
    fn fetch(
        &self,
        session: &mut Session<'_>,
        totals: &HashMap<Key, u64>,
    ) -> Answer<Vec<QuerySolution>> {
        let mut parts = Vec::new();
        for (position, counter) in self.counters.iter().enumerate() {
            if !totals.contains_key(&counter.key) {
                parts.push(count_by(
                    self.triples(counter),
                    Vec::new(),
                    &census::column(position),
                ));
            }
        }
        if self
            .counters
            .iter()
            .any(|counter| !self.note_takers(counter).is_empty())
        {
            let [job, reading] = [NOTE_KEY, NOTE_VALUE].map(Variable::new_unchecked);
            parts.push(
                triple(self.name.clone(), job, reading).in_graph(Some(session.log().0.clone())),
            );
        }
        if let Some(counter) = self.open_counter() {
            parts.extend(census::breakdown(&Some(self.graph.clone()), &counter.key));
        }
        let mut answers = Vec::new();
        for parts in parts.chunks(census::KEYS_PER_QUERY) {
            answers.push(session.solutions(any_of(parts.iter().cloned()))?);
        }
        let answers: Option<Vec<_>> = answers.into_iter().collect();
        Ok(answers.map(|answers| answers.into_iter().flatten().collect()))
    }
}

/// The variables of a note in an answer.
const NOTE_KEY: &str = "job";
const NOTE_VALUE: &str = "reading";

/// The notes that the works of a batch have left.
struct Notes<'a> {
    /// The earliest value of each.
    values: HashMap<&'a Term, u64>,
    /// Whether any has two values, since its request failed halfway and was sent again.
    has_repeats: bool,
}

impl<'a> Notes<'a> {
    fn new(rows: &'a [QuerySolution]) -> Self {
        let mut notes = Self {
            values: HashMap::new(),
            has_repeats: false,
        };
        for (key, value) in rows
            .iter()
            .filter_map(|row| row.get(NOTE_KEY).zip(number(row, NOTE_VALUE)))
        {
            notes.has_repeats |= notes.values.contains_key(key);
            let earliest = notes.values.entry(key).or_insert(value);
            *earliest = value.min(*earliest);
        }
        notes
    }
}

fn note_before(log: &Log, writer: usize) -> NamedNode {
    log.name(&format!("before-{writer}"))
}
