//! Solutions, column by column.

use crate::graph::Id;

/// Solutions that a stage makes before the next one takes over; few enough to stay in cache.
pub const BATCH: usize = 2048;

/// The number of a variable within its query.
pub type Slot = usize;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Operand {
    Constant(Id),
    Slot(Slot),
}

impl Operand {
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Slot(slot) => Some(slot),
            Self::Constant(_) => None,
        }
    }
}

pub struct Batch {
    pub len: usize,
    /// By slot. The column of a variable that is unbound, or no longer needed, is empty.
    pub columns: Vec<Vec<Id>>,
}

impl Batch {
    /// One solution that binds nothing.
    pub fn unit(slots: usize) -> Self {
        Self { len: 1, columns: vec![Vec::new(); slots] }
    }

    pub fn column(&self, operand: Operand) -> Column<'_> {
        match operand {
            Operand::Constant(id) => Column::Constant(id),
            Operand::Slot(slot) => Column::Values(&self.columns[slot]),
        }
    }

    pub fn row(&self, slots: &[Slot], row: usize) -> Vec<Id> {
        slots.iter().map(|&slot| self.columns[slot][row]).collect()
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
}

/// How far a stage has come in its input.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub row: usize,
    /// For a pattern whose predicate is unbound.
    pub relation: usize,
    /// Matches of this row that are already out.
    pub offset: usize,
}

impl Position {
    pub fn next_row(&mut self) {
        *self = Self { row: self.row + 1, ..Self::default() };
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
        Self { parents, values: Vec::new() }
    }

    /// The rows for which `extend` gives values.
    pub fn filter_map<const N: usize>(rows: usize, mut extend: impl FnMut(usize) -> Option<[Id; N]>) -> Self {
        let mut values = vec![Vec::new(); N];
        let push =
            |row| extend(row).map(|new| values.iter_mut().zip(new).for_each(|(column, id)| column.push(id))).is_some();
        Self { parents: Self::filter(rows, push).parents, values }
    }
}
