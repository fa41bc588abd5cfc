//! Counts the results of a rule that are not RDF triples.

use hashbrown::HashSet;
use std::hash::Hash;

/// Results that are remembered, so that the count is exact where it is small enough to look into.
const REMEMBERED: usize = 10_000;

/// Past [`REMEMBERED`], a result that is found twice may count twice.
pub struct NotRdf<T> {
    seen: HashSet<T>,
    count: u64,
}

impl<T> Default for NotRdf<T> {
    fn default() -> Self {
        Self {
            seen: HashSet::new(),
            count: 0,
        }
    }
}

impl<T: Eq + Hash> NotRdf<T> {
    pub fn add(&mut self, result: T) {
        let is_new = if self.seen.len() < REMEMBERED {
            self.seen.insert(result)
        } else {
            !self.seen.contains(&result)
        };
        self.count += u64::from(is_new);
    }

    /// The number since the last call.
    pub fn take_count(&mut self) -> u64 {
        std::mem::take(&mut self.count)
    }
}
