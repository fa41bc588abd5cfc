//! The table in which a [`Seek`](crate::eval::plan::Seek) looks solutions up.

use super::box_tree::BoxTree;
use super::keys::Keys;
use super::totals::Totals;
use crate::graph::Id;
use crate::value::{Family, Precision};
use aho_corasick::AhoCorasick;
use std::sync::OnceLock;

/// The solutions of a part of a body. The rows that agree on the keys are a group.
pub struct SeekTable {
    /// The values of each output, by row. The rows of a group lie side by side.
    pub columns: Vec<Vec<Id>>,
    /// Numbers the groups.
    pub keys: Keys,
    /// Where the rows of each group start, and then their number.
    pub starts: Vec<usize>,
    pub sortings: Vec<Sorted>,
    /// For each alternative of the search, if it comes to need one.
    pub trees: Vec<OnceLock<BoxTree>>,
    /// For each entry of the first sorting, the next one whose value comes from other terms.
    pub next_different: OnceLock<Vec<u32>>,
    /// For each aggregate that takes in ranges of an output.
    pub totals: OnceLock<Vec<Option<Totals>>>,
}

/// A list of the rows of a table.
#[derive(Clone, Copy)]
pub enum RowOrder {
    ByGroup,
    Sorting(usize),
    Tree(usize),
}

impl SeekTable {
    pub fn len(&self) -> usize {
        self.starts.last().copied().unwrap_or(0)
    }

    #[inline]
    pub fn row(&self, order: RowOrder, entry: usize) -> usize {
        match order {
            RowOrder::ByGroup => entry,
            RowOrder::Sorting(sorting) => self.sortings[sorting].entries[entry].row(),
            RowOrder::Tree(tree) => self.trees[tree].get().map_or(0, |tree| tree.row(entry)),
        }
    }

    /// The rows in the order to which the ranges of a [`Summary`](crate::eval::plan::Summary) refer.
    pub fn summarized_rows(&self) -> Vec<usize> {
        match self.sortings.first() {
            Some(sorted) => sorted.entries.iter().map(|entry| entry.row()).collect(),
            None => (0..self.len()).collect(),
        }
    }
}

/// The kinds of position, of which no two compare.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Class {
    Number,
    Time,
    Text,
    Name,
    Other,
}

/// What a table has of one class.
#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub enum Members {
    #[default]
    None,
    All(Family),
    Mixed,
}

impl Members {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            _ if self == other => self,
            _ => Self::Mixed,
        }
    }
}

/// A group, a class, a place and a row, from the highest bits down.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub struct Entry(pub u128);

impl Entry {
    pub const LAST_ROW: u32 = u32::MAX >> 1;

    pub fn new(group: u32, class: Class, place: u64, row: u32) -> Self {
        Self(
            u128::from(group) << 98
                | (class as u128) << 95
                | u128::from(place) << 31
                | u128::from(row),
        )
    }

    pub fn row(self) -> usize {
        (self.0 as u32 & Self::LAST_ROW) as usize
    }

    /// The number of its class.
    pub fn class(self) -> usize {
        (self.0 >> 95) as usize & 0b111
    }

    pub fn without_row(self) -> u128 {
        self.0 >> 31
    }
}

/// The rows of a table in the order of one computed value. A row whose value is an error has no entry.
pub struct Sorted {
    pub entries: Vec<Entry>,
    /// The last of each page of entries. They stay in cache, where the entries do not.
    pub fences: Vec<Entry>,
    /// If the order of strings matters, the distinct ones. Otherwise their places are hashes.
    pub texts: Option<Vec<Box<str>>>,
    pub precision: Precision,
    /// By class.
    pub members: [Members; 5],
    pub has_nan: bool,
    pub rows: usize,
    /// The entry of each row.
    pub ranks: OnceLock<Vec<u32>>,
    /// Finds all of `texts` in another text. `None` if they are too many for that.
    pub finder: OnceLock<Option<AhoCorasick>>,
}

impl Sorted {
    /// The rank of a row that has no entry.
    pub const NO_RANK: u32 = u32::MAX;

    pub fn ranks(&self) -> &[u32] {
        self.ranks.get_or_init(|| {
            let mut ranks = vec![Self::NO_RANK; self.rows];
            for (entry, rank) in self.entries.iter().zip(0..) {
                ranks[entry.row()] = rank;
            }
            ranks
        })
    }
}
