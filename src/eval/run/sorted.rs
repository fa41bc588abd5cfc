//! Makes the table for a seek: its rows by group, and in the order of each value that tests compare.

use super::batch::Batch;
use super::compute::for_each_value;
use super::context::Context;
use super::keys::Keys;
use super::seek_table::{Class, Entry, Members, SeekTable, Sorted};
use crate::diagnostic::Result;
use crate::eval::lower::{Operand, Slot};
use crate::eval::plan::{Seek, Sorting};
use crate::graph::Id;
use crate::value::{Axis, Family, Position, Precision, Value, hash};
use rayon::prelude::*;
use std::sync::OnceLock;

/// The entries between two fences.
pub const PAGE: usize = 16;

/// Collects the rows of a table.
pub struct TableMaker<'a> {
    seek: &'a Seek<'a>,
    /// The rows so far, if repeats are dropped.
    seen: Option<Keys>,
    keys: Keys,
    /// Each batch, with the group of each of its rows.
    batches: Vec<(Batch, Vec<u32>)>,
}

impl<'a> TableMaker<'a> {
    pub fn new(seek: &'a Seek<'a>, is_distinct: bool) -> Self {
        Self {
            seek,
            seen: is_distinct.then(Keys::default),
            keys: Keys::default(),
            batches: Vec::new(),
        }
    }

    pub fn add(&mut self, mut batch: Batch) {
        let operands = |slots: &'a [Slot]| slots.iter().copied().map(Operand::Slot);
        let mut ids = Vec::new();
        if let Some(seen) = &mut self.seen {
            let mut rows = Vec::from_iter(0..batch.len);
            rows.retain(|&row| {
                let columns = operands(&self.seek.keys).chain(operands(&self.seek.outputs));
                batch.read(columns, row, &mut ids);
                seen.insert(&ids).1
            });
            batch = batch.select(&rows);
        }
        let groups = if self.seek.keys.is_empty() {
            vec![self.keys.insert(&[]).0 as u32; batch.len]
        } else {
            let group = |row| {
                batch.read(operands(&self.seek.keys), row, &mut ids);
                self.keys.insert(&ids).0 as u32
            };
            (0..batch.len).map(group).collect()
        };
        self.batches.push((batch, groups));
    }

    pub fn finish(self, context: &Context<'_>) -> Result<SeekTable> {
        let mut starts = vec![0; self.keys.len() + 1];
        for &group in self.batches.iter().flat_map(|(_, groups)| groups) {
            starts[group as usize + 1] += 1;
        }
        for group in 0..self.keys.len() {
            starts[group + 1] += starts[group];
        }

        let len = starts[self.keys.len()];
        let mut next_rows = starts.clone();
        let mut columns = vec![vec![Id::NONE; len]; self.seek.outputs.len()];
        let mut pieces = Vec::new();
        for (batch, groups) in self.batches {
            let mut rows = Vec::with_capacity(batch.len);
            for &group in &groups {
                rows.push(next_rows[group as usize] as u32);
                next_rows[group as usize] += 1;
            }
            for (column, &slot) in columns.iter_mut().zip(&self.seek.outputs) {
                for (&row, &id) in rows.iter().zip(&batch.columns[slot]) {
                    column[row as usize] = id;
                }
            }
            pieces.push(Piece {
                batch,
                groups,
                rows,
            });
        }

        let search = self.seek.search.as_ref();
        let sortings = search.iter().flat_map(|search| &search.sortings);
        let alternatives = search.iter().flat_map(|search| &search.alternatives);
        Ok(SeekTable {
            columns,
            keys: self.keys,
            starts,
            sortings: sortings
                .map(|sorting| sort(sorting, &pieces, context))
                .collect::<Result<_>>()?,
            trees: alternatives.map(|_| OnceLock::new()).collect(),
            next_different: OnceLock::new(),
            totals: OnceLock::new(),
        })
    }
}

/// Some solutions, with the group and the row that each has in the table.
struct Piece {
    batch: Batch,
    groups: Vec<u32>,
    rows: Vec<u32>,
}

/// What some rows contribute to a sorting. Strings wait with their groups and rows until all are known.
#[derive(Default)]
struct Share {
    entries: Vec<Entry>,
    texts: Vec<(Box<str>, u32, u32)>,
    members: [Members; 5],
    has_nan: bool,
    precision: Precision,
}

impl Share {
    fn add(&mut self, group: u32, row: u32, value: Value<'_>, orders_texts: bool) {
        let member = Family::of(&value).map_or(Members::Mixed, Members::All);
        let position = Position::from(value);
        let class = class(&position);
        self.members[class as usize] = self.members[class as usize].and(member);
        self.has_nan |= position.is_nan();
        let place = match position {
            Position::On(_, at, precision) => {
                self.precision = self.precision.max(precision);
                place(at)
            }
            Position::Text(text) if orders_texts => {
                self.texts.push((text.into(), group, row));
                return;
            }
            Position::Text(text) => hash(&text),
            Position::Name(hash) => hash,
            Position::Anywhere => 0,
        };
        self.entries.push(Entry::new(group, class, place, row));
    }

    fn merge(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.texts.extend(other.texts);
        for (members, others) in self.members.iter_mut().zip(other.members) {
            *members = members.and(others);
        }
        self.has_nan |= other.has_nan;
        self.precision = self.precision.max(other.precision);
    }
}

/// Keeps the order of numbers.
pub fn place(at: f64) -> u64 {
    let bits = (at + 0.0).to_bits();
    if bits >> 63 == 1 {
        !bits
    } else {
        bits | 1 << 63
    }
}

pub fn class(position: &Position<'_>) -> Class {
    match position {
        Position::On(Axis::Numbers, ..) => Class::Number,
        Position::On(Axis::Time, ..) => Class::Time,
        Position::Text(_) => Class::Text,
        Position::Name(_) => Class::Name,
        Position::Anywhere => Class::Other,
    }
}

fn sort(sorting: &Sorting<'_>, pieces: &[Piece], context: &Context<'_>) -> Result<Sorted> {
    let share = |piece: &Piece| -> Result<_> {
        let mut share = Share::default();
        for_each_value(&sorting.value, &piece.batch, context, |row, value| {
            share.add(
                piece.groups[row],
                piece.rows[row],
                value,
                sorting.orders_texts,
            );
        })?;
        Ok(share)
    };
    // A worker holds a lock here, and while it waited for others it might take a task that needs that lock.
    let stays_here = rayon::current_thread_index().is_some() || pieces.len() == 1;
    let shares: Result<Vec<_>> = if stays_here {
        pieces.iter().map(share).collect()
    } else {
        pieces.par_iter().map(share).collect()
    };

    let mut all = Share::default();
    for share in shares? {
        all.merge(share);
    }
    let mut entries = all.entries;
    all.texts.sort_unstable();
    let mut texts = Vec::new();
    for (text, group, row) in all.texts {
        if texts.last() != Some(&text) {
            texts.push(text);
        }
        let rank = texts.len() - 1;
        entries.push(Entry::new(group, Class::Text, place(rank as f64), row));
    }
    if stays_here {
        entries.sort_unstable();
    } else {
        entries.par_sort_unstable();
    }
    Ok(Sorted {
        fences: entries
            .chunks_exact(PAGE)
            .map(|page| page[PAGE - 1])
            .collect(),
        entries,
        texts: sorting.orders_texts.then_some(texts),
        precision: all.precision,
        members: all.members,
        has_nan: all.has_nan,
        rows: pieces.iter().map(|piece| piece.batch.len).sum(),
        ranks: OnceLock::new(),
        finder: OnceLock::new(),
    })
}
