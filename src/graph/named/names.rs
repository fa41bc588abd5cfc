//! The set of graph names.

use crate::graph::id::{DEFAULT_GRAPH, Id};

const ABSENT: u32 = u32::MAX;

/// Ids are dense, and a new graph mostly has a new one. So an array does without the cache misses of a hash table.
#[derive(Clone, Default)]
pub struct Names {
    all: Vec<Id>,
    /// By the index of a term, its position among the names.
    positions: Vec<u32>,
}

impl Names {
    pub fn all(&self) -> &[Id] {
        &self.all
    }

    pub fn contains(&self, name: Id) -> bool {
        self.position(name).is_some()
    }

    /// Says whether the name was new.
    pub fn insert(&mut self, name: Id) -> bool {
        debug_assert_ne!(name, DEFAULT_GRAPH);
        if self.contains(name) {
            return false;
        }
        if self.positions.len() <= name.index() {
            self.positions.resize(name.index() + 1, ABSENT);
        }
        self.positions[name.index()] = self.all.len() as u32;
        self.all.push(name);
        true
    }

    pub fn remove(&mut self, name: Id) {
        let Some(position) = self.position(name) else {
            return;
        };
        self.positions[name.index()] = ABSENT;
        self.all.swap_remove(position);
        if let Some(moved) = self.all.get(position) {
            self.positions[moved.index()] = position as u32;
        }
    }

    fn position(&self, name: Id) -> Option<usize> {
        let position = *self.positions.get(name.index())?;
        (position != ABSENT).then_some(position as usize)
    }
}
