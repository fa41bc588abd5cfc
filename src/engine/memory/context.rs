//! What running stages share.

use super::estimate::Samples;
use crate::analysis::Functions;
use crate::diagnostic::Result;
use crate::engine::meter;
use crate::graph::{Dictionary, Epoch, Graph, Id, Triples};
use crate::sparql::View;
use oxigraph::sparql::CancellationToken;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// A graph whose dictionary is behind a lock for a while, so that threads can add computed terms.
pub struct Machine<'a> {
    graph: &'a mut Graph,
    terms: RwLock<Dictionary>,
    functions: &'a Functions,
    samples: Samples,
    errors: AtomicU64,
    stop: &'a CancellationToken,
}

impl<'a> Machine<'a> {
    pub fn new(graph: &'a mut Graph, functions: &'a Functions, stop: &'a CancellationToken) -> Self {
        let terms = RwLock::new(std::mem::take(&mut graph.terms));
        Self { graph, terms, functions, samples: Samples::default(), errors: AtomicU64::new(0), stop }
    }

    pub fn terms(&mut self) -> &mut Dictionary {
        self.terms.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn compiling(&mut self) -> (&mut Dictionary, &'a Functions) {
        let functions = self.functions;
        (self.terms(), functions)
    }

    pub fn term_bytes(&mut self) -> u64 {
        self.terms().bytes() as u64
    }

    pub fn tick(&mut self) -> Epoch {
        self.graph.triples.tick()
    }

    pub fn insert(&mut self, triples: &[[Id; 3]]) -> Result<usize> {
        self.graph.triples.check_capacity(self.terms.get_mut().unwrap_or_else(PoisonError::into_inner))?;
        Ok(self.graph.triples.extend(triples))
    }

    pub fn take_errors(&mut self) -> u64 {
        std::mem::take(self.errors.get_mut())
    }

    pub fn context(&self, window: Window) -> Context<'_> {
        Context {
            triples: &self.graph.triples,
            terms: &self.terms,
            samples: &self.samples,
            window,
            errors: Some(&self.errors),
            stop: self.stop,
        }
    }
}

impl Drop for Machine<'_> {
    fn drop(&mut self) {
        self.graph.terms = std::mem::take(self.terms());
    }
}

/// The epochs that bound each [`View`] during one run of a query.
#[derive(Clone, Copy)]
pub struct Window {
    pub start: Epoch,
    pub last_run: Epoch,
    pub now: Epoch,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub triples: &'a Triples,
    pub samples: &'a Samples,
    terms: &'a RwLock<Dictionary>,
    window: Window,
    errors: Option<&'a AtomicU64>,
    stop: &'a CancellationToken,
}

impl<'a> Context<'a> {
    pub fn epochs(&self, view: View) -> Range<Epoch> {
        let Window { start, last_run, now } = self.window;
        match view {
            View::All => 0..now,
            View::Base => 0..start,
            View::Delta => last_run..now,
            View::Old => 0..last_run,
        }
    }

    pub fn terms(&self) -> RwLockReadGuard<'a, Dictionary> {
        self.terms.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn terms_mut(&self) -> RwLockWriteGuard<'a, Dictionary> {
        self.terms.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count_errors(&self, lost: usize) {
        if let Some(errors) = self.errors.filter(|_| lost > 0) {
            errors.fetch_add(lost as u64, Relaxed);
        }
    }

    /// Inside a negation, an error loses no solution.
    pub fn ignoring_errors(self) -> Self {
        Self { errors: None, ..self }
    }

    pub fn check(&self) -> Result<()> {
        meter::check(self.stop)
    }
}
