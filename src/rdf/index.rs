//! From the term on one side of a relation to those on the other.

use super::dictionary::Id;
use super::relation::{Side, hash};
use hashbrown::HashTable;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

/// An index that is built when a query first needs it, and updated only when one needs it again.
#[derive(Default)]
pub struct LazyIndex {
    current: OnceLock<Index>,
    outdated: Mutex<Index>,
}

impl LazyIndex {
    pub fn get(&self, rows: &[[Id; 2]], side: Side) -> &Index {
        self.current.get_or_init(|| {
            let mut index = std::mem::take(&mut *self.outdated.lock().unwrap_or_else(PoisonError::into_inner));
            for (row, pair) in rows.iter().enumerate().skip(index.covered) {
                index.push(pair[side as usize], pair[1 - side as usize], row as u32);
            }
            index.covered = rows.len();
            index
        })
    }

    /// To be called when the relation grows.
    pub fn outdate(&mut self) {
        if let Some(index) = self.current.take() {
            self.outdated = Mutex::new(index);
        }
    }

    /// How many rows have been indexed.
    pub fn covered(&self) -> usize {
        let outdated = || self.outdated.lock().unwrap_or_else(PoisonError::into_inner).covered;
        self.current.get().map_or_else(outdated, |index| index.covered)
    }
}

/// The values of each key lie side by side, in the order of their rows.
/// A list has room up to the next power of two, and moves to the end when it outgrows that.
#[derive(Default)]
pub struct Index {
    lists: HashTable<List>,
    values: Vec<Id>,
    rows: Vec<u32>,
    covered: usize,
}

struct List {
    key: Id,
    len: u32,
    /// The value itself if there is only one, which spares most lookups a cache miss; else the list's offset.
    head: Id,
    last_row: u32,
}

impl Index {
    fn push(&mut self, key: Id, value: Id, row: u32) {
        let key_hash = |key: Id| hash(key.0.into());
        let entry = self.lists.entry(key_hash(key), |list| list.key == key, |list| key_hash(list.key));
        let list = entry.or_insert(List { key, len: 0, head: value, last_row: row }).into_mut();
        let len = list.len as usize;
        if len.is_power_of_two() {
            let start = self.values.len();
            if len == 1 {
                self.values.push(list.head);
                self.rows.push(list.last_row);
            } else {
                let old = list.head.number()..list.head.number() + len;
                self.values.extend_from_within(old.clone());
                self.rows.extend_from_within(old);
            }
            self.values.resize(start + 2 * len, Id::NONE);
            self.rows.resize(start + 2 * len, 0);
            list.head = Id::from_number(start);
        }
        if len > 0 {
            self.values[list.head.number() + len] = value;
            self.rows[list.head.number() + len] = row;
        }
        list.len += 1;
        list.last_row = row;
    }

    /// The values that `key` has in a range of rows.
    #[inline]
    pub fn get(&self, key: Id, range: &Range<u32>) -> &[Id] {
        let list = self.lists.find(hash(key.0.into()), |list| list.key == key);
        let Some(list) = list.filter(|list| list.last_row >= range.start) else { return &[] };
        if list.len == 1 {
            return if list.last_row < range.end { std::slice::from_ref(&list.head) } else { &[] };
        }
        let all = list.head.number()..list.head.number() + list.len as usize;
        let (values, rows) = (&self.values[all.clone()], &self.rows[all]);
        let start = if range.start == 0 { 0 } else { rows.partition_point(|&row| row < range.start) };
        let end = if list.last_row < range.end { rows.len() } else { rows.partition_point(|&row| row < range.end) };
        &values[start..end]
    }
}
