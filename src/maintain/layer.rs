//! What is kept for one layer.

use super::edges::Edges;
use super::input::Input;
use super::ledger::Ledgers;
use super::method::Method;
use super::tracked::Tracked;
use crate::eval::{Experience, Sources};
use crate::graph::Triples;

/// The triples of a layer, and what it takes to keep them current.
pub struct Contents {
    /// Those of the layer below, and all that its own rules derive.
    pub triples: Triples,
    pub edges: Edges,
    pub ledgers: Ledgers,
    /// How many times a rule had to run for them.
    pub jobs: usize,
}

/// The [`Contents`] of a layer, with their changes since the last commit.
pub struct LayerState {
    pub triples: Tracked<Triples>,
    pub edges: Edges,
    pub ledgers: Ledgers,
    /// The ledgers of the last commit, if they have been replaced as a whole.
    replaced_ledgers: Option<Ledgers>,
    /// Those of the last fresh run.
    pub jobs: usize,
    pub experience: Experience,
}

impl LayerState {
    pub fn new(contents: Contents) -> Self {
        Self {
            triples: Tracked::new(contents.triples),
            edges: contents.edges,
            ledgers: contents.ledgers,
            replaced_ledgers: None,
            jobs: contents.jobs,
            experience: Experience::default(),
        }
    }

    /// Takes the contents of a fresh run, by changes that can be rolled back. There must have been none before.
    pub fn become_like(&mut self, fresh: Contents, method: &Method) {
        self.triples.become_like(fresh.triples, |predicate| {
            method.searched.contains(predicate)
        });
        self.edges.become_like(fresh.edges);
        self.jobs = fresh.jobs;
        self.replaced_ledgers = Some(std::mem::replace(&mut self.ledgers, fresh.ledgers));
    }

    /// What the queries of its rules read.
    pub fn sources<'a>(&'a self, input: &'a Input) -> Sources<'a> {
        Sources {
            all: &self.triples,
            input: &input.given,
            edges: &self.edges.triples,
            named: &input.named.graphs,
            experience: &self.experience,
        }
    }

    pub fn commit(&mut self) {
        self.triples.commit();
        self.edges.commit();
        self.ledgers.commit();
        self.replaced_ledgers = None;
    }

    pub fn roll_back(&mut self) {
        self.triples.roll_back();
        self.edges.roll_back();
        match self.replaced_ledgers.take() {
            Some(ledgers) => self.ledgers = ledgers,
            None => self.ledgers.roll_back(),
        }
    }
}
