//! The edges of the closures of one layer, kept apart from their pairs.
//!
//! A transitive rule finds a pair once for each node between its ends, and so would doom it as often. Rewritten to put
//! one [edge](crate::algebra::View::Edges) before a pair, it finds it once for each edge that leads the right way.

use super::tracked::{Tracked, Triple};
use crate::graph::{Change, Id, Renumbering, Triples};
use hashbrown::HashSet;

/// Of the triples with a predicate that is closed, each is an edge or a path along edges.
pub struct Edges {
    /// Those that no closure was the first to derive. There may be more, which only repeats work.
    pub triples: Tracked<Triples>,
    /// The predicates that are closed, or have been.
    pub predicates: Tracked<HashSet<Id>>,
}

impl Edges {
    pub fn new(mut triples: Triples, predicates: HashSet<Id>) -> Self {
        triples.prepare_for_changes(|_| true);
        Self {
            triples: Tracked::new(triples),
            predicates: Tracked::new(predicates),
        }
    }

    /// Takes note of a predicate that is closed. If it was not before, all its triples are edges.
    pub fn close(&mut self, predicate: Id, all: &Triples) {
        if self.predicates.change(Change::Addition, predicate) {
            for triple in all.matching([None, Some(predicate), None]) {
                self.triples.change(Change::Addition, triple);
            }
        }
    }

    /// Adds or removes a triple, if its predicate is closed.
    pub fn change(&mut self, change: Change, triple @ [_, predicate, _]: Triple) {
        if self.predicates.contains(&predicate) {
            self.triples.change(change, triple);
        }
    }

    pub fn become_like(&mut self, mut other: Self) {
        self.triples
            .become_like(std::mem::take(other.triples.untracked()), |_| true);
        for predicate in Vec::from_iter(
            self.predicates
                .symmetric_difference(&other.predicates)
                .copied(),
        ) {
            self.predicates.change(
                Change::to_make(other.predicates.contains(&predicate)),
                predicate,
            );
        }
    }

    pub fn renumber(&mut self, ids: &Renumbering) {
        self.triples.renumber(ids);
        let predicates = self.predicates.iter().map(|&predicate| ids.of(predicate));
        self.predicates = Tracked::new(predicates.collect());
    }

    pub fn commit(&mut self) {
        self.triples.commit();
        self.predicates.commit();
    }

    pub fn roll_back(&mut self) {
        self.triples.roll_back();
        self.predicates.roll_back();
    }
}
