//! From the term on one side of a relation to those on the other.

use super::id::Id;
use super::lists::{List, Lists};
use super::renumbering::{Renumbering, trim};
use super::table::LOOKAHEAD;
use std::hint::black_box;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Side {
    Subject,
    Object,
}

/// An index of fewer rows stays in cache by itself.
const CACHED_ROWS: usize = 1 << 13;

/// An index is compacted when its abandoned places are more than so many, more than one part in so many of all,
/// and more than so many for each list.
const LEAST_ABANDONED: usize = 1 << 12;
const TOLERATED_PART: usize = 8;
const ABANDONED_PER_LIST: usize = 4;

/// Marks a place that a removal has freed. The first place of a list never has it, so it is always the room of the list before it.
const FREED: Id = Id::NOT_RDF;

/// An index that is built when a query first needs it, and updated only when one needs it again.
#[derive(Default)]
pub struct LazyIndex {
    current: OnceLock<Index>,
    outdated: Mutex<Index>,
}

impl LazyIndex {
    #[inline]
    pub fn get(&self, rows: &[[Id; 2]], side: Side) -> &Index {
        self.current.get_or_init(|| {
            let mut index =
                std::mem::take(&mut *self.outdated.lock().unwrap_or_else(PoisonError::into_inner));
            index.extend(&rows[index.covered..], side);
            index
        })
    }

    /// To be called when the relation grows.
    #[inline]
    pub fn outdate(&mut self) {
        if self.current.get_mut().is_some()
            && let Some(index) = self.current.take()
        {
            self.outdated = Mutex::new(index);
        }
    }

    /// Does now all that the first lookup and the first removal would have to.
    pub fn prepare_for_removals(&mut self, rows: &[[Id; 2]], side: Side) {
        self.get(rows, side);
        if let Some(index) = self.current.get_mut() {
            index.find_positions(rows, side);
        }
    }

    /// To be called before the last of the `rows` takes the place of one that is removed.
    pub fn swap_remove(&mut self, rows: &[[Id; 2]], side: Side, row: usize) {
        let index = self.as_outdated();
        if index.covered > 0 {
            index.extend(&rows[index.covered..], side);
            index.swap_remove(rows, side, row);
        }
    }

    /// Takes the new ids, and closes its gaps.
    pub fn renumber(&mut self, ids: &Renumbering) {
        let index = self.as_outdated();
        index.compact();
        index.lists.renumber(ids);
        for list in index.lists.iter_mut() {
            match list.len {
                1 => list.head = ids.of(list.head),
                len => ids.apply(&mut index.values[list.head.number()..][..len as usize]),
            }
        }
        trim(&mut index.values);
        trim(&mut index.rows);
        trim(&mut index.positions);
    }

    fn as_outdated(&mut self) -> &mut Index {
        self.outdate();
        self.outdated
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// How many rows have been indexed.
    pub fn covered(&self) -> usize {
        let outdated = || {
            self.outdated
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .covered
        };
        self.current
            .get()
            .map_or_else(outdated, |index| index.covered)
    }
}

/// The values of each key lie side by side, in the order of their rows.
/// A list has room up to the next power of two, and moves to the end when it outgrows that.
///
/// A removal disturbs that order. No range then starts or ends among the rows that were there, so the searches in a list still work.
#[derive(Default)]
pub struct Index {
    lists: Lists,
    values: Vec<Id>,
    rows: Vec<u32>,
    covered: usize,
    /// The places in `values` that lists have moved away from.
    abandoned: usize,
    /// The position of each row in its list. Only a removal fills this in.
    positions: Vec<u32>,
}

impl Index {
    /// Prepares for reading the values of these keys, and with `ends`, for work at the ends of their lists.
    pub fn warm(&self, keys: impl Iterator<Item = Id> + Clone, ends: bool) {
        if self.covered < CACHED_ROWS {
            return;
        }
        self.lists.warm(keys.clone());
        for list in keys
            .filter_map(|key| self.lists.get(key))
            .filter(|list| list.len > 1)
        {
            let first = list.head.number();
            if ends {
                let last = first + list.len as usize - 1;
                black_box((self.values[last], self.rows[last]));
            } else {
                black_box(self.values[first]);
            }
        }
    }

    /// Where the list of a key is, or would be.
    #[inline]
    pub(super) fn home(&self, key: Id) -> &[List] {
        self.lists.home(key)
    }

    /// Takes in the next rows.
    fn extend(&mut self, rows: &[[Id; 2]], side: Side) {
        for pairs in rows.chunks(LOOKAHEAD) {
            self.warm(pairs.iter().map(|pair| pair[side as usize]), true);
            for pair in pairs {
                self.push(pair[side as usize], pair[1 - side as usize]);
            }
        }
    }

    pub(super) fn push(&mut self, key: Id, value: Id) {
        if self.abandoned > LEAST_ABANDONED && self.is_worth_compacting() {
            self.compact();
        }
        let row = self.covered as u32;
        self.covered += 1;
        let list = self.lists.get_or_insert(List {
            key,
            len: 0,
            head: value,
            last_row: row,
        });
        let len = list.len as usize;
        let has_freed_place =
            || len > 1 && self.values.get(list.head.number() + len) == Some(&FREED);
        if len.is_power_of_two() && !has_freed_place() {
            let start = self.values.len();
            if len == 1 {
                self.values.push(list.head);
                self.rows.push(list.last_row);
            } else {
                let old = list.head.number()..list.head.number() + len;
                self.values.extend_from_within(old.clone());
                self.rows.extend_from_within(old);
                self.abandoned += len;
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

    fn swap_remove(&mut self, pairs: &[[Id; 2]], side: Side, row: usize) {
        self.find_positions(pairs, side);
        self.take_out(pairs[row][side as usize], self.positions[row]);
        let last = pairs.len() - 1;
        if row != last {
            self.renumber(pairs[last][side as usize], self.positions[last], row as u32);
        }
        self.positions.swap_remove(row);
        self.covered -= 1;
    }

    /// The rows that were added since the last removal are in order, at the ends of their lists.
    fn find_positions(&mut self, pairs: &[[Id; 2]], side: Side) {
        for (row, pair) in pairs.iter().enumerate().skip(self.positions.len()) {
            let rows = match self.lists.get(pair[side as usize]) {
                Some(list) if list.len > 1 => &self.rows[list.head.number()..][..list.len as usize],
                _ => &[],
            };
            let position = rows.partition_point(|&other| (other as usize) < row);
            self.positions.push(position as u32);
        }
    }

    /// Puts the last value of a list in the place of another.
    fn take_out(&mut self, key: Id, position: u32) {
        let Some(list) = self.lists.get_mut(key).filter(|list| list.len > 1) else {
            return self.lists.remove(key);
        };
        list.len -= 1;
        let start = list.head.number();
        let hole = start + position as usize;
        let end = start + list.len as usize;
        self.values[hole] = self.values[end];
        self.rows[hole] = self.rows[end];
        self.positions[self.rows[hole] as usize] = position;
        // Without the mark, a long list that shrinks and grows around a power of two would move each time.
        self.values[end] = FREED;
        list.last_row = self.rows[end - 1];
        if list.len == 1 {
            list.head = self.values[start];
            self.abandoned += 2;
        }
    }

    /// Gives a value of a list another row.
    fn renumber(&mut self, key: Id, position: u32, row: u32) {
        let Some(list) = self.lists.get_mut(key) else {
            return;
        };
        if list.len > 1 {
            self.rows[list.head.number() + position as usize] = row;
        }
        if position + 1 == list.len {
            list.last_row = row;
        }
    }

    /// Compacting sorts the lists, so it pays only where they are long.
    fn is_worth_compacting(&self) -> bool {
        self.abandoned > self.values.len() / TOLERATED_PART
            && self.abandoned > ABANDONED_PER_LIST * self.lists.len()
    }

    /// Closes the gaps between the lists.
    #[cold]
    fn compact(&mut self) {
        let mut lists = Vec::from_iter(self.lists.iter_mut().filter(|list| list.len > 1));
        lists.sort_unstable_by_key(|list| list.head.number());
        let mut end = 0;
        for list in lists {
            let len = list.len as usize;
            let old = list.head.number()..list.head.number() + len;
            self.values.copy_within(old.clone(), end);
            self.rows.copy_within(old, end);
            list.head = Id::from_number(end);
            end += len.next_power_of_two();
        }
        self.values.truncate(end);
        self.rows.truncate(end);
        self.abandoned = 0;
    }

    /// The values that `key` has in a range of rows.
    #[inline]
    pub fn get(&self, key: Id, range: &Range<u32>) -> &[Id] {
        let Some(list) = self
            .lists
            .get(key)
            .filter(|list| list.last_row >= range.start)
        else {
            return &[];
        };
        if list.len == 1 {
            return if list.last_row < range.end {
                std::slice::from_ref(&list.head)
            } else {
                &[]
            };
        }
        let all = list.head.number()..list.head.number() + list.len as usize;
        let values = &self.values[all.clone()];
        let rows = &self.rows[all];
        let start = if range.start == 0 {
            0
        } else {
            rows.partition_point(|&row| row < range.start)
        };
        let end = if list.last_row < range.end {
            rows.len()
        } else {
            rows.partition_point(|&row| row < range.end)
        };
        &values[start..end]
    }
}

#[test]
fn lists_keep_their_values_and_rows_when_they_are_compacted() {
    let id = |index: usize| Id(4 * index as u32);
    let rows = Vec::from_iter((0..50_000).map(|row| [id(row * row % 101), id(row)]));
    let mut index = Index::default();
    index.extend(&rows, Side::Subject);
    assert!(index.values.len() < 2 * rows.len());
    for key in (0..101).map(id) {
        let expected = rows[700..40_000]
            .iter()
            .filter(|pair| pair[0] == key)
            .map(|pair| &pair[1]);
        assert!(index.get(key, &(700..40_000)).iter().eq(expected));
    }
}

#[test]
fn a_list_that_shrinks_and_grows_at_a_power_of_two_stays_in_its_place() {
    let id = |index: usize| Id(4 * index as u32);
    let rows = Vec::from_iter((0..=1024).map(|row| [id(0), id(row)]));
    let mut index = Index::default();
    index.extend(&rows, Side::Subject);
    let places = index.values.len();
    for _ in 0..10 {
        index.swap_remove(&rows, Side::Subject, 1024);
        index.extend(&rows[1024..], Side::Subject);
    }
    assert_eq!(index.values.len(), places);
}
