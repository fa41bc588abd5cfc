//! Runs the engine's batches as updates.

use super::accumulator::{Accumulator, Route};
use super::census;
use super::closures::follow_paths;
use super::counters::{Additions, Counters, Counting};
use super::shortcut::Shortcuts;
use super::work::{Work, send_all};
use super::workspace::Workspace;
use crate::algebra::{Construct, GraphPattern, GraphPatternExt};
use crate::diagnostic::Result;
use crate::dialect::{Counts, Layout};
use crate::engine::{
    Backend, Batch, FailedJob, Job, Outcome, Pass, RecursionLimits, Row, Visibility,
};
use crate::optimize::{Strategy, Variants};
use oxigraph::model::{NamedNode, Variable};

/// A head of up to so many triples may become a query for each.
const SHORT_HEAD: usize = 4;

/// Steps that run once go to the server together, up to so many.
const LONGEST_SEQUENCE: usize = 200;

/// The [`Backend`] on a server.
pub struct EndpointBackend<'w, 's, 'a> {
    workspace: &'w mut Workspace<'s, 'a>,
    accumulator: &'w mut Accumulator,
    queries: Vec<Prepared>,
    shortcuts: Shortcuts,
    /// Whether a recursion has to tell which rule added a triple.
    counts_by_rule: bool,
}

/// A query of the current step.
struct Prepared {
    query: Construct,
    /// `None` if the query itself must run in each round.
    variants: Option<Vec<Construct>>,
    /// See [`Variants::path_link`].
    path_link: Option<NamedNode>,
    /// Whether it is in a recursion.
    repeats: bool,
    has_run: bool,
}

impl<'w, 's, 'a> EndpointBackend<'w, 's, 'a> {
    pub fn new(
        workspace: &'w mut Workspace<'s, 'a>,
        accumulator: &'w mut Accumulator,
        counts_by_rule: bool,
    ) -> Self {
        Self {
            workspace,
            accumulator,
            queries: Vec::new(),
            shortcuts: Shortcuts::default(),
            counts_by_rule,
        }
    }

    fn counting_for(&self, batch: &Batch) -> Counting {
        if batch.visibility == Visibility::Sequence && batch.jobs.len() > 1 {
            Counting::Sequence
        } else if batch.jobs.iter().any(|job| self.queries[job.query].repeats) {
            Counting::Recursion {
                by_rule: self.counts_by_rule,
            }
        } else {
            Counting::Round
        }
    }

    /// The work of jobs that may run in any order.
    fn plan_round(&mut self, batch: &Batch) -> Result<Vec<Work>, FailedJob> {
        let blame_first = |error| FailedJob { job: 0, error };
        let due: Vec<_> = batch
            .jobs
            .iter()
            .map(|job| self.queries[job.query].due(job.pass, &self.workspace.layout))
            .collect();
        follow_paths(self.workspace, &due.concat()).map_err(blame_first)?;
        let route =
            self.accumulator
                .take_route(cheapest_route(batch, &due.concat(), self.workspace));

        let mut works = Vec::new();
        for (job, queries) in due.iter().enumerate() {
            works.push(Work::new(
                job,
                queries,
                route,
                self.workspace,
                self.accumulator,
            )?);
        }
        if let ([work], Route::Direct) = (works.as_mut_slice(), route)
            && let Prepared {
                query,
                path_link: Some(link),
                ..
            } = &self.queries[batch.jobs[0].query]
        {
            work.shortcut = self
                .shortcuts
                .updates(self.workspace, query, link, batch.budget)
                .map_err(blame_first)?;
        }
        Ok(works)
    }

    /// The work of jobs that each read what those before them add. That is not counted yet, so it is guessed.
    fn plan_sequence(&mut self, jobs: &[Job]) -> Result<Vec<Work>, FailedJob> {
        let queries: Vec<_> = jobs
            .iter()
            .map(|job| &self.queries[job.query].query)
            .collect();
        // Rules with paths are in no sequence, so this only stores the rows of their `VALUES`.
        follow_paths(self.workspace, &queries).map_err(|error| FailedJob { job: 0, error })?;
        let route = self.accumulator.take_route(Route::Direct);
        let true_counts = self.workspace.layout.counts.clone();
        let mut works = Vec::new();
        for (position, job) in jobs.iter().enumerate() {
            let prepared = &self.queries[job.query];
            let due = prepared.due(job.pass, &self.workspace.layout);
            let work = Work::new(position, &due, route, self.workspace, self.accumulator)?;
            let layout = &mut self.workspace.layout;
            let guess = census::guess_solutions(layout, &prepared.query.pattern);
            for key in &work.head {
                layout
                    .counts
                    .entry(layout.derived.clone())
                    .or_default()
                    .add(key, guess);
            }
            works.push(work);
        }
        self.workspace.layout.counts = true_counts;
        Ok(works)
    }

    /// Sends some work, of which there must be some, and finds out what it added.
    fn perform(
        &mut self,
        mut works: Vec<Work>,
        batch: &Batch,
        counting: Counting,
    ) -> Result<Additions, FailedJob> {
        let target = self.accumulator.target().clone();
        let known = self.accumulator.counts_in_target(&self.workspace.layout);
        let counters =
            Counters::install(self.workspace.session, &mut works, target, known, counting);
        send_all(&works, self.workspace)?;
        let additions = counters
            .read(self.workspace.session, &works)
            .map_err(|error| works[0].blame(error))?;
        Ok(additions.unwrap_or_else(|| self.unanswered(&works, batch)))
    }

    /// Without an answer, each query's first run may have added something. So a dry run shows two rounds.
    fn unanswered(&self, works: &[Work], batch: &Batch) -> Additions {
        let mut outcomes = Vec::new();
        let mut counts = Counts::default();
        for work in works
            .iter()
            .filter(|work| !self.queries[batch.jobs[work.job].query].has_run)
        {
            outcomes.push((
                work.job,
                Outcome {
                    is_unsure: true,
                    ..Outcome::default()
                },
            ));
            for key in &work.head {
                counts.add(key, 1);
            }
        }
        Additions { outcomes, counts }
    }
}

impl Prepared {
    /// The queries of a pass that may have a solution.
    fn due(&self, pass: Pass, layout: &Layout) -> Vec<&Construct> {
        let variants = self.variants.as_deref().filter(|_| pass == Pass::Delta);
        let queries = variants.unwrap_or(std::slice::from_ref(&self.query));
        queries
            .iter()
            .filter(|query| census::may_match(layout, &query.pattern))
            .collect()
    }
}

/// Whether a query for each triple of its head gives the same, so that a filter can keep known triples out.
fn can_be_split(query: &Construct) -> bool {
    query.template.len() <= SHORT_HEAD && !query.counts_matches()
}

/// The route with the fewest copies that keeps the batch's triples from those who must not see them yet.
fn cheapest_route(batch: &Batch, queries: &[&Construct], workspace: &Workspace<'_, '_>) -> Route {
    let Workspace {
        layout, dialect, ..
    } = workspace;
    if batch.visibility == Visibility::Snapshot || layout.merged.is_some() {
        Route::Staged
    } else if batch.jobs.iter().all(|job| job.pass == Pass::Full) {
        Route::Direct
    } else if layout.delta == layout.derived {
        // What a query added to the delta, the later ones would join now and again in the next round.
        Route::Staged
    } else if !dialect.capabilities.needs_single_updates
        && queries.iter().all(|query| can_be_split(query))
    {
        Route::Both
    } else {
        Route::Staged
    }
}

impl Backend for EndpointBackend<'_, '_, '_> {
    fn recursion_limits(&self) -> RecursionLimits {
        RecursionLimits {
            rounds: 1_000,
            triples: 1_000_000,
        }
    }

    fn longest_sequence(&self) -> usize {
        // A merged graph gets the triples of a batch only when that ends.
        if self.workspace.layout.merged.is_some() {
            1
        } else {
            LONGEST_SEQUENCE
        }
    }

    fn prepare(&mut self, queries: Vec<(Construct, Strategy)>) -> Result<()> {
        self.queries.clear();
        for (query, strategy) in queries {
            let variants = strategy.into_variants();
            let repeats = variants.is_some();
            let Variants {
                queries: variants,
                rerun_if,
                path_link,
            } = variants.unwrap_or_default();
            // This query would run in full whenever a rule that it reads might have added something.
            self.counts_by_rule |= !rerun_if.is_empty();
            let variants = rerun_if.is_empty().then_some(variants);
            self.queries.push(Prepared {
                query,
                variants,
                path_link,
                repeats,
                has_run: false,
            });
        }
        Ok(())
    }

    /// The server cannot be stopped within a batch, so the budget is left for the engine to check.
    fn run(&mut self, batch: &Batch) -> Result<Vec<Outcome>, FailedJob> {
        let counting = self.counting_for(batch);
        let mut works = match counting {
            Counting::Sequence => self.plan_sequence(&batch.jobs)?,
            Counting::Round | Counting::Recursion { .. } => self.plan_round(batch)?,
        };
        works.retain(Work::may_add);

        let mut outcomes = vec![Outcome::default(); batch.jobs.len()];
        if !works.is_empty() {
            let additions = self.perform(works, batch, counting)?;
            for &(job, outcome) in &additions.outcomes {
                outcomes[job] = outcome;
            }
            let added = outcomes.iter().map(|outcome| outcome.added).sum();
            self.accumulator.record(added, &additions.counts);
        }
        for job in &batch.jobs {
            self.queries[job.query].has_run = true;
        }
        Ok(outcomes)
    }

    fn end_batch(&mut self) -> Result<()> {
        self.accumulator.end_batch(self.workspace)
    }

    fn end_round(&mut self) -> Result<()> {
        self.accumulator.end_round(self.workspace)
    }

    fn solutions(
        &mut self,
        query: &Construct,
        variables: &[Variable],
        limit: usize,
    ) -> Result<Vec<Row>> {
        follow_paths(self.workspace, &[query])?;
        let Workspace {
            session,
            layout,
            dialect,
        } = self.workspace;
        let mut query = query.clone();
        if query.template.is_empty() {
            dialect.spell_out_paths(&mut query)?;
        } else {
            dialect.adapt(&mut query)?;
        }
        layout.apply(&mut query);
        for rewrite in &dialect.rewrites {
            rewrite.apply_to_graphs(&mut query);
        }
        let inner = Box::new(query.pattern.select(variables.to_vec()));
        let first_solutions = GraphPattern::Slice {
            inner,
            start: 0,
            length: (limit < usize::MAX).then_some(limit),
        };
        let solutions = session.solutions(first_solutions)?.unwrap_or_default();
        Ok(solutions
            .iter()
            .map(|solution| {
                variables
                    .iter()
                    .map(|variable| solution.get(variable).cloned())
                    .collect()
            })
            .collect())
    }
}
