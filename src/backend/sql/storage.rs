//! The triples of a run: the input, and a scratch table for each batch of results.
//!
//! No table changes once it is made. Each derived row has the number of the job that found it, so that a snapshot and
//! a delta are ranges of jobs, as they are ranges of epochs in memory.

use super::connection::{Connection, number};
use super::engine::SqlDialect;
use super::syntax::{all_of, union_all};
use crate::algebra::View;
use crate::diagnostic::Result;
use hashbrown::HashMap;
use std::ops::Range;

/// Jobs count from 1. A result that is not RDF is kept with the negated number, only so that it is counted once.
pub type JobNumber = i64;

/// The number that the input has in place of a job's.
pub const INPUT: JobNumber = 0;
/// With more tables of results than this, the smallest half are merged, which keeps the statements short.
const MOST_SEGMENTS: usize = 24;
/// What a dry run takes the number of any triples to be.
const UNKNOWN_SIZE: u64 = 1_000;

/// The jobs that bound each [`View`] during one run of a query.
#[derive(Clone, Copy)]
pub struct Window {
    pub delta_start: JobNumber,
    pub end: JobNumber,
}

impl Window {
    pub fn jobs(self, view: View) -> Range<JobNumber> {
        match view {
            View::All | View::Edges => INPUT..self.end,
            View::Input => INPUT..INPUT + 1,
            View::Delta => self.delta_start..self.end,
            View::Old => INPUT..self.delta_start,
        }
    }
}

/// A table with the columns `s`, `p` and `o` and, unless it is of the input, `job`.
pub struct Segment {
    pub table: String,
    /// The rows by their predicates. `None` in a dry run, which cannot tell.
    pub counts: Option<HashMap<String, Vec<Count>>>,
    /// The jobs that it may have rows of.
    pub jobs: Range<JobNumber>,
}

/// The rows of one job and one predicate.
#[derive(Clone, Copy)]
pub struct Count {
    pub job: JobNumber,
    pub rows: u64,
    /// The length of their objects, if that was asked for.
    pub characters: u64,
}

#[derive(Default)]
pub struct Storage {
    segments: Vec<Segment>,
}

impl Segment {
    /// Counts the rows of a table of results.
    pub fn of_results(
        table: String,
        jobs: Range<JobNumber>,
        measures_objects: bool,
        connection: &mut Connection<'_>,
    ) -> Result<Self> {
        let characters = if measures_objects {
            "sum(length(o))"
        } else {
            "0"
        };
        let answer = connection.query(&format!(
            "SELECT p, CAST(abs(job) AS STRING), CAST(job < 0 AS STRING), CAST(count(*) AS STRING), \
             CAST({characters} AS STRING) FROM {table} GROUP BY p, job"
        ))?;
        let mut counts = answer.as_ref().map(|_| HashMap::<_, Vec<_>>::new());
        for row in answer.into_iter().flatten() {
            let is_negated = row.get(2).is_some_and(|cell| cell == "true");
            let job = number(row.get(1))? as JobNumber;
            let count = Count {
                job: if is_negated { -job } else { job },
                rows: number(row.get(3))?,
                characters: number(row.get(4))?,
            };
            let of_predicate = counts.get_or_insert_default().entry_ref(&row[0]);
            of_predicate.or_default().push(count);
        }
        Ok(Self {
            table,
            counts,
            jobs,
        })
    }

    /// The counts for one predicate, or for all.
    pub fn counts_of(&self, predicate: Option<&str>) -> Vec<Count> {
        match (&self.counts, predicate) {
            (Some(counts), Some(predicate)) => counts.get(predicate).cloned().unwrap_or_default(),
            (Some(counts), None) => counts.values().flatten().copied().collect(),
            (None, _) => Vec::from_iter(self.jobs.clone().map(|job| Count {
                job,
                rows: UNKNOWN_SIZE,
                characters: 0,
            })),
        }
    }

    fn size(&self) -> u64 {
        self.counts_of(None).iter().map(|count| count.rows).sum()
    }

    fn is_input(&self) -> bool {
        self.jobs.start == INPUT
    }

    /// The query for its triples of some jobs, with one predicate or any. `None` if it has none.
    fn scan(
        &self,
        predicate: Option<&str>,
        jobs: &Range<JobNumber>,
        dialect: SqlDialect,
    ) -> Option<String> {
        let counts = self.counts_of(predicate);
        let wanted = counts.iter().filter(|count| jobs.contains(&count.job));
        let wanted = wanted.count();
        if wanted == 0 {
            return None;
        }
        let mut tests = Vec::new();
        // Where all rows have the predicate, the engine need not read that column.
        let has_others = self.is_input() || self.counts.as_ref().is_none_or(|all| all.len() > 1);
        if let Some(predicate) = predicate.filter(|_| has_others) {
            tests.push(format!("p = {}", dialect.text(predicate)));
        }
        if wanted < counts.len() {
            tests.push(format!("job >= {} AND job < {}", jobs.start, jobs.end));
        }
        let query = format!("SELECT s, p, o FROM {}", self.table);
        Some(if tests.is_empty() {
            query
        } else {
            format!("{query} WHERE {}", all_of(tests))
        })
    }
}

impl Storage {
    pub fn add(&mut self, segment: Segment, connection: &mut Connection<'_>) -> Result<()> {
        if segment.size() == 0 && !segment.is_input() {
            return connection.drop_table(&segment.table);
        }
        self.segments.push(segment);
        let results = self.segments.iter().filter(|segment| !segment.is_input());
        if results.count() > MOST_SEGMENTS {
            self.merge_smallest(connection)?;
        }
        Ok(())
    }

    fn merge_smallest(&mut self, connection: &mut Connection<'_>) -> Result<()> {
        self.segments
            .sort_by_cached_key(|segment| (segment.is_input(), segment.size()));
        let smallest = Vec::from_iter(self.segments.drain(..MOST_SEGMENTS / 2));
        let rows = smallest
            .iter()
            .map(|segment| format!("SELECT s, p, o, job FROM {}", segment.table));
        let mut merged = Segment {
            table: connection.create(&union_all(rows))?,
            counts: None,
            jobs: smallest[0].jobs.clone(),
        };
        for segment in smallest {
            connection.drop_table(&segment.table)?;
            merged.jobs.start = merged.jobs.start.min(segment.jobs.start);
            merged.jobs.end = merged.jobs.end.max(segment.jobs.end);
            for (predicate, counts) in segment.counts.into_iter().flatten() {
                let of_predicate = merged.counts.get_or_insert_default().entry(predicate);
                of_predicate.or_default().extend(counts);
            }
        }
        self.segments.push(merged);
        Ok(())
    }

    /// How many rows of some jobs have a predicate, or any.
    pub fn size(&self, predicate: Option<&str>, jobs: &Range<JobNumber>) -> u64 {
        let segments = self.segments.iter();
        let counts = segments.flat_map(|segment| segment.counts_of(predicate));
        let wanted = counts.filter(|count| jobs.contains(&count.job));
        wanted.map(|count| count.rows).sum()
    }

    /// The query for those rows, with the columns `s`, `p` and `o`. `None` if there are none.
    ///
    /// The input may have a row twice, which is taken out if the triples must be `distinct`.
    pub fn scan(
        &self,
        predicate: Option<&str>,
        jobs: &Range<JobNumber>,
        distinct: bool,
        dialect: SqlDialect,
    ) -> Option<String> {
        let mut input = Vec::new();
        let mut scans = Vec::new();
        for segment in &self.segments {
            let list = if distinct && segment.is_input() {
                &mut input
            } else {
                &mut scans
            };
            list.extend(segment.scan(predicate, jobs, dialect));
        }
        if !input.is_empty() {
            let rows = union_all(input);
            scans.push(format!("SELECT DISTINCT s, p, o FROM ({rows}) AS input"));
        }
        (!scans.is_empty()).then(|| union_all(scans))
    }
}
