//! The table in which a join on values seeks.

use super::keys::Keys;
use crate::graph::Id;
use crate::value::Precision;

/// The solutions of one side of the join. They are found once, and sorted by each value that is compared.
pub struct SeekTable {
    /// The values of each output, by row.
    pub columns: Vec<Vec<Id>>,
    pub keys: Keys,
    pub sortings: Vec<Sorted>,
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

/// A group, a class, a place and a row, from the highest bits down. The group is the number of the
/// row's terms in the slots that are joined as usual.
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
}

/// The rows of a table in the order of one computed value.
pub struct Sorted {
    pub entries: Vec<Entry>,
    /// The last of each page of entries. They stay in cache, where the entries do not.
    pub fences: Vec<Entry>,
    /// If the order of strings matters, the distinct ones. Otherwise their places are hashes.
    pub texts: Option<Vec<Box<str>>>,
    pub precision: Precision,
    pub has_class: [bool; 5],
}
