//! Turns jobs into updates, and sends those in as few requests as can be.

use super::accumulator::{Accumulator, Route};
use super::census;
use super::paging;
use super::request::Request;
use super::session::Session;
use super::workspace::Workspace;
use crate::algebra::{Construct, Update};
use crate::diagnostic::{Error, Result};
use crate::dialect::Key;
use crate::engine::FailedJob;

/// Servers limit the size of a request.
const UPDATES_PER_REQUEST: usize = 40;

/// The updates of one job.
pub struct Work {
    /// The position of the job in its batch.
    pub job: usize,
    pub updates: Vec<Update>,
    /// More updates, which only save rounds and may fail.
    pub shortcut: Vec<Update>,
    /// The keys of the triples that it may add.
    pub head: Vec<Key>,
    /// Whether it makes new terms, so that running it twice would change the result.
    pub is_unique: bool,
}

impl Work {
    /// The updates that add the new triples of some queries to the open batch.
    pub fn new(
        job: usize,
        queries: &[&Construct],
        route: Route,
        workspace: &Workspace<'_, '_>,
        accumulator: &Accumulator,
    ) -> Result<Self, FailedJob> {
        let Workspace {
            layout, dialect, ..
        } = workspace;
        let mut work = Self {
            job,
            updates: Vec::new(),
            shortcut: Vec::new(),
            head: Vec::new(),
            is_unique: false,
        };
        let also = if route == Route::Both {
            vec![accumulator.derived().clone()]
        } else {
            Vec::new()
        };
        for &whole in queries {
            work.head = whole.template.iter().map(Key::of).collect();
            work.is_unique = whole.makes_new_terms();
            // With two graphs to write to, known triples cannot be taken out afterwards. So each triple
            // of the head gets a query of its own, in which a filter keeps them out.
            for template in whole
                .template
                .chunks(if route == Route::Both { 1 } else { usize::MAX })
            {
                let mut query = Construct {
                    template: template.to_vec(),
                    pattern: whole.pattern.clone(),
                    base: whole.base.clone(),
                };
                census::order(layout, &mut query.pattern);
                dialect
                    .adapt(&mut query)
                    .map_err(|error| FailedJob { job, error })?;
                for update in layout.insert_new(query, accumulator.target(), dialect) {
                    work.updates.push(Update {
                        also: also.clone(),
                        ..update
                    });
                }
            }
        }
        Ok(work)
    }

    pub fn may_add(&self) -> bool {
        self.updates.iter().any(|update| !update.insert.is_empty())
    }

    pub fn blame(&self, error: Error) -> FailedJob {
        FailedJob {
            job: self.job,
            error,
        }
    }

    fn send_alone(&self, session: &mut Session<'_>, updates_per_request: usize) -> Result<()> {
        let request = if self.is_unique {
            Request::UniqueRule
        } else {
            Request::Rule
        };
        for updates in self.updates.chunks(updates_per_request) {
            paging::update(session, updates.to_vec(), request)?;
        }
        session.attempt(self.shortcut.clone(), Request::Trial)?;
        Ok(())
    }
}

/// If a request of several jobs fails, each is sent by itself, which tells the one at fault.
pub fn send_all(mut works: &[Work], workspace: &mut Workspace<'_, '_>) -> Result<(), FailedJob> {
    let capabilities = workspace.dialect.capabilities;
    let updates_per_request = capabilities.updates_per_request(UPDATES_PER_REQUEST);
    while let [first, ..] = works {
        let (together, rest) = works.split_at(sharing_a_request(works, updates_per_request).max(1));
        works = rest;
        let updates = together
            .iter()
            .flat_map(|work| work.updates.iter().cloned());
        let is_done = together.len() > 1
            && workspace
                .session
                .attempt(updates, Request::Trial)
                .map_err(|error| first.blame(error))?;
        if !is_done {
            for work in together {
                work.send_alone(workspace.session, updates_per_request)
                    .map_err(|error| work.blame(error))?;
            }
        }
    }
    Ok(())
}

/// How many of the first jobs can go in one request. It has one base IRI, and must be safe to send again.
fn sharing_a_request(works: &[Work], most_updates: usize) -> usize {
    let mut updates = 0;
    let mut base = None;
    for (position, work) in works.iter().enumerate() {
        updates += work.updates.len();
        let mut bases = work
            .updates
            .iter()
            .filter_map(|update| update.base.as_ref());
        if work.is_unique
            || updates > most_updates
            || bases.any(|other| *base.get_or_insert(other) != other)
        {
            return position;
        }
    }
    works.len()
}
