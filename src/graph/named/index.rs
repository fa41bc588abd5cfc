//! A hash index on any of the subject, the object and the graph of a quad.

use crate::graph::id::Id;
use crate::graph::table::hash;

/// A triple, and the name of its graph.
pub type Quad = [Id; 4];

pub const SUBJECT: usize = 0;
pub const PREDICATE: usize = 1;
pub const OBJECT: usize = 2;
pub const GRAPH: usize = 3;

/// Ends a chain.
pub const END: u32 = u32::MAX;

/// The positions of a quad by which it is looked up. The predicate is never one, since it chooses the index.
#[derive(Clone, Copy, Eq, PartialEq)]
pub struct Key(usize);

impl Key {
    const POSITIONS: [usize; 3] = [SUBJECT, OBJECT, GRAPH];
    pub const COUNT: usize = 1 << Self::POSITIONS.len();
    pub const EMPTY: Self = Self(0);

    pub fn new(has: impl Fn(usize) -> bool) -> Self {
        let bits = Self::POSITIONS.into_iter().enumerate();
        Self(
            bits.map(|(bit, position)| usize::from(has(position)) << bit)
                .sum(),
        )
    }

    pub fn all() -> [Self; Self::COUNT] {
        std::array::from_fn(Self)
    }

    /// Its position in [`all`](Self::all).
    pub fn number(self) -> usize {
        self.0
    }

    /// The terms that a quad has there, with [`Id::NONE`] in the other positions.
    pub fn of(self, quad: Quad) -> Quad {
        let mut key = [Id::NONE; 4];
        for (bit, position) in Self::POSITIONS.into_iter().enumerate() {
            if self.0 & 1 << bit != 0 {
                key[position] = quad[position];
            }
        }
        key
    }
}

pub fn key_hash(quad: Quad) -> u64 {
    let [subject, predicate, object, graph] = quad.map(|id| u64::from(id.0));
    hash(hash(subject << u32::BITS | predicate) ^ (object << u32::BITS | graph))
}

/// Chains the entries whose keys fall into one bucket, oldest first. It holds no terms, so a reader must compare those.
#[derive(Clone)]
pub struct Chains {
    /// The first and the last entry of each. Their number is a power of two.
    buckets: Vec<[u32; 2]>,
    /// The entry after each.
    next: Vec<u32>,
}

impl Chains {
    pub fn with_capacity(entries: usize) -> Self {
        Self {
            buckets: vec![[END; 2]; (entries + 2).next_power_of_two()],
            next: Vec::with_capacity(entries),
        }
    }

    pub fn is_full(&self) -> bool {
        self.next.len() >= self.buckets.len()
    }

    fn bucket(&self, key: Quad) -> usize {
        (key_hash(key) >> (u64::BITS - self.buckets.len().ilog2())) as usize
    }

    /// Adds the next entry. One without a key is in no chain.
    pub fn push(&mut self, key: Option<Quad>) {
        let entry = self.next.len() as u32;
        self.next.push(END);
        let Some(key) = key else {
            return;
        };
        let bucket = self.bucket(key);
        let [first, last] = &mut self.buckets[bucket];
        match std::mem::replace(last, entry) {
            END => *first = entry,
            before => self.next[before as usize] = entry,
        }
    }

    pub fn first(&self, key: Quad) -> u32 {
        self.buckets[self.bucket(key)][0]
    }

    pub fn after(&self, entry: u32) -> u32 {
        self.next[entry as usize]
    }
}
