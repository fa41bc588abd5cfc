//! Where an index finds the list of a key.

use super::id::Id;
use super::renumbering::{Renumbering, trim};
use super::table::{self, Entry, Table, hash};

#[derive(Clone, Copy)]
pub struct List {
    pub key: Id,
    pub len: u32,
    /// The value itself if there is only one, which spares most lookups a cache miss; else the list's offset.
    pub head: Id,
    pub last_row: u32,
}

impl Entry for List {
    const VACANT: Self = Self {
        key: Id::NONE,
        len: 0,
        head: Id::NONE,
        last_row: 0,
    };

    #[inline]
    fn is_vacant(&self) -> bool {
        self.key == Id::NONE
    }

    #[inline]
    fn hash(&self) -> u64 {
        hash(self.key.0.into())
    }
}

/// A hash table, or an array by id while a good share of all ids are keys.
///
/// Terms that were read together have close ids and tend to be joined together, so the array stays
/// in cache where the table would not.
#[derive(Default)]
pub struct Lists {
    sparse: Table<List>,
    dense: Vec<List>,
    keys: usize,
    /// One more than the highest index of a key.
    span: usize,
}

impl Lists {
    pub fn len(&self) -> usize {
        self.keys
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut List> {
        let dense = self.dense.iter_mut().filter(|list| !list.is_vacant());
        dense.chain(self.sparse.entries_mut())
    }

    #[inline]
    pub fn get(&self, key: Id) -> Option<&List> {
        if self.dense.is_empty() {
            self.sparse.find(hash(key.0.into()), |list| list.key == key)
        } else {
            self.dense.get(key.index()).filter(|list| !list.is_vacant())
        }
    }

    pub fn get_mut(&mut self, key: Id) -> Option<&mut List> {
        if self.dense.is_empty() {
            self.sparse
                .find_mut(hash(key.0.into()), |list| list.key == key)
        } else {
            self.dense
                .get_mut(key.index())
                .filter(|list| !list.is_vacant())
        }
    }

    /// Gives the keys their new ids.
    pub fn renumber(&mut self, ids: &Renumbering) {
        self.span = 0;
        // A key moves towards the start, to a place that has been vacated by then.
        for position in 0..self.dense.len() {
            let list = std::mem::replace(&mut self.dense[position], List::VACANT);
            if !list.is_vacant() {
                let key = ids.of(list.key);
                self.dense[key.index()] = List { key, ..list };
                self.span = key.index() + 1;
            }
        }
        self.dense.truncate(self.span);
        trim(&mut self.dense);

        let mut lists = Vec::from_iter(self.sparse.entries().copied());
        for list in &mut lists {
            list.key = ids.of(list.key);
            self.span = self.span.max(list.key.index() + 1);
        }
        self.sparse.refill(lists.into_iter());
    }

    /// The key must have a list.
    pub fn remove(&mut self, key: Id) {
        if self.dense.is_empty() {
            self.sparse
                .remove(hash(key.0.into()), |list| list.key == key);
        } else {
            self.dense[key.index()] = List::VACANT;
        }
        self.keys -= 1;
    }

    #[inline]
    pub fn home(&self, key: Id) -> &[List] {
        if self.dense.is_empty() {
            self.sparse.home(hash(key.0.into()))
        } else {
            self.dense
                .get(key.index())
                .map_or(&[], std::slice::from_ref)
        }
    }

    #[inline]
    pub fn warm(&self, keys: impl Iterator<Item = Id>) {
        if self.dense.is_empty() {
            self.sparse.warm(keys.map(|key| hash(key.0.into())));
        } else {
            table::warm(
                keys.filter_map(|key| self.dense.get(key.index()))
                    .map(std::slice::from_ref),
            );
        }
    }

    #[inline]
    pub fn get_or_insert(&mut self, new: List) -> &mut List {
        self.span = self.span.max(new.key.index() + 1);
        // The gap between the two bounds keeps changes of form rare.
        let is_dense = !self.dense.is_empty();
        if is_dense != (self.span <= self.keys * if is_dense { 8 } else { 4 }) {
            self.change_form();
        }
        let list = if self.dense.is_empty() {
            self.sparse
                .find_or_insert(new, |list| list.key == new.key)
                .0
        } else {
            self.dense.resize(self.span, List::VACANT);
            let list = &mut self.dense[new.key.index()];
            if list.is_vacant() {
                *list = new;
            }
            list
        };
        self.keys += usize::from(list.len == 0);
        list
    }

    #[cold]
    fn change_form(&mut self) {
        if self.dense.is_empty() {
            self.dense = vec![List::VACANT; self.span];
            for list in std::mem::take(&mut self.sparse).entries() {
                self.dense[list.key.index()] = *list;
            }
        } else {
            for list in std::mem::take(&mut self.dense)
                .into_iter()
                .filter(|list| !list.is_vacant())
            {
                self.sparse.find_or_insert(list, |_| false);
            }
        }
    }
}

#[test]
fn lists_outlast_each_change_of_form() {
    let id = |index: usize| Id(4 * index as u32);
    let mut lists = Lists::default();
    let mut inserted = Vec::new();
    for (indexes, is_dense) in [(0..100, true), (5_000..5_001, false), (100..2_000, true)] {
        for index in indexes {
            lists
                .get_or_insert(List {
                    key: id(index),
                    last_row: index as u32,
                    ..List::VACANT
                })
                .len += 1;
            inserted.push(index);
        }
        assert_eq!(!lists.dense.is_empty(), is_dense);
        assert!(inserted.iter().all(|&index| {
            lists
                .get(id(index))
                .is_some_and(|list| list.last_row == index as u32)
        }));
        assert!(lists.get(id(4_000)).is_none() && lists.get(Id::NONE).is_none());
    }
}
