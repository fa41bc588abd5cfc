//! A table in the order of a computed value, and the rows that lie at some distance from another.

use super::batch::Batch;
use super::compute::for_each_position;
use super::context::Context;
use super::seek_table::{Class, Entry, Sorted};
use crate::diagnostic::Result;
use crate::eval::plan::{Probe, Sorting};
use crate::value::{Axis, Gap, Position, Precision, hash};
use rayon::prelude::*;
use std::ops::{Bound, Range, RangeBounds};

/// The entries between two fences.
const PAGE: usize = 16;

/// What some rows contribute. Strings wait with their rows until all are known.
#[derive(Default)]
struct Share {
    entries: Vec<Entry>,
    texts: Vec<(Box<str>, usize)>,
    has_class: [bool; 5],
    precision: Precision,
}

impl Share {
    /// Adds a row. Unless its texts must be ordered, a hash will do for each.
    fn add(&mut self, row: usize, group: u32, position: Position<'_>, is_ordered: bool) {
        let class = class(&position);
        self.has_class[class as usize] = true;
        let place = match position {
            Position::On(_, at, precision) => {
                self.precision = self.precision.max(precision);
                place(at)
            }
            Position::Text(text) if is_ordered => {
                self.texts.push((text.into(), row));
                return;
            }
            Position::Text(text) => hash(&text),
            Position::Name(hash) => hash,
            Position::Anywhere => 0,
        };
        self.entries
            .push(Entry::new(group, class, place, row as u32));
    }

    fn merge(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.texts.extend(other.texts);
        for (has_class, other_has_class) in self.has_class.iter_mut().zip(other.has_class) {
            *has_class |= other_has_class;
        }
        self.precision = self.precision.max(other.precision);
    }
}

/// Keeps the order of numbers.
fn place(at: f64) -> u64 {
    let bits = (at + 0.0).to_bits();
    if bits >> 63 == 1 {
        !bits
    } else {
        bits | 1 << 63
    }
}

fn class(position: &Position<'_>) -> Class {
    match position {
        Position::On(Axis::Numbers, ..) => Class::Number,
        Position::On(Axis::Time, ..) => Class::Time,
        Position::Text(_) => Class::Text,
        Position::Name(_) => Class::Name,
        Position::Anywhere => Class::Other,
    }
}

impl Sorted {
    /// `groups` has a number for each row of the batches.
    pub fn new(
        sorting: &Sorting<'_>,
        batches: &[(usize, Batch)],
        groups: &[u32],
        context: &Context<'_>,
    ) -> Result<Self> {
        let is_ordered = sorting.probes.iter().all(|probe| probe.gap != Gap::NONE);
        let share = |(start, batch): &(usize, Batch)| -> Result<_> {
            let mut share = Share::default();
            for_each_position(&sorting.value, batch, context, |row, position| {
                share.add(start + row, groups[start + row], position, is_ordered);
            })?;
            Ok(share)
        };
        // A worker holds a lock here, and while it waited for others it might take a task that needs that lock.
        let is_worker = rayon::current_thread_index().is_some();
        let shares: Result<Vec<_>> = if is_worker {
            batches.iter().map(share).collect()
        } else {
            batches.par_iter().map(share).collect()
        };

        let mut all = Share::default();
        for share in shares? {
            all.merge(share);
        }
        let Share {
            mut entries,
            texts: mut waiting,
            precision,
            has_class,
        } = all;
        waiting.sort_unstable();
        let mut texts = Vec::new();
        for (text, row) in waiting {
            if texts.last() != Some(&text) {
                texts.push(text);
            }
            entries.push(Entry::new(
                groups[row],
                Class::Text,
                place(texts.len() as f64 - 1.0),
                row as u32,
            ));
        }
        if is_worker {
            entries.sort_unstable();
        } else {
            entries.par_sort_unstable();
        }
        let fences = entries
            .chunks_exact(PAGE)
            .map(|page| page[PAGE - 1])
            .collect();
        Ok(Self {
            entries,
            fences,
            texts: is_ordered.then_some(texts),
            precision,
            has_class,
        })
    }

    pub fn row(&self, entry: usize) -> usize {
        self.entries[entry].row()
    }

    /// For each solution, the entries for which all probes may hold. One without a group has none.
    pub fn candidates(
        &self,
        probes: &[Probe<'_>],
        input: &Batch,
        groups: &[Option<u32>],
        context: &Context<'_>,
    ) -> Result<Vec<Range<usize>>> {
        // For each solution, the least and the greatest entry that it may match, and the number of probes that allow any.
        let mut spans = vec![(None, 0); input.len];
        let is_mixed = self.has_class.iter().filter(|&&has| has).count() > 1;
        for probe in probes {
            for_each_position(&probe.value, input, context, |row, position| {
                let class = class(&position);
                let can_subtract =
                    !is_mixed && self.has_class[class as usize] && class <= Class::Time;
                if !self.has_class[class as usize] && probe.gap != Gap::NONE
                    || probe.is_assigned && !can_subtract
                {
                    context.note_errors(self.entries.len());
                }
                let Some((group, [low, high])) = groups[row].zip(self.places(&position, probe.gap))
                else {
                    return;
                };
                let [low, high] = [
                    Entry::new(group, class, low, 0),
                    Entry::new(group, class, high, Entry::LAST_ROW),
                ];
                let (span, allowed) = &mut spans[row];
                *span = Some(span.map_or([low, high], |[least, most]: [Entry; 2]| {
                    [least.max(low), most.min(high)]
                }));
                *allowed += 1;
            })?;
        }
        let is_open = |&(_, allowed): &(_, usize)| allowed == probes.len();
        let bounds = spans.into_iter().flat_map(|span| {
            Some(span)
                .filter(is_open)
                .and_then(|(ends, _)| ends)
                .unwrap_or([Entry(0); 2])
        });
        Ok(self
            .search(&Vec::from_iter(bounds))
            .chunks(2)
            .map(|ends| ends[0]..ends[1].max(ends[0]))
            .collect())
    }

    /// How many entries are less than each bound.
    fn search(&self, bounds: &[Entry]) -> Vec<usize> {
        let mut found = vec![0; bounds.len()];
        advance(&mut found, bounds, &self.fences, self.fences.len());
        for page in found.iter_mut() {
            *page *= PAGE;
        }
        advance(&mut found, bounds, &self.entries, PAGE - 1);
        found
    }

    /// The first and the last.
    fn places(&self, position: &Position<'_>, gap: Gap) -> Option<[u64; 2]> {
        let (low, high) = match (position, &self.texts) {
            (&Position::On(_, at, precision), _) => gap.around(at, precision.max(self.precision)),
            (Position::Text(text), Some(texts)) => {
                let found = texts.binary_search_by(|other| (**other).cmp(text));
                gap.around(
                    found.map_or_else(|next| next as f64 - 0.5, |rank| rank as f64),
                    Precision::Exact,
                )
            }
            (Position::Text(text), None) if gap == Gap::NONE => return Some([hash(text); 2]),
            (&Position::Name(hash), _) => {
                return (gap.0, gap.1).contains(&0.0).then_some([hash; 2]);
            }
            (Position::Text(_) | Position::Anywhere, _) => (Bound::Unbounded, Bound::Unbounded),
        };
        let [low, high] =
            [(low, 0, 1), (high, u64::MAX, -1)].map(|(bound, end, inward)| match bound {
                Bound::Included(at) => place(at),
                Bound::Excluded(at) => place(at).saturating_add_signed(inward),
                Bound::Unbounded => end,
            });
        Some([low, high])
    }
}

/// Moves each start past those of the next `length` entries that are less than its bound. All searches
/// take each step together, so that their cache misses overlap.
fn advance(starts: &mut [usize], bounds: &[Entry], entries: &[Entry], mut length: usize) {
    while length > 0 {
        let step = length.div_ceil(2);
        for (start, bound) in starts.iter_mut().zip(bounds) {
            *start += usize::from(
                entries
                    .get(*start + step - 1)
                    .is_some_and(|entry| entry < bound),
            ) * step;
        }
        length -= step;
    }
}
