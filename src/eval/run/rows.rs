//! A finished table, and the hash join with it.

use super::batch::{Batch, Extension, Position};
use super::keys::Keys;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, Join};
use crate::graph::Id;
use std::ops::Range;

/// The rows of a table, with those of each key side by side, and otherwise in their order.
pub struct Rows {
    columns: Vec<Vec<Id>>,
    keys: Keys,
    /// Where the rows of each key start, and then their number.
    starts: Vec<usize>,
    /// The rows that were left out, since they lack a value that is required.
    pub incomplete: usize,
}

impl Rows {
    /// The columns of `table` are those of the join, in order.
    pub fn new(table: &Batch, join: &Join<'_>) -> Self {
        let is_complete = |&row: &usize| {
            table
                .columns
                .iter()
                .zip(join.columns)
                .all(|(ids, column)| !column.is_required || ids[row] != Id::NONE)
        };
        let mut keys = Keys::default();
        let mut key = Vec::new();
        let mut rows = Vec::new();
        for row in (0..table.len).filter(is_complete) {
            table.read(join.keys.iter().copied().map(Operand::Slot), row, &mut key);
            rows.push((keys.insert(&key).0, row));
        }
        rows.sort_unstable();
        let starts = (0..=keys.len())
            .map(|number| rows.partition_point(|&(row_group, _)| row_group < number))
            .collect();
        let columns = table
            .columns
            .iter()
            .map(|ids| rows.iter().map(|&(_, row)| ids[row]).collect())
            .collect();
        Self {
            columns,
            keys,
            starts,
            incomplete: table.len - rows.len(),
        }
    }

    fn with_key(&self, key: &[Id]) -> Range<usize> {
        self.keys
            .find(key)
            .map_or(0..0, |number| self.starts[number]..self.starts[number + 1])
    }

    /// Joins the input from `position` up to the row `end`, or until `output` is a full batch.
    pub fn join(
        &self,
        join: &Join<'_>,
        first_only: bool,
        input: &Batch,
        position: &mut Position,
        end: usize,
        output: &mut Extension,
    ) {
        let mut key = Vec::new();
        while position.row < end && output.parents.len() < BATCH {
            input.read(
                join.keys
                    .iter()
                    .map(|&column| Operand::Slot(join.columns[column].slot)),
                position.row,
                &mut key,
            );
            let all = self.with_key(&key);
            let start = all.start + position.offset;
            let part = start..all.end.min(start + if first_only { 1 } else { BATCH });
            output
                .parents
                .extend(std::iter::repeat_n(position.row as u32, part.len()));
            for (values, column) in output.values.iter_mut().zip(&self.columns) {
                values.extend_from_slice(&column[part.clone()]);
            }
            position.offset += part.len();
            if first_only || part.end == all.end {
                position.next_row();
            }
        }
    }
}
