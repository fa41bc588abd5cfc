//! The join on values.

use super::batch::{Batch, Extension};
use super::context::Context;
use super::cursor::Cursor;
use super::keys::Keys;
use super::sorted::Sorted;
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, Operation, Seek, Stage};
use crate::graph::Id;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, PoisonError};

pub struct SeekTable {
    /// Those of the outputs.
    columns: Vec<Vec<Id>>,
    keys: Keys,
    sortings: Vec<Sorted>,
}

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

/// Makes the tables of some stages on all threads, which a stage that needs one could not.
pub fn prepare_seeks(stages: &[Stage<'_>], context: &Context<'_>) -> Result<()> {
    stages.iter().try_for_each(|stage| match &stage.operation {
        Operation::Seek(seek) => table(seek, context).map(drop),
        Operation::Exists(nested, _) => prepare_seeks(&nested.stages, &context.inside_exists()),
        _ => Ok(()),
    })
}

fn table(seek: &Seek<'_>, context: &Context<'_>) -> Result<Arc<SeekTable>> {
    let mut known = context.scratch.seeks[seek.number].lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(table) = &*known {
        return Ok(Arc::clone(table));
    }
    let (mut cursor, mut batches) = (Cursor::new(Batch::unit(context.scratch.slots)), Vec::new());
    let (mut columns, mut keys) = (vec![Vec::new(); seek.outputs.len()], Keys::default());
    let (mut groups, mut key) = (Vec::new(), Vec::new());
    while let Some(batch) = cursor.next(&seek.stages, context)? {
        let start = groups.len();
        for row in 0..batch.len {
            batch.read(seek.keys.iter().copied().map(Operand::Slot), row, &mut key);
            groups.push(if key.is_empty() && start + row > 0 { 0 } else { keys.insert(&key).0 as u32 });
        }
        columns.iter_mut().zip(&seek.outputs).for_each(|(column, &slot)| column.extend(&batch.columns[slot]));
        batches.push((start, batch));
    }
    let sortings = seek.sortings.iter().map(|sorting| Sorted::new(sorting, &batches, &groups, context));
    let table = SeekTable { columns, keys, sortings: sortings.collect::<Result<_>>()? };
    Ok(Arc::clone(known.insert(Arc::new(table))))
}

impl Seeking {
    pub fn new(seek: &Seek<'_>, input: &Batch, context: &Context<'_>) -> Result<Self> {
        let (table, mut key) = (table(seek, context)?, Vec::new());
        let group = |row| {
            input.read(seek.keys.iter().copied().map(Operand::Slot), row, &mut key);
            table.keys.find(&key).map(|number| number as u32)
        };
        let groups: Vec<_> = (0..input.len).map(group).collect();
        // Where one match settles a solution, each gives few candidates at first.
        let share = if context.is_inside_exists() { 1 } else { BATCH };
        let mut waiting: Vec<_> =
            (0..input.len).map(|row| Waiting { row, sorting: 0, entries: 0..usize::MAX, share }).collect();
        for (number, (sorted, sorting)) in table.sortings.iter().zip(&seek.sortings).enumerate() {
            for (own, entries) in waiting.iter_mut().zip(sorted.candidates(&sorting.probes, input, &groups, context)?) {
                if entries.len() < own.entries.len() {
                    (own.sorting, own.entries) = (number, entries);
                }
            }
        }
        Ok(Self { table, waiting: waiting.into_iter().filter(|own| !own.entries.is_empty()).collect() })
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Gives each solution one turn at most, so that it can be settled before its next.
    pub fn next(&mut self, is_settled: impl Fn(usize) -> bool) -> Extension {
        let (mut parents, mut rows) = (Vec::new(), Vec::new());
        for _ in 0..self.waiting.len() {
            let Some(mut own) = self.waiting.pop_front().filter(|own| !is_settled(own.row)) else { continue };
            let sorted = &self.table.sortings[own.sorting];
            rows.extend(own.entries.by_ref().take(own.share).map(|entry| sorted.row(entry)));
            parents.resize(rows.len(), own.row as u32);
            if !own.entries.is_empty() {
                self.waiting.push_back(Waiting { share: BATCH.min(2 * own.share), ..own });
            }
            if rows.len() >= BATCH {
                break;
            }
        }
        let values = self.table.columns.iter().map(|column| rows.iter().map(|&row| column[row]).collect());
        Extension { parents, values: values.collect() }
    }
}
