//! Hands what was found for one solution to all that agree with it.

use super::batch::{Batch, Extension};
use super::keys::Keys;
use crate::eval::lower::{Operand, Slot};
use crate::eval::plan::BATCH;

/// The rows of a batch, in groups that agree on some slots.
pub struct Repeats {
    /// Each as its group and its row, in order.
    members: Vec<(u32, u32)>,
    /// Where the members of each group start, and then their number.
    starts: Vec<usize>,
    /// Its parents are groups.
    found: Extension,
    handed_out: usize,
}

impl Repeats {
    pub fn new(batch: &Batch, slots: &[Slot]) -> Self {
        let mut groups = Keys::default();
        let mut key = Vec::new();
        let mut members = Vec::with_capacity(batch.len);
        for row in 0..batch.len {
            batch.read(slots.iter().copied().map(Operand::Slot), row, &mut key);
            members.push((groups.insert(&key).0 as u32, row as u32));
        }
        members.sort_unstable();
        let mut starts = vec![0];
        for group in members.chunk_by(|a, b| a.0 == b.0) {
            starts.push(starts[starts.len() - 1] + group.len());
        }
        Self {
            members,
            starts,
            found: Extension::default(),
            handed_out: 0,
        }
    }

    /// One row of each group.
    pub fn first_rows(&self) -> Vec<usize> {
        let starts = &self.starts[..self.starts.len() - 1];
        starts
            .iter()
            .map(|&start| self.members[start].1 as usize)
            .collect()
    }

    pub fn is_drained(&self) -> bool {
        self.handed_out == self.found.parents.len()
    }

    pub fn refill(&mut self, found: Extension) {
        self.found = found;
        self.handed_out = 0;
    }

    /// About a batch of what was found, with a copy for each member of its group.
    pub fn next(&mut self) -> Extension {
        let mut parents = Vec::new();
        let mut values = vec![Vec::new(); self.found.values.len()];
        while !self.is_drained() && parents.len() < BATCH {
            let group = self.found.parents[self.handed_out] as usize;
            let members = &self.members[self.starts[group]..self.starts[group + 1]];
            parents.extend(members.iter().map(|&(_, row)| row));
            for (copies, column) in values.iter_mut().zip(&self.found.values) {
                copies.resize(parents.len(), column[self.handed_out]);
            }
            self.handed_out += 1;
        }
        Extension { parents, values }
    }
}
