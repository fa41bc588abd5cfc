//! From a term to its triples with any predicate.

use super::id::Id;
use super::index::{Index, Side};
use super::relation::{Epoch, Relation};
use std::hint::black_box;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Built when a query first needs it, and updated only when one needs it again.
#[derive(Default)]
pub struct LazyNodeIndex {
    current: OnceLock<NodeIndex>,
    outdated: Mutex<NodeIndex>,
}

#[derive(Default)]
pub struct NodeIndex {
    /// Its values are positions in `places`.
    index: Index,
    places: Vec<Place>,
    /// The rows of each relation that it has taken in.
    covered: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub predicate: Id,
    pub epoch: Epoch,
    /// The term on the other side.
    pub other: Id,
}

impl LazyNodeIndex {
    pub fn get(&self, relations: &[Relation], side: Side) -> &NodeIndex {
        self.current.get_or_init(|| {
            let mut by_node =
                std::mem::take(&mut *self.outdated.lock().unwrap_or_else(PoisonError::into_inner));
            by_node.covered.resize(relations.len(), 0);
            let mut links = Vec::new();
            for (relation, covered) in relations.iter().zip(&mut by_node.covered) {
                for (pair, row) in relation.rows()[*covered..].iter().zip(*covered as u32..) {
                    links.push([pair[side as usize], Id::from_number(by_node.places.len())]);
                    let predicate = relation.predicate;
                    let epoch = relation.epoch_of(row);
                    by_node.places.push(Place {
                        predicate,
                        epoch,
                        other: pair[1 - side as usize],
                    });
                }
                *covered = relation.rows().len();
            }
            by_node.index.extend(&links, Side::Subject);
            by_node
        })
    }

    /// To be called when any relation grows.
    pub fn outdate(&mut self) {
        if self.current.get_mut().is_some()
            && let Some(by_node) = self.current.take()
        {
            self.outdated = Mutex::new(by_node);
        }
    }

    /// How many triples have been indexed.
    pub fn covered(&self) -> usize {
        let outdated = || {
            self.outdated
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .places
                .len()
        };
        self.current
            .get()
            .map_or_else(outdated, |by_node| by_node.places.len())
    }
}

impl NodeIndex {
    pub fn warm(&self, terms: impl Iterator<Item = Id> + Clone) {
        self.index.warm(terms.clone(), false);
        black_box(
            terms
                .flat_map(|term| self.get(term, 0).take(2))
                .fold(0, |all, place| all ^ place.epoch),
        );
    }

    /// The places of a term, but for the first `skipped`.
    pub fn get(&self, term: Id, skipped: usize) -> impl Iterator<Item = Place> {
        self.index.get(term, &(0..u32::MAX))[skipped..]
            .iter()
            .map(|position| self.places[position.number()])
    }
}
