//! The texts of a stretch of ids, side by side, and a table to find each.

use super::id::{Id, Kind};
use super::renumbering::{Renumbering, trim};
use super::table::{Entry, Table};

#[derive(Clone, Default)]
pub struct Texts {
    /// The index of its first id.
    pub first: usize,
    text: String,
    ends: Vec<usize>,
    table: Table<Hashed>,
}

/// An id with the hash of its text, so that growing never reads the text again.
#[derive(Clone, Copy)]
struct Hashed(Id, u32);

impl Entry for Hashed {
    const VACANT: Self = Self(Id::NONE, 0);

    #[inline]
    fn is_vacant(&self) -> bool {
        self.0 == Id::NONE
    }

    #[inline]
    fn hash(&self) -> u64 {
        widen(self.1)
    }
}

#[inline]
pub fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Texts {
    pub fn starting_at(first: usize) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    /// The index of the next id.
    pub fn end(&self) -> usize {
        self.first + self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    /// Whether it is too large to stay in cache.
    pub fn is_large(&self) -> bool {
        self.table.is_large()
    }

    /// Where the text of a term ends.
    #[inline]
    pub fn end_of(&self, id: Id) -> usize {
        self.ends[id.index() - self.first]
    }

    #[inline]
    fn start_of(&self, id: Id) -> usize {
        let previous = (id.index() - self.first).checked_sub(1);
        previous.map_or(0, |previous| self.ends[previous])
    }

    pub fn text(&self, id: Id) -> &str {
        &self.text[self.start_of(id)..self.end_of(id)]
    }

    #[inline]
    pub fn text_bytes(&self, id: Id) -> &[u8] {
        &self.text.as_bytes()[self.start_of(id)..self.end_of(id)]
    }

    /// Prepares for looking up some hashes, and gives the first term that has each.
    pub fn warm(
        &self,
        hashes: impl Iterator<Item = u32> + Clone,
    ) -> impl Iterator<Item = Id> + Clone {
        self.table.warm(hashes.clone().map(widen));
        hashes.filter_map(|hash| Some(self.table.find(widen(hash), |entry| entry.1 == hash)?.0))
    }

    #[inline]
    pub fn find(&self, text: &[u8], hash: u32) -> Option<Id> {
        let is_it = |&Hashed(id, other): &Hashed| other == hash && self.text_bytes(id) == text;
        self.table.find(widen(hash), is_it).map(|entry| entry.0)
    }

    /// Drops the texts that are not marked, by their index. Its ids must start from the first.
    pub fn retain(&mut self, is_kept: &[bool]) -> Renumbering {
        debug_assert_eq!(self.first, 0);
        let mut new_ids = vec![Id::NONE; self.ends.len()];
        let kept = (0..self.ends.len()).filter(|&index| is_kept[index]);
        for (new_index, index) in kept.enumerate() {
            new_ids[index] = Id::new(new_index, Kind::of(self.text(Id::new(index, Kind::Iri))));
        }
        let ids = Renumbering::new(new_ids);
        let entries = self
            .table
            .entries()
            .map(|&Hashed(id, hash)| Hashed(ids.of(id), hash));
        let entries = Vec::from_iter(entries.filter(|entry| !entry.is_vacant()));
        self.table.refill(entries.into_iter());

        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        let mut marks = is_kept.iter();
        let mut old_start = 0;
        let mut new_start = 0;
        self.ends.retain_mut(|end| {
            let old = std::mem::replace(&mut old_start, *end)..*end;
            if marks.next() != Some(&true) {
                return false;
            }
            bytes.copy_within(old.clone(), new_start);
            new_start += old.len();
            *end = new_start;
            true
        });
        bytes.truncate(new_start);
        trim(&mut bytes);
        trim(&mut self.ends);
        // Whole texts have moved, so nothing is replaced.
        self.text = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        ids
    }

    pub fn push(&mut self, text: &str, hash: u32) -> Id {
        let id = Id::new(self.end(), Kind::of(text));
        self.text.push_str(text);
        self.ends.push(self.text.len());
        self.table.find_or_insert(Hashed(id, hash), |_| false);
        id
    }
}
