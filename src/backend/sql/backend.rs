//! Runs a batch of jobs as one statement that makes a table of the new triples, and one that counts them.

use super::expressions::{NOT_RDF, can_start_triple};
use super::query::{Query, Workspace};
use super::storage::{INPUT, JobNumber, Segment, Window};
use super::syntax::union_all;
use super::terms::read_term;
use crate::algebra::{
    Construct, GraphPattern, PatternExt, PropertyPathExpression as Path, TriplePattern, View,
};
use crate::diagnostic::Result;
use crate::engine::{
    Backend, Batch, FailedJob, Job, Outcome, Pass, RecursionLimits, Row, Visibility,
};
use crate::optimize::{Strategy, Variants};
use crate::text::canonical;
use oxigraph::model::{NamedNode, Variable};
use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Instant;

/// The engines take long to plan a statement with more jobs.
const JOBS_PER_STATEMENT: usize = 64;
/// A recursion whose new triples are at least so many percent of those of the round before is far from its end.
const STEADY_PERCENT: u64 = 75;

pub struct SqlBackend<'c, 'a> {
    pub workspace: Workspace<'c, 'a>,
    queries: Vec<Prepared>,
    next_job: JobNumber,
    /// While there is a snapshot, the first job that is not part of it.
    snapshot_end: Option<JobNumber>,
}

struct Prepared {
    query: Query,
    variants: Vec<Query>,
    /// The patterns for whose new matches the variants are not enough.
    rerun_if: Vec<TriplePattern>,
    /// It finds at once what the variants would find one link in each round. It runs at most once.
    shortcut: Option<Query>,
    /// The first job whose triples it has not read.
    delta_start: JobNumber,
    /// How many triples each of its runs has added.
    added: Vec<u64>,
}

impl<'c, 'a> SqlBackend<'c, 'a> {
    pub fn new(workspace: Workspace<'c, 'a>) -> Self {
        Self {
            workspace,
            queries: Vec::new(),
            next_job: INPUT + 1,
            snapshot_end: None,
        }
    }

    /// How many of the first jobs can share a statement, in which none sees the triples of another.
    fn wave_length(&self, jobs: &[Job], visibility: Visibility) -> usize {
        let jobs = &jobs[..jobs.len().min(JOBS_PER_STATEMENT)];
        if visibility != Visibility::Sequence {
            return jobs.len();
        }
        let mut written = BTreeSet::<Option<String>>::new();
        for (position, job) in jobs.iter().enumerate() {
            let query = &self.queries[job.query].query;
            let terms = &self.workspace.terms;
            if written
                .iter()
                .any(|predicate| query.may_read(predicate.as_deref(), terms))
            {
                return position;
            }
            written.extend(query.predicates_written());
        }
        jobs.len()
    }

    fn run_wave(&mut self, jobs: &[Job]) -> Result<Vec<Outcome>, FailedJob> {
        let start = Instant::now();
        let numbers = self.next_job..self.next_job + jobs.len() as JobNumber;
        let end = self.snapshot_end.unwrap_or(numbers.start);
        self.next_job = numbers.end;

        let mut results = Vec::new();
        let mut written = BTreeSet::new();
        let mut outcomes = vec![Outcome::default(); jobs.len()];
        for (position, (&job, number)) in jobs.iter().zip(numbers.clone()).enumerate() {
            let prepared = &mut self.queries[job.query];
            let queries = prepared.results(job.pass, end, &mut self.workspace);
            let queries = queries.map_err(|error| FailedJob {
                job: position,
                error,
            })?;
            if queries.is_empty() {
                continue;
            }
            let numbered = |query| format!("SELECT s, p, o, {number} AS job FROM ({query}) AS t");
            results.extend(queries.into_iter().map(numbered));
            written.extend(prepared.query.predicates_written());
            let outcome = &mut outcomes[position];
            // A function cannot report its errors, so the rule is searched after the run for any that cost it solutions.
            outcome.errors = prepared.query.computes().then_some(0);
            // This gives a dry run its second round.
            outcome.is_unsure = self.workspace.connection.is_dry() && job.pass == Pass::Full;
        }
        if !results.is_empty() {
            // The engine does not tell which part of a statement failed. Only an expression can meet a limit of ours.
            let computing = outcomes.iter().position(|outcome| outcome.errors.is_some());
            let statement = self.new_triples(results, &written);
            self.store(&statement, numbers, computing.is_some(), &mut outcomes)
                .map_err(|error| FailedJob {
                    job: computing.unwrap_or(0),
                    error,
                })?;
        }
        for (job, outcome) in jobs.iter().zip(&mut outcomes) {
            outcome.time = start.elapsed() / jobs.len() as u32;
            self.queries[job.query].added.push(outcome.added);
        }
        Ok(outcomes)
    }

    /// The query for those results that are not known yet, each with the first job that has it.
    fn new_triples(&self, results: Vec<String>, written: &BTreeSet<Option<String>>) -> String {
        let dialect = self.workspace.connection.dialect();
        let storage = &self.workspace.storage;
        let all_jobs = JobNumber::MIN..JobNumber::MAX;
        let predicates = if written.contains(&None) {
            vec![None]
        } else {
            Vec::from_iter(written.iter().map(Option::as_deref))
        };
        let known = predicates
            .iter()
            .filter_map(|&predicate| storage.scan(predicate, &all_jobs, false, dialect));
        let known = union_all(known);

        // One predicate need not be compared.
        let (predicate, keys) = match predicates.as_slice() {
            [Some(only)] => (dialect.text(only), &["s", "o"][..]),
            _ => ("p".to_owned(), &["s", "p", "o"][..]),
        };
        let mut new = format!(
            "SELECT {keys}, min(job) AS job FROM ({}) AS t GROUP BY {keys}",
            union_all(results),
            keys = keys.join(", ")
        );
        if !known.is_empty() {
            new = dialect.unknown_rows(&new, &known, keys);
        }
        format!(
            "SELECT s, {predicate} AS p, o, CASE WHEN {} AND o <> {NOT_RDF} THEN job ELSE -job END AS job FROM ({new}) AS t",
            can_start_triple("s", &predicate)
        )
    }

    /// Puts the rows of a query in a table, and counts them in the outcomes of their jobs.
    fn store(
        &mut self,
        query: &str,
        jobs: Range<JobNumber>,
        measures_terms: bool,
        outcomes: &mut [Outcome],
    ) -> Result<()> {
        let connection = &mut *self.workspace.connection;
        let table = connection.create(query)?;
        let segment = Segment::of_results(table, jobs.clone(), measures_terms, connection)?;
        for count in segment
            .counts
            .iter()
            .flat_map(|counts| counts.values().flatten())
        {
            let Some(outcome) = outcomes.get_mut((count.job.abs() - jobs.start) as usize) else {
                continue;
            };
            if count.job < 0 {
                outcome.not_rdf += count.rows;
            } else {
                outcome.added += count.rows;
                outcome.term_bytes += count.characters;
            }
        }
        self.workspace.storage.add(segment, connection)
    }
}

impl Prepared {
    /// The queries for one run, which sees the jobs before `end`.
    fn results(
        &mut self,
        pass: Pass,
        end: JobNumber,
        workspace: &mut Workspace<'_, '_>,
    ) -> Result<Vec<String>> {
        let window = Window {
            delta_start: std::mem::replace(&mut self.delta_start, end),
            end,
        };
        let may_have_new_match = |pattern: &TriplePattern| {
            let predicate = pattern.predicate_iri().map(canonical::term);
            workspace
                .storage
                .size(predicate.as_deref(), &window.jobs(View::Delta))
                > 0
        };
        let queries = if pass == Pass::Full || self.rerun_if.iter().any(may_have_new_match) {
            std::slice::from_ref(&self.query)
        } else {
            &self.variants
        };
        let rounds = self.added.len() as u64;
        let is_steady =
            matches!(*self.added, [.., before, last] if 100 * last >= STEADY_PERCENT * before);
        let is_slow = is_steady && rounds >= workspace.connection.dialect().cheap_rounds();
        let shortcut = self.shortcut.take_if(|_| is_slow);

        let mut results = Vec::new();
        for query in queries.iter().chain(&shortcut) {
            results.extend(query.results(workspace, window)?);
        }
        Ok(results)
    }
}

/// The query that gives the triple of a template for each path of `link`.
fn along_paths(query: &Construct, link: NamedNode) -> Option<Construct> {
    let head = query.template.first()?;
    Some(query.with_pattern(GraphPattern::Path {
        subject: head.subject.clone(),
        path: Path::OneOrMore(Box::new(link.into())),
        object: head.object.clone(),
    }))
}

impl Backend for SqlBackend<'_, '_> {
    fn recursion_limits(&self) -> RecursionLimits {
        RecursionLimits {
            rounds: 1_000,
            triples: 5_000_000,
        }
    }

    fn longest_sequence(&self) -> usize {
        JOBS_PER_STATEMENT
    }

    fn prepare(&mut self, queries: Vec<(Construct, Strategy)>) -> Result<()> {
        let terms = &mut self.workspace.terms;
        self.queries.clear();
        for (query, strategy) in queries {
            let Variants {
                queries: variants,
                rerun_if,
                path_link,
            } = strategy.into_variants().unwrap_or_default();
            let shortcut = path_link.and_then(|link| along_paths(&query, link));
            let variants = variants
                .into_iter()
                .map(|variant| Query::new(variant, terms));
            self.queries.push(Prepared {
                variants: variants.collect::<Result<_>>()?,
                shortcut: shortcut.map(|query| Query::new(query, terms)).transpose()?,
                query: Query::new(query, terms)?,
                rerun_if,
                delta_start: INPUT,
                added: Vec::new(),
            });
        }
        Ok(())
    }

    fn run(&mut self, batch: &Batch) -> Result<Vec<Outcome>, FailedJob> {
        if batch.visibility == Visibility::Snapshot {
            self.snapshot_end.get_or_insert(self.next_job);
        }
        let mut outcomes = Vec::new();
        while let rest @ [_, ..] = &batch.jobs[outcomes.len()..] {
            let wave = &rest[..self.wave_length(rest, batch.visibility)];
            let of_wave = self.run_wave(wave).map_err(|failed| FailedJob {
                job: outcomes.len() + failed.job,
                ..failed
            })?;
            outcomes.extend(of_wave);
        }
        Ok(outcomes)
    }

    fn end_batch(&mut self) -> Result<()> {
        self.snapshot_end = None;
        Ok(())
    }

    /// Each query keeps track of its own delta.
    fn end_round(&mut self) -> Result<()> {
        self.end_batch()?;
        self.workspace
            .intermediates
            .end_round(self.workspace.connection)
    }

    fn solutions(
        &mut self,
        query: &Construct,
        variables: &[Variable],
        limit: usize,
    ) -> Result<Vec<Row>> {
        let query = Query::selecting(query.clone(), variables.to_vec(), &mut self.workspace.terms)?;
        let window = Window {
            delta_start: INPUT,
            end: self.next_job,
        };
        let Some(mut statement) = query.solutions(&mut self.workspace, window)? else {
            return Ok(Vec::new());
        };
        if let Ok(limit) = i32::try_from(limit) {
            statement += &format!(" LIMIT {limit}");
        }
        let rows = self
            .workspace
            .connection
            .query(&statement)?
            .unwrap_or_default();
        let terms = |row: &Vec<String>| row.iter().skip(1).map(|text| read_term(text)).collect();
        Ok(rows.iter().map(terms).collect())
    }
}
