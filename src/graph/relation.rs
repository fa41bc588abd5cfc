//! The triples of one predicate.

use super::id::Id;
use super::index::{Index, LazyIndex, Side};
use super::renumbering::{Renumbering, trim};
use super::shareable::Shareable;
use super::table::{self, Entry, LOOKAHEAD, Table, hash};
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

/// A moment in the life of a graph. Every query that runs starts a new one.
pub type Epoch = u64;

/// The rows of one subject that are searched one by one.
const SHORT_RUN: usize = 16;

/// New rows are appended, so what was added between two epochs is a range of them.
pub struct Relation {
    pub predicate: Id,
    pairs: Shareable<Pairs>,
    /// Whether the subjects ascend while there is no table, as in many dumps. A repeated pair is then among the last rows.
    is_by_subject: bool,
    /// One for each epoch in which the relation grew, in order.
    growth: Vec<Growth>,
    indexes: [LazyIndex; 2],
    pub(super) has_unseen_rows: bool,
}

/// Copies of a graph share both parts or neither, since any copy may make the table, and makes it from its own rows.
#[derive(Clone, Default)]
struct Pairs {
    rows: Vec<[Id; 2]>,
    /// It is made when first needed.
    members: OnceLock<Table<Member>>,
}

/// Where the rows of one epoch start.
#[derive(Clone, Copy)]
struct Growth {
    epoch: Epoch,
    first_row: u32,
}

/// The rows that fit a pattern.
#[derive(Clone, Copy)]
pub enum Matches<'a> {
    /// Both sides were given.
    Present(bool),
    /// The terms on the side that was not given.
    Values(&'a [Id]),
    Rows(&'a [[Id; 2]]),
}

#[derive(Clone, Copy)]
struct Member {
    pair: [Id; 2],
    row: u32,
}

impl Entry for Member {
    const VACANT: Self = Self {
        pair: [Id::NONE; 2],
        row: 0,
    };

    #[inline]
    fn is_vacant(&self) -> bool {
        self.pair[0] == Id::NONE
    }

    #[inline]
    fn hash(&self) -> u64 {
        pair_hash(self.pair)
    }
}

#[inline]
fn pair_hash([subject, object]: [Id; 2]) -> u64 {
    hash(u64::from(subject.0) | u64::from(object.0) << 32)
}

/// A copy builds its own indexes. Plans depend on which there are, and the order of results on the plans.
impl Clone for Relation {
    fn clone(&self) -> Self {
        let pairs = self.pairs.clone();
        let growth = self.growth.clone();
        Self {
            pairs,
            growth,
            indexes: Default::default(),
            ..*self
        }
    }
}

impl Relation {
    pub(super) fn new(predicate: Id) -> Self {
        Self {
            predicate,
            pairs: Shareable::default(),
            is_by_subject: true,
            growth: Vec::new(),
            indexes: Default::default(),
            has_unseen_rows: false,
        }
    }

    pub(super) fn share(&mut self) {
        self.pairs.share();
    }

    #[inline]
    pub fn rows(&self) -> &[[Id; 2]] {
        &self.pairs.rows
    }

    #[inline]
    fn members(&self) -> &Table<Member> {
        self.pairs.members.get_or_init(|| {
            let mut members = Table::with_capacity(self.rows().len());
            for (pairs, first) in self.rows().chunks(LOOKAHEAD).zip((0..).step_by(LOOKAHEAD)) {
                members.warm(pairs.iter().copied().map(pair_hash));
                for (&pair, row) in pairs.iter().zip(first..) {
                    _ = members.find_or_insert(Member { pair, row }, |_| false);
                }
            }
            members
        })
    }

    /// Adds a pair, and says whether it was new. The indexes may lack it until [`reveal`](Self::reveal).
    #[inline]
    pub(super) fn insert(&mut self, pair: [Id; 2], epoch: Epoch) -> bool {
        let is_new = self.is_new_at_end(pair).unwrap_or_else(|| self.enter(pair));
        if is_new {
            self.note_growth(self.rows().len(), epoch);
            self.pairs.to_mut().rows.push(pair);
        }
        is_new
    }

    /// `None` unless the last rows tell, and there is no table to keep up.
    #[inline]
    fn is_new_at_end(&self, pair: [Id; 2]) -> Option<bool> {
        if !self.is_by_subject || self.pairs.members.get().is_some() {
            return None;
        }
        for (before, row) in self.rows().iter().rev().enumerate() {
            match row[0].index().cmp(&pair[0].index()) {
                Ordering::Less => break,
                Ordering::Equal if *row == pair => return Some(false),
                Ordering::Equal if before < SHORT_RUN => (),
                _ => return None,
            }
        }
        Some(true)
    }

    /// Enters a pair in the table as the next row, unless it is there.
    #[inline]
    fn enter(&mut self, pair: [Id; 2]) -> bool {
        let member = Member {
            pair,
            row: self.rows().len() as u32,
        };
        self.members();
        self.pairs
            .to_mut()
            .members
            .get_mut()
            .is_some_and(|members| {
                members
                    .find_or_insert(member, |stored| stored.pair == pair)
                    .1
            })
    }

    /// Removes a pair that is there. The last row takes its place, so the cost does not depend on the number of rows.
    ///
    /// That mixes the epochs, so all rows that are left then belong to the first.
    pub(super) fn remove(&mut self, pair: [Id; 2], row: u32) {
        for side in [Side::Subject, Side::Object] {
            self.indexes[side as usize].swap_remove(&self.pairs.rows, side, row as usize);
        }
        let Pairs { rows, members } = self.pairs.to_mut();
        rows.swap_remove(row as usize);
        if let Some(members) = members.get_mut() {
            members.remove(pair_hash(pair), |member| member.pair == pair);
            if let Some(&moved) = rows.get(row as usize)
                && let Some(member) =
                    members.find_mut(pair_hash(moved), |member| member.pair == moved)
            {
                member.row = row;
            }
        }
        self.is_by_subject = false;
        self.growth.clear();
        self.note_growth(0, 0);
    }

    /// Does now what would otherwise make the first change as slow as the relation is large.
    pub(super) fn prepare_for_changes(&mut self, is_searched: bool) {
        self.pairs.to_mut();
        self.members();
        if is_searched {
            for side in [Side::Subject, Side::Object] {
                self.indexes[side as usize].prepare_for_removals(&self.pairs.rows, side);
            }
        }
    }

    pub(super) fn renumber(&mut self, ids: &Renumbering) {
        self.predicate = ids.of(self.predicate);
        let Pairs { rows, members } = self.pairs.to_mut();
        ids.apply(rows.as_flattened_mut());
        trim(rows);
        if let Some(members) = members.get_mut() {
            members.refill(
                rows.iter()
                    .zip(0..rows.len() as u32)
                    .map(|(&pair, row)| Member { pair, row }),
            );
        }
        for index in &mut self.indexes {
            index.renumber(ids);
        }
    }

    /// Adds pairs that are known to be new and distinct, with no lookup.
    pub(super) fn append(&mut self, pairs: impl Iterator<Item = [Id; 2]>, epoch: Epoch) {
        self.is_by_subject = false;
        let Pairs { rows, members } = self.pairs.to_mut();
        members.take();
        let first_row = rows.len();
        // A `for` loop would step through nested iterators one pair at a time.
        pairs.for_each(|pair| rows.push(pair));
        if rows.len() > first_row {
            self.note_growth(first_row, epoch);
        }
    }

    #[inline]
    fn note_growth(&mut self, first_row: usize, epoch: Epoch) {
        if self.growth.last().is_none_or(|last| last.epoch < epoch) {
            let first_row = first_row as u32;
            self.growth.push(Growth { epoch, first_row });
        }
    }

    /// Makes the indexes take in the new rows before their next use.
    pub(super) fn reveal(&mut self) {
        self.has_unseen_rows = false;
        self.indexes.iter_mut().for_each(LazyIndex::outdate);
    }

    /// Prepares for looking up, or inserting, each pair in its relation.
    #[inline]
    pub fn warm<'a>(pairs: impl Iterator<Item = (&'a Self, [Id; 2])>) {
        let tables =
            pairs.filter_map(|(relation, pair)| Some((relation.pairs.members.get()?, pair)));
        table::warm(
            tables
                .filter(|(members, _)| members.is_large())
                .map(|(members, pair)| members.home(pair_hash(pair))),
        );
    }

    /// Prepares for looking up each term on one side of its relation.
    pub fn warm_indexes<'a>(terms: impl Iterator<Item = (&'a Self, Id)>, side: Side) {
        table::warm(terms.map(|(relation, term)| relation.index(side).home(term)));
    }

    #[inline]
    pub fn row_of(&self, pair: [Id; 2]) -> Option<u32> {
        self.members()
            .find(pair_hash(pair), |member| member.pair == pair)
            .map(|member| member.row)
    }

    /// The rows added in these epochs.
    pub fn range(&self, epochs: &Range<Epoch>) -> Range<u32> {
        self.length_before(epochs.start)..self.length_before(epochs.end)
    }

    /// The number of rows that earlier epochs than this one added.
    fn length_before(&self, epoch: Epoch) -> u32 {
        // Most ranges start at the beginning or reach to the present, and need no search.
        if epoch == 0 {
            return 0;
        }
        if self.growth.last().is_none_or(|last| last.epoch < epoch) {
            return self.rows().len() as u32;
        }
        let earlier = self.growth.partition_point(|growth| growth.epoch < epoch);
        self.growth[earlier].first_row
    }

    /// The epoch in which a row was added.
    pub fn epoch_of(&self, row: u32) -> Epoch {
        debug_assert!((row as usize) < self.rows().len());
        // The first growth starts at row 0, so at least one starts at or before `row`.
        let so_far = self
            .growth
            .partition_point(|growth| growth.first_row <= row);
        self.growth[so_far - 1].epoch
    }

    #[inline]
    pub fn index(&self, side: Side) -> &Index {
        self.indexes[side as usize].get(self.rows(), side)
    }

    /// How many rows the index on this side would have to take in before it could be used.
    pub fn unindexed(&self, side: Side) -> usize {
        self.rows().len() - self.indexes[side as usize].covered()
    }

    #[inline]
    pub fn matches(
        &self,
        subject: Option<Id>,
        object: Option<Id>,
        range: &Range<u32>,
    ) -> Matches<'_> {
        match (subject, object) {
            _ if range.is_empty() => Matches::Present(false),
            (Some(subject), Some(object)) => Matches::Present(
                self.row_of([subject, object])
                    .is_some_and(|row| range.contains(&row)),
            ),
            (Some(subject), None) => Matches::Values(self.index(Side::Subject).get(subject, range)),
            (None, Some(object)) => Matches::Values(self.index(Side::Object).get(object, range)),
            (None, None) => Matches::Rows(&self.rows()[range.start as usize..range.end as usize]),
        }
    }
}

impl Matches<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Present(present) => usize::from(*present),
            Self::Values(values) => values.len(),
            Self::Rows(rows) => rows.len(),
        }
    }
}
