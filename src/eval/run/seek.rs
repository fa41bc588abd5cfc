//! The join on values.

use super::batch::{Batch, Extension};
use super::context::Context;
use super::seek_table::SeekTable;
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, Seek};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// The candidates of one solution that are yet to be given.
struct Waiting {
    row: usize,
    sorting: usize,
    entries: Range<usize>,
    /// How many it gives in its next turn.
    share: usize,
}

/// A batch on its way through the join.
pub struct Seeking {
    table: Arc<SeekTable>,
    waiting: VecDeque<Waiting>,
}

impl Seeking {
    pub fn new(
        seek: &Seek<'_>,
        table: Arc<SeekTable>,
        input: &Batch,
        context: &Context<'_>,
    ) -> Result<Self> {
        let mut key = Vec::new();
        let group = |row| {
            input.read(seek.keys.iter().copied().map(Operand::Slot), row, &mut key);
            table.keys.find(&key).map(|number| number as u32)
        };
        let groups: Vec<_> = (0..input.len).map(group).collect();
        // Where one match settles a solution, each gives few candidates at first.
        let share = if context.is_inside_exists() { 1 } else { BATCH };
        let mut waiting: Vec<_> = (0..input.len)
            .map(|row| Waiting {
                row,
                sorting: 0,
                entries: 0..usize::MAX,
                share,
            })
            .collect();
        for (number, (sorted, sorting)) in table.sortings.iter().zip(&seek.sortings).enumerate() {
            for (seeker, entries) in waiting.iter_mut().zip(sorted.candidates(
                &sorting.probes,
                input,
                &groups,
                context,
            )?) {
                if entries.len() < seeker.entries.len() {
                    seeker.sorting = number;
                    seeker.entries = entries;
                }
            }
        }
        Ok(Self {
            table,
            waiting: waiting
                .into_iter()
                .filter(|seeker| !seeker.entries.is_empty())
                .collect(),
        })
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Gives each solution one turn at most, so that it can be settled before its next.
    pub fn next(&mut self, is_settled: impl Fn(usize) -> bool) -> Extension {
        let mut parents = Vec::new();
        let mut rows = Vec::new();
        for _ in 0..self.waiting.len() {
            let Some(mut seeker) = self
                .waiting
                .pop_front()
                .filter(|seeker| !is_settled(seeker.row))
            else {
                continue;
            };
            let sorted = &self.table.sortings[seeker.sorting];
            rows.extend(
                seeker
                    .entries
                    .by_ref()
                    .take(seeker.share)
                    .map(|entry| sorted.row(entry)),
            );
            parents.resize(rows.len(), seeker.row as u32);
            if !seeker.entries.is_empty() {
                self.waiting.push_back(Waiting {
                    share: BATCH.min(2 * seeker.share),
                    ..seeker
                });
            }
            if rows.len() >= BATCH {
                break;
            }
        }
        let values = self
            .table
            .columns
            .iter()
            .map(|column| rows.iter().map(|&row| column[row]).collect());
        Extension {
            parents,
            values: values.collect(),
        }
    }
}
