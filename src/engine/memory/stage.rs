//! One step of a plan, which turns a batch of solutions into others.

use super::batch::{Batch, Extension, Operand, Position, Slot};
use super::compute::Computation;
use super::context::Context;
use super::cursor::Cursor;
use super::group::Join;
use super::scan::{self, Lookup};
use crate::diagnostic::Result;
use crate::graph::Id;
use crate::sparql::View;
use hashbrown::HashSet;

pub struct Stage<'a> {
    pub operation: Operation<'a>,
    /// The slot for each output of the operation, if it is needed.
    pub writes: Vec<Option<Slot>>,
    /// The slots of the input that are still needed.
    pub keeps: Vec<Slot>,
    /// Whether one match for each input solution is enough.
    pub first_only: bool,
    pub expected_rows: f64,
    /// The position of the conjunct that it is for.
    pub conjunct: usize,
}

pub enum Operation<'a> {
    /// Matches a pattern of which some terms are given. Its outputs are the three terms.
    Match([Option<Operand>; 3], View),
    /// Gives the terms that all of the lookups give.
    Intersect(Vec<Lookup>),
    Join(Join<'a>),
    Same(Operand, Operand),
    /// Gives the parts of a triple term.
    Unpack(Operand),
    /// Gives the triple term with these parts, if the graph knows it.
    Pack([Operand; 3]),
    Test(&'a Computation),
    Bind(&'a Computation),
    /// The inner stages carry the number of each input row in `marker`.
    Absent {
        stages: Vec<Stage<'a>>,
        shared: Vec<Slot>,
        marker: Slot,
    },
    /// Drops solutions that agree on the slots that are kept.
    Distinct,
}

impl Operation<'_> {
    pub fn reads(&self) -> Vec<Slot> {
        let slots = |operands: &mut dyn Iterator<Item = Operand>| operands.filter_map(Operand::slot).collect();
        match self {
            Self::Match(given, _) => slots(&mut given.iter().flatten().copied()),
            Self::Intersect(lookups) => slots(&mut lookups.iter().map(|lookup| lookup.key)),
            Self::Join(join) => join.keys.clone(),
            Self::Same(a, b) => slots(&mut [*a, *b].into_iter()),
            Self::Unpack(term) => slots(&mut [*term].into_iter()),
            Self::Pack(parts) => slots(&mut parts.iter().copied()),
            Self::Test(computation) | Self::Bind(computation) => computation.slots(),
            Self::Absent { shared, .. } => shared.clone(),
            Self::Distinct => Vec::new(),
        }
    }
}

impl<'a> Stage<'a> {
    pub fn new(operation: Operation<'a>, writes: Vec<Option<Slot>>, expected_rows: f64, conjunct: usize) -> Self {
        Self { operation, writes, keeps: Vec::new(), first_only: false, expected_rows, conjunct }
    }

    /// Whether one solution may become several.
    pub fn multiplies(&self) -> bool {
        matches!(self.operation, Operation::Match(..) | Operation::Intersect(_) | Operation::Join(_))
            && self.writes.iter().any(Option::is_some)
    }

    /// Works on from `position`, until the input is used up or a batch is full.
    /// `seen` is the memory of a `Distinct` stage.
    pub fn advance(
        &self,
        input: &Batch,
        position: &mut Position,
        seen: &mut HashSet<Vec<Id>>,
        context: &Context<'_>,
    ) -> Result<Batch> {
        let Extension { parents, values } = match &self.operation {
            Operation::Match(given, view) => scan::matches(self, *given, *view, input, position, context),
            Operation::Intersect(lookups) => scan::intersect(lookups, self.first_only, input, position, context),
            Operation::Join(join) => join.advance(input, position),
            _ => {
                position.row = input.len;
                self.map(input, seen, context)?
            }
        };
        let mut columns = vec![Vec::new(); input.columns.len()];
        for &slot in &self.keeps {
            let column = &input.columns[slot];
            columns[slot] = parents.iter().map(|&row| column[row as usize]).collect();
        }
        for (slot, column) in self.writes.iter().zip(values) {
            if let Some(slot) = *slot {
                columns[slot] = column;
            }
        }
        Ok(Batch { len: parents.len(), columns })
    }

    /// The operations that give at most one solution for each.
    fn map(&self, input: &Batch, seen: &mut HashSet<Vec<Id>>, context: &Context<'_>) -> Result<Extension> {
        let rows = input.len;
        Ok(match &self.operation {
            Operation::Same(a, b) => {
                let (a, b) = (input.column(*a), input.column(*b));
                Extension::filter(rows, |row| a.get(row) == b.get(row))
            }
            Operation::Unpack(term) => {
                let (terms, column) = (context.terms(), input.column(*term));
                Extension::filter_map(rows, |row| terms.parts(column.get(row)))
            }
            Operation::Pack(parts) => {
                let (terms, parts) = (context.terms(), parts.map(|part| input.column(part)));
                Extension::filter_map(rows, |row| terms.find_triple(parts.map(|part| part.get(row))).map(|id| [id]))
            }
            Operation::Test(computation) | Operation::Bind(computation) => {
                let values = computation.evaluate(input, context)?;
                context.count_errors(values.iter().filter(|&&id| id == Id::NONE).count());
                match self.operation {
                    Operation::Test(_) => Extension::filter(rows, |row| values[row] == computation.true_id()),
                    _ => Extension::filter_map(rows, |row| (values[row] != Id::NONE).then_some([values[row]])),
                }
            }
            Operation::Absent { stages, shared, marker } => {
                let mut columns = vec![Vec::new(); input.columns.len()];
                shared.iter().for_each(|&slot| columns[slot].clone_from(&input.columns[slot]));
                columns[*marker] = (0..rows).map(Id::from_number).collect();
                let mut cursor = Cursor::new(Batch { len: rows, columns });
                let mut found = vec![false; rows];
                let context = context.ignoring_errors();
                while let Some(batch) =
                    cursor.next_unless(stages, &context, |batch, row| found[batch.columns[*marker][row].number()])?
                {
                    batch.columns[*marker].iter().for_each(|row| found[row.number()] = true);
                }
                Extension::filter(rows, |row| !found[row])
            }
            _ => {
                // Forgetting only lets duplicates through.
                if seen.len() > 1 << 18 {
                    seen.clear();
                }
                Extension::filter(rows, |row| seen.insert(input.row(&self.keeps, row)))
            }
        })
    }
}
