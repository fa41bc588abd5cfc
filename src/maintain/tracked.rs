//! Sets that know how they differ from what they were at the last commit.

use crate::graph::{Change, Id, Renumbering, Triples};
use hashbrown::{HashMap, HashSet};
use std::hash::Hash;
use std::ops::Deref;

/// So many rows are indexed in the time that one is changed in place.
const ROWS_PER_CHANGE: usize = 8;

pub type Triple = [Id; 3];

/// Something that holds each of its items once.
pub trait Set {
    type Item: Copy + Hash + Ord;

    /// Adds or removes an item, and says whether that changed anything.
    fn change(&mut self, change: Change, item: Self::Item) -> bool;
}

impl Set for Triples {
    type Item = Triple;

    fn change(&mut self, change: Change, triple: Triple) -> bool {
        match change {
            Change::Addition => self.extend(&[triple]) > 0,
            Change::Removal => self.remove(triple),
        }
    }
}

impl<T: Copy + Hash + Ord> Set for HashSet<T> {
    type Item = T;

    fn change(&mut self, change: Change, item: T) -> bool {
        match change {
            Change::Addition => self.insert(item),
            Change::Removal => self.remove(&item),
        }
    }
}

/// A set, and its net changes. An item that has gone and come back is not among those.
pub struct Tracked<S: Set> {
    set: S,
    changes: HashMap<S::Item, Change>,
    /// The removals since it was last renumbered, each of which may leave a gap in an index.
    removals: usize,
    /// The set of the last commit, if another has taken its place as a whole.
    replaced: Option<S>,
}

impl<S: Set> Tracked<S> {
    pub fn new(set: S) -> Self {
        Self {
            set,
            changes: HashMap::new(),
            removals: 0,
            replaced: None,
        }
    }

    /// Says whether it changed anything.
    pub fn change(&mut self, change: Change, item: S::Item) -> bool {
        if !self.set.change(change, item) {
            return false;
        }
        self.removals += usize::from(change == Change::Removal);
        if self.changes.remove(&item).is_none() {
            self.changes.insert(item, change);
        }
        true
    }

    /// How an item differs from the last commit, if it does.
    pub fn change_of(&self, item: S::Item) -> Option<Change> {
        self.changes.get(&item).copied()
    }

    /// In an order that differs from run to run.
    pub fn changes(&self) -> impl Iterator<Item = (Change, S::Item)> {
        self.changes.iter().map(|(&item, &change)| (change, item))
    }

    /// The removals, and then the additions. The order of rows follows from this, and that of answers from the rows.
    pub fn changes_in_order(&self) -> Vec<(Change, S::Item)> {
        let mut changes = Vec::from_iter(self.changes());
        changes.sort_unstable();
        changes
    }

    pub fn commit(&mut self) {
        // Clearing would keep the memory of the largest change so far.
        self.changes = HashMap::new();
        self.replaced = None;
    }

    pub fn roll_back(&mut self) {
        if let Some(replaced) = self.replaced.take() {
            self.set = replaced;
        } else {
            for (change, item) in self.changes_in_order() {
                self.change(change.opposite(), item);
            }
        }
        self.commit();
    }

    pub fn removals(&self) -> usize {
        self.removals
    }

    /// For work that leaves the items as they are.
    pub fn untracked(&mut self) -> &mut S {
        &mut self.set
    }
}

impl Tracked<Triples> {
    /// Turns into other triples, as the only change since the last commit. It indexes the predicates that are searched.
    pub fn become_like(&mut self, mut other: Triples, is_searched: impl Fn(Id) -> bool + Sync) {
        debug_assert!(self.changes.is_empty());
        let removals = self
            .lacking_in(&other)
            .into_iter()
            .map(|triple| (triple, Change::Removal));
        let additions = other
            .lacking_in(self)
            .into_iter()
            .map(|triple| (triple, Change::Addition));
        if (removals.len() + additions.len()) * ROWS_PER_CHANGE < other.len() {
            for (triple, change) in removals.chain(additions) {
                self.change(change, triple);
            }
        } else {
            other.prepare_for_changes(is_searched);
            self.changes = removals.chain(additions).collect();
            self.replaced = Some(std::mem::replace(&mut self.set, other));
        }
    }

    /// Takes new ids, just after a commit. That leaves no gaps.
    pub fn renumber(&mut self, ids: &Renumbering) {
        self.set.renumber(ids);
        self.removals = 0;
    }

    /// Whether it had a triple at the last commit.
    pub fn had(&self, triple: Triple) -> bool {
        match self.change_of(triple) {
            Some(change) => change == Change::Removal,
            None => self.contains(triple),
        }
    }
}

impl<S: Set> Deref for Tracked<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.set
    }
}
