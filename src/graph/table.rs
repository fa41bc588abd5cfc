//! A hash table whose lookups can be overlapped.
//!
//! On large graphs nearly every lookup misses the cache. Here a lookup reads one place that is known
//! from the hash alone, so a caller can [`warm`](Table::warm) many at once and wait for them together.
//! hashbrown has no such call; `docs/performance.md` has the difference.

use super::renumbering::SPARSE;
use std::hint::black_box;

/// Lookups to overlap at a time.
pub const LOOKAHEAD: usize = 64;
/// Tables up to this size stay in cache by themselves.
const CACHED_BYTES: usize = 1 << 17;

pub trait Entry: Copy {
    const VACANT: Self;

    fn is_vacant(&self) -> bool;

    /// Only the high bits matter.
    fn hash(&self) -> u64;
}

/// Open addressing with linear probing.
#[derive(Clone)]
pub struct Table<T> {
    /// A power of two, at most three quarters full.
    slots: Vec<T>,
    shift: u32,
    len: usize,
}

impl<T: Entry> Default for Table<T> {
    fn default() -> Self {
        Self::with_slots(2)
    }
}

impl<T: Entry> Table<T> {
    fn with_slots(slots: usize) -> Self {
        Self {
            slots: vec![T::VACANT; slots],
            shift: 64 - slots.ilog2(),
            len: 0,
        }
    }

    pub fn with_capacity(entries: usize) -> Self {
        Self::with_slots((entries * 4 / 3 + 2).next_power_of_two())
    }

    /// Makes room for so many new entries in place of its own, in the same memory unless that is far too much.
    pub fn clear_for(&mut self, entries: usize) {
        if self.slots.len() > SPARSE * entries {
            *self = Self::with_capacity(entries);
        }
        self.slots.fill(T::VACANT);
        self.len = 0;
    }

    /// Holds these distinct entries instead of its own.
    pub fn refill(&mut self, entries: impl ExactSizeIterator<Item = T>) {
        self.clear_for(entries.len());
        for entry in entries {
            self.find_or_insert(entry, |_| false);
        }
    }

    #[inline]
    pub fn is_large(&self) -> bool {
        size_of_val(self.slots.as_slice()) > CACHED_BYTES
    }

    /// The first few places where an entry with this hash may be.
    #[inline]
    pub fn home(&self, hash: u64) -> &[T] {
        let place = (hash >> self.shift) as usize;
        &self.slots[place..self.slots.len().min(place + 4)]
    }

    /// Prepares for up to [`LOOKAHEAD`] lookups.
    #[inline]
    pub fn warm(&self, hashes: impl Iterator<Item = u64>) {
        if self.is_large() {
            warm(hashes.map(|hash| self.home(hash)));
        }
    }

    /// The place of the entry for which `is_it` holds, or else the vacant one where it belongs.
    #[inline]
    fn place(&self, hash: u64, is_it: impl Fn(&T) -> bool) -> usize {
        let mut place = (hash >> self.shift) as usize;
        while !self.slots[place].is_vacant() && !is_it(&self.slots[place]) {
            place = (place + 1) & (self.slots.len() - 1);
        }
        place
    }

    #[inline]
    pub fn find(&self, hash: u64, is_it: impl Fn(&T) -> bool) -> Option<&T> {
        Some(&self.slots[self.place(hash, is_it)]).filter(|entry| !entry.is_vacant())
    }

    /// Its hash must stay as it is.
    pub fn find_mut(&mut self, hash: u64, is_it: impl Fn(&T) -> bool) -> Option<&mut T> {
        let place = self.place(hash, is_it);
        Some(&mut self.slots[place]).filter(|entry| !entry.is_vacant())
    }

    /// Leaves no tombstone: the entries after it move up, as far as their homes allow.
    pub fn remove(&mut self, hash: u64, is_it: impl Fn(&T) -> bool) -> Option<T> {
        let mut hole = self.place(hash, is_it);
        let removed = Some(self.slots[hole]).filter(|entry| !entry.is_vacant())?;
        let mask = self.slots.len() - 1;
        let mut place = (hole + 1) & mask;
        while !self.slots[place].is_vacant() {
            let home = (self.slots[place].hash() >> self.shift) as usize;
            let from_home = place.wrapping_sub(home) & mask;
            let from_hole = place.wrapping_sub(hole) & mask;
            if from_home >= from_hole {
                self.slots[hole] = self.slots[place];
                hole = place;
            }
            place = (place + 1) & mask;
        }
        self.slots[hole] = T::VACANT;
        self.len -= 1;
        Some(removed)
    }

    /// The entry for which `is_it` holds, and whether `new` had to be inserted for it.
    #[inline]
    pub fn find_or_insert(&mut self, new: T, is_it: impl Fn(&T) -> bool) -> (&mut T, bool) {
        if 4 * (self.len + 1) > 3 * self.slots.len() {
            self.grow();
        }
        let place = self.place(new.hash(), is_it);
        let entry = &mut self.slots[place];
        let is_new = entry.is_vacant();
        if is_new {
            *entry = new;
            self.len += 1;
        }
        (entry, is_new)
    }

    pub fn entries(&self) -> impl Iterator<Item = &T> {
        self.slots.iter().filter(|entry| !entry.is_vacant())
    }

    /// Their hashes must stay as they are.
    pub fn entries_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().filter(|entry| !entry.is_vacant())
    }

    /// Works in place, since fresh memory costs more than the moves do. An entry goes about twice as
    /// far from the start, so going from the end, it lands among those that have moved already.
    #[cold]
    fn grow(&mut self) {
        let old_slots = self.slots.len();
        let mut waiting = Vec::new();
        self.slots.resize(2 * old_slots, T::VACANT);
        self.shift -= 1;
        for old in (0..old_slots).rev() {
            let entry = std::mem::replace(&mut self.slots[old], T::VACANT);
            if entry.is_vacant() {
                continue;
            }
            let home = (entry.hash() >> self.shift) as usize;
            match self.slots[home..]
                .iter_mut()
                .find(|slot| slot.is_vacant())
                .filter(|_| home >= old)
            {
                Some(slot) => *slot = entry,
                None => waiting.push(entry),
            }
        }
        for entry in waiting {
            let place = self.place(entry.hash(), |_| false);
            self.slots[place] = entry;
        }
    }
}

/// Reads up to [`LOOKAHEAD`] places in a loop so tight that the processor has many reads under way.
#[inline]
pub fn warm<'a, T: Entry + 'a>(homes: impl Iterator<Item = &'a [T]>) {
    let mut ends = [None; LOOKAHEAD];
    for (ends, home) in ends.iter_mut().zip(homes) {
        *ends = home.first().zip(home.last());
    }
    black_box(ends.iter().flatten().fold(false, |any, (first, last)| {
        any ^ first.is_vacant() ^ last.is_vacant()
    }));
}

/// A folded multiplication: ids are ours, not an adversary's, so this mixes enough.
#[inline]
pub fn hash(key: u64) -> u64 {
    let product = u128::from(key ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93)
}
