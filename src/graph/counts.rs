//! A bag of triples.

use super::id::Id;
use super::table::{Entry, Table, hash};

/// How often each triple has been added. Unlike hashbrown's table, ours does not grow while entries come and go.
#[derive(Default)]
pub struct Counts(Table<Counted>);

#[derive(Clone, Copy)]
struct Counted {
    triple: [Id; 3],
    count: u32,
}

impl Entry for Counted {
    const VACANT: Self = Self {
        triple: [Id::NONE; 3],
        count: 0,
    };

    fn is_vacant(&self) -> bool {
        self.count == 0
    }

    fn hash(&self) -> u64 {
        hash_of(self.triple)
    }
}

fn hash_of(triple: [Id; 3]) -> u64 {
    triple
        .into_iter()
        .fold(0, |so_far, id| hash(so_far ^ u64::from(id.0)))
}

impl Counts {
    pub fn contains(&self, triple: [Id; 3]) -> bool {
        self.0
            .find(hash_of(triple), |entry| entry.triple == triple)
            .is_some()
    }

    pub fn add(&mut self, triple: [Id; 3]) {
        let (entry, is_new) = self
            .0
            .find_or_insert(Counted { triple, count: 1 }, |entry| entry.triple == triple);
        entry.count += u32::from(!is_new);
    }

    /// Takes back one addition.
    pub fn remove(&mut self, triple: [Id; 3]) {
        let is_it = |entry: &Counted| entry.triple == triple;
        match self.0.find_mut(hash_of(triple), is_it) {
            Some(entry) if entry.count > 1 => entry.count -= 1,
            _ => _ = self.0.remove(hash_of(triple), is_it),
        }
    }

    /// Keeps room for as many triples as it had.
    pub fn clear(&mut self) {
        self.0.clear_for(self.0.entries().count());
    }
}
