//! Solutions, column by column.

use crate::eval::lower::{Operand, Slot};
use crate::graph::Id;

pub struct Batch {
    pub len: usize,
    /// By slot. The column of a slot that is not filled, or no longer needed, is empty.
    pub columns: Vec<Vec<Id>>,
}

impl Batch {
    /// One solution that binds nothing.
    pub fn unit(slots: usize) -> Self {
        Self {
            len: 1,
            columns: vec![Vec::new(); slots],
        }
    }

    pub fn column(&self, operand: Operand) -> Column<'_> {
        match operand {
            Operand::Constant(id) => Column::Constant(id),
            Operand::Slot(slot) => Column::Values(&self.columns[slot]),
        }
    }

    pub fn ids(&self, operand: Operand) -> Vec<Id> {
        match operand {
            Operand::Constant(id) => vec![id; self.len],
            Operand::Slot(slot) => self.columns[slot].clone(),
        }
    }

    /// Puts the values of some operands in one solution into `key`.
    pub fn read(&self, operands: impl IntoIterator<Item = Operand>, row: usize, key: &mut Vec<Id>) {
        key.clear();
        key.extend(
            operands
                .into_iter()
                .map(|operand| self.column(operand).get(row)),
        );
    }

    /// Some of its solutions, in the given order.
    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |column: &Vec<Id>| {
            rows.iter()
                .filter_map(|&row| column.get(row).copied())
                .collect()
        };
        Self {
            len: rows.len(),
            columns: self.columns.iter().map(select).collect(),
        }
    }

    pub fn append(&mut self, other: &Self) {
        self.len += other.len;
        for (column, more) in self.columns.iter_mut().zip(&other.columns) {
            column.extend_from_slice(more);
        }
    }

    /// One solution that has these values.
    pub fn given(slots: usize, values: impl IntoIterator<Item = (Slot, Id)>) -> Self {
        let mut batch = Self::unit(slots);
        for (slot, id) in values {
            batch.columns[slot] = vec![id];
        }
        batch
    }
}

#[derive(Clone, Copy)]
pub enum Column<'a> {
    Constant(Id),
    Values(&'a [Id]),
}

impl Column<'_> {
    #[inline]
    pub fn get(self, row: usize) -> Id {
        match self {
            Self::Constant(id) => id,
            Self::Values(values) => values[row],
        }
    }

    /// `None` where it is unbound.
    #[inline]
    pub fn bound(self, row: usize) -> Option<Id> {
        Some(self.get(row)).filter(|&id| id != Id::NONE)
    }
}

/// How far a stage has come in its input.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub row: usize,
    /// The relation of a pattern whose predicate is unbound, or the start of a path whose ends are.
    pub source: usize,
    /// Matches of this row that are already out.
    pub offset: usize,
}

impl Position {
    pub fn next_row(&mut self) {
        *self = Self {
            row: self.row + 1,
            ..Self::default()
        };
    }
}

/// What a stage made of a part of its input: for each new solution, its input row and its new values.
#[derive(Default)]
pub struct Extension {
    pub parents: Vec<u32>,
    pub values: Vec<Vec<Id>>,
}

impl Extension {
    /// The rows for which `keep` holds.
    pub fn filter(rows: usize, mut keep: impl FnMut(usize) -> bool) -> Self {
        let mut parents = Vec::with_capacity(rows);
        parents.extend((0..rows as u32).filter(|&row| keep(row as usize)));
        Self {
            parents,
            values: Vec::new(),
        }
    }

    /// The rows for which `extend` gives values.
    pub fn filter_map<const N: usize>(
        rows: usize,
        mut extend: impl FnMut(usize) -> Option<[Id; N]>,
    ) -> Self {
        let mut extension = Self {
            parents: Vec::with_capacity(rows),
            values: vec![Vec::with_capacity(rows); N],
        };
        for row in 0..rows {
            if let Some(new) = extend(row) {
                extension.parents.push(row as u32);
                for (column, id) in extension.values.iter_mut().zip(new) {
                    column.push(id);
                }
            }
        }
        extension
    }
}
