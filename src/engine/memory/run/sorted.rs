//! A table in the order of a computed value, and the rows that lie at some distance from another.

use super::batch::Batch;
use super::compute::for_each_position;
use super::context::Context;
use crate::diagnostic::Result;
use crate::engine::memory::plan::{Probe, Sorting};
use crate::value::{Axis, Gap, Position, Precision, hash};
use rayon::prelude::*;
use std::ops::{Bound, Range, RangeBounds};

/// The kinds of position, of which no two compare.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Class {
    Number,
    Time,
    Text,
    Name,
    Other,
}

/// Sorts by all its fields. `group` is the number of the row's terms in the slots that are joined as usual.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
struct Entry {
    group: u32,
    class: Class,
    place: u64,
    row: u32,
}

pub struct Sorted {
    entries: Vec<Entry>,
    /// If the order of strings matters, the distinct ones. Otherwise their places are hashes.
    texts: Option<Vec<Box<str>>>,
    precision: Precision,
    has_class: [bool; 5],
}

/// What some rows contribute. Until all strings are known, each waits with the number of its entry.
#[derive(Default)]
struct Share {
    entries: Vec<Entry>,
    texts: Vec<(Box<str>, usize)>,
    precision: Precision,
}

/// Keeps the order of numbers.
fn place(at: f64) -> u64 {
    let bits = (at + 0.0).to_bits();
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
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
                let class = class(&position);
                let place = match position {
                    Position::On(_, at, precision) => {
                        share.precision = share.precision.max(precision);
                        place(at)
                    }
                    Position::Text(text) if is_ordered => {
                        share.texts.push((text.into(), share.entries.len()));
                        0
                    }
                    Position::Text(text) => hash(&text),
                    Position::Name(hash) => hash,
                    Position::Anywhere => 0,
                };
                share.entries.push(Entry { group: groups[start + row], class, place, row: (start + row) as u32 });
            })?;
            Ok(share)
        };
        // A worker holds a lock here, and while it waited for others it might take a task that needs that lock.
        let is_worker = rayon::current_thread_index().is_some();
        let shares: Result<Vec<_>> =
            if is_worker { batches.iter().map(share).collect() } else { batches.par_iter().map(share).collect() };

        let mut all = Share::default();
        for share in shares? {
            all.texts.extend(share.texts.into_iter().map(|(text, entry)| (text, all.entries.len() + entry)));
            all.entries.extend(share.entries);
            all.precision = all.precision.max(share.precision);
        }
        let Share { mut entries, texts: mut waiting, precision } = all;
        waiting.sort_unstable();
        let mut texts = Vec::new();
        for (text, entry) in waiting {
            texts.extend((texts.last() != Some(&text)).then_some(text));
            entries[entry].place = place(texts.len() as f64 - 1.0);
        }
        if is_worker {
            entries.sort_unstable()
        } else {
            entries.par_sort_unstable()
        }
        let mut has_class = [false; 5];
        entries.iter().for_each(|entry| has_class[entry.class as usize] = true);
        Ok(Self { entries, texts: is_ordered.then_some(texts), precision, has_class })
    }

    pub fn row(&self, entry: usize) -> usize {
        self.entries[entry].row as usize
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
        for probe in probes {
            for_each_position(&probe.value, input, context, |row, position| {
                let class = class(&position);
                if !self.has_class[class as usize] && probe.gap != Gap::NONE {
                    context.inside_exists().count_errors(self.entries.len());
                }
                let Some((group, [low, high])) = groups[row].zip(self.places(&position, probe.gap)) else { return };
                let [low, high] = [(low, 0), (high, u32::MAX)].map(|(place, row)| Entry { group, class, place, row });
                let (span, allowed) = &mut spans[row];
                *span = Some(span.map_or([low, high], |[least, most]: [Entry; 2]| [least.max(low), most.min(high)]));
                *allowed += 1;
            })?;
        }
        let range = |(span, allowed): (Option<[Entry; 2]>, usize)| match span {
            Some([low, high]) if allowed == probes.len() && low <= high => {
                let start = self.entries.partition_point(|entry| *entry < low);
                let rest = &self.entries[start..];
                // Most ranges are short, so their end is looked for nearby first.
                let mut reach = std::iter::successors(Some(1), |&length| Some(2 * length));
                let near = reach.find(|&length| rest.get(length).is_none_or(|entry| *entry > high)).unwrap_or(0);
                start..start + rest[..near.min(rest.len())].partition_point(|entry| *entry <= high)
            }
            _ => 0..0,
        };
        Ok(spans.into_iter().map(range).collect())
    }

    /// The first and the last.
    fn places(&self, position: &Position<'_>, gap: Gap) -> Option<[u64; 2]> {
        let (low, high) = match (position, &self.texts) {
            (&Position::On(_, at, precision), _) => gap.around(at, precision.max(self.precision)),
            (Position::Text(text), Some(texts)) => {
                let found = texts.binary_search_by(|other| (**other).cmp(text));
                gap.around(found.map_or_else(|next| next as f64 - 0.5, |own| own as f64), Precision::Exact)
            }
            (Position::Text(text), None) if gap == Gap::NONE => return Some([hash(text); 2]),
            (&Position::Name(hash), _) => return (gap.0, gap.1).contains(&0.0).then_some([hash; 2]),
            (Position::Text(_) | Position::Anywhere, _) => (Bound::Unbounded, Bound::Unbounded),
        };
        let [low, high] = [(low, 0, 1), (high, u64::MAX, -1)].map(|(bound, end, inward)| match bound {
            Bound::Included(at) => place(at),
            Bound::Excluded(at) => place(at).saturating_add_signed(inward),
            Bound::Unbounded => end,
        });
        Some([low, high])
    }
}
