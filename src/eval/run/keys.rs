//! Numbers for tuples of ids.

use crate::graph::Id;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use std::hash::BuildHasher;

/// Distinct tuples of one width, numbered in the order in which they came. They lie side by side,
/// so a tuple costs no allocation.
#[derive(Default)]
pub struct Keys {
    ids: Vec<Id>,
    numbers: HashTable<u32>,
    hasher: RandomState,
}

impl Keys {
    /// The one tuple of no ids.
    pub fn unit() -> Self {
        let mut keys = Self::default();
        keys.insert(&[]);
        keys
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    /// The tuples, in the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = &[Id]> {
        let width = self.ids.len().checked_div(self.len()).unwrap_or(0);
        (0..self.len() as u32).map(move |number| tuple(&self.ids, number, width))
    }

    pub fn find(&self, key: &[Id]) -> Option<usize> {
        let is_it = |&number: &u32| tuple(&self.ids, number, key.len()) == key;
        self.numbers
            .find(self.hasher.hash_one(key), is_it)
            .map(|&number| number as usize)
    }

    /// The number of a tuple, and whether it is new.
    pub fn insert(&mut self, key: &[Id]) -> (usize, bool) {
        let next = self.len();
        let of = |&number: &u32| tuple(&self.ids, number, key.len());
        match self.numbers.entry(
            self.hasher.hash_one(key),
            |n| of(n) == key,
            |n| self.hasher.hash_one(of(n)),
        ) {
            Entry::Occupied(known) => (*known.get() as usize, false),
            Entry::Vacant(place) => {
                place.insert(next as u32);
                self.ids.extend_from_slice(key);
                (next, true)
            }
        }
    }
}

fn tuple(ids: &[Id], number: u32, width: usize) -> &[Id] {
    &ids[number as usize * width..][..width]
}
