//! Gives each solution its candidates from a table, a few at a time.

use super::barrier::cut_short;
use super::batch::{Batch, Extension};
use super::candidates::{Run, candidates};
use super::context::Context;
use super::probes::Seekers;
use super::seek_table::SeekTable;
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, Nested, Seek};
use crate::graph::Id;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// The candidates of one solution that are yet to be given.
struct Waiting {
    seeker: usize,
    runs: Range<usize>,
    /// How many it gives in its next turn.
    share: usize,
}

/// A batch on its way through a seek.
pub struct Seeking {
    table: Arc<SeekTable>,
    /// The query does not see the later rows of the table.
    visible_rows: usize,
    runs: Vec<Run>,
    /// If the seek gives ranges: for each solution, entries that all fare alike.
    alike: Option<Vec<Range<usize>>>,
    waiting: VecDeque<Waiting>,
}

impl Seeking {
    /// `have_solutions` runs nested stages on a batch.
    pub fn new(
        seek: &Seek<'_>,
        (table, visible_rows): (Arc<SeekTable>, usize),
        input: &Batch,
        context: &Context<'_>,
        have_solutions: impl Fn(&Nested<'_>, &Batch) -> Result<Vec<bool>>,
    ) -> Result<Self> {
        let mut key = Vec::new();
        let group = |row| {
            input.read(seek.keys.iter().copied().map(Operand::Slot), row, &mut key);
            table.keys.find(&key).map(|number| number as u32)
        };
        let groups: Vec<_> = (0..input.len).map(group).collect();
        let seekers = Seekers {
            input,
            groups: &groups,
            context,
        };
        let mut runs = candidates(&table, seek.search.as_ref(), seek.counts_solutions, seekers)?;
        if let Some(barrier) = &seek.barrier {
            let are_ruled_out = |trial: &Batch| have_solutions(&barrier.nested, trial);
            cut_short(
                &mut runs,
                (barrier, &seek.outputs),
                &table,
                input,
                are_ruled_out,
            )?;
        }
        let alike = match table.sortings.first() {
            _ if !seek.gives_ranges => None,
            Some(sorted) => {
                table
                    .next_different
                    .get_or_init(|| next_different(seek, &table));
                Some(sorted.alike(&Vec::from_iter(seek.probes()), seekers)?)
            }
            None => Some(vec![0..table.len(); input.len]),
        };

        // Where one match settles a solution, each gives few candidates at first.
        let share = if context.stops_at_first_match() {
            1
        } else {
            BATCH
        };
        let mut waiting = VecDeque::new();
        let mut start = 0;
        for its_runs in runs.chunk_by(|a, b| a.seeker == b.seeker) {
            let end = start + its_runs.len();
            waiting.push_back(Waiting {
                seeker: its_runs[0].seeker,
                runs: start..end,
                share,
            });
            start = end;
        }
        Ok(Self {
            table,
            visible_rows,
            runs,
            alike,
            waiting,
        })
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Gives each solution one turn at most, so that it can be settled before its next.
    pub fn next(&mut self, is_settled: impl Fn(usize) -> bool) -> Extension {
        let mut parents = Vec::new();
        let mut rows = Vec::new();
        let mut ranges = [Vec::new(), Vec::new()];
        for _ in 0..self.waiting.len() {
            let Some(mut turn) = self
                .waiting
                .pop_front()
                .filter(|turn| !is_settled(turn.seeker))
            else {
                continue;
            };
            let full = rows.len() + turn.share;
            while rows.len() < full && !turn.runs.is_empty() {
                let Run { order, entries, .. } = &mut self.runs[turn.runs.start];
                if let Some(alike) = &self.alike {
                    let end = end_of_alike(entries.start, &alike[turn.seeker], &self.table)
                        .min(entries.end);
                    rows.push(self.table.row(*order, entries.start));
                    ranges[0].push(Id::from_number(entries.start));
                    ranges[1].push(Id::from_number(end - entries.start));
                    entries.start = end;
                } else {
                    let taken = entries.by_ref().take(full - rows.len());
                    let taken = taken.map(|entry| self.table.row(*order, entry));
                    rows.extend(taken.filter(|&row| row < self.visible_rows));
                }
                turn.runs.start += usize::from(Range::is_empty(entries));
            }
            parents.resize(rows.len(), turn.seeker as u32);
            if !turn.runs.is_empty() {
                turn.share = BATCH.min(2 * turn.share);
                self.waiting.push_back(turn);
            }
            if rows.len() >= BATCH {
                break;
            }
        }
        let columns = self.table.columns.iter();
        let mut values =
            Vec::from_iter(columns.map(|column| rows.iter().map(|&row| column[row]).collect()));
        values.extend(ranges);
        Extension { parents, values }
    }
}

/// The first entry that may fare otherwise than this one.
fn end_of_alike(entry: usize, alike: &Range<usize>, table: &SeekTable) -> usize {
    match table.next_different.get() {
        Some(next_different) if !alike.contains(&entry) => next_different[entry] as usize,
        _ => alike.end,
    }
}

/// Near a bound, rounding may treat equal values differently. But rows with the same terms always fare alike.
fn next_different(seek: &Seek<'_>, table: &SeekTable) -> Vec<u32> {
    let sortings = seek.search.iter().flat_map(|search| &search.sortings);
    let inputs = Vec::from_iter(sortings.flat_map(|sorting| &sorting.value.inputs));
    let mut columns = Vec::from_iter(seek.outputs.iter().zip(&table.columns));
    columns.retain(|&(&slot, _)| inputs.contains(&&Operand::Slot(slot)));
    let mut ends = Vec::new();
    let entries = &table.sortings[0].entries;
    for same in entries.chunk_by(|a, b| {
        columns
            .iter()
            .all(|(_, column)| column[a.row()] == column[b.row()])
    }) {
        let end = ends.len() + same.len();
        ends.resize(end, end as u32);
    }
    ends
}
