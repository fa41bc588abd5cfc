//! Grouping and aggregates.

use super::batch::Batch;
use super::context::Context;
use super::keys::Keys;
use super::seek_table::SeekTable;
use super::terms::NewTerms;
use super::totals::Totals;
use crate::algebra::AggregateFunction;
use crate::diagnostic::{Error, Result};
use crate::eval::lower::{Aggregate, Operand};
use crate::eval::plan::Summary;
use crate::graph::{Id, LOOKAHEAD};
use crate::value::{Accumulator, Failure, Value};
use std::ops::Range;
use std::sync::{Arc, PoisonError};

/// Collects the solutions of a subquery into groups, in the order in which their first members come.
pub struct Groups<'a> {
    keys: &'a [Operand],
    numbers: Keys,
    /// The values of each key, by group.
    columns: Vec<Vec<Id>>,
    tallies: Vec<Tally<'a>>,
    summary: Option<&'a Summary>,
}

/// One aggregate, for all groups.
struct Tally<'a> {
    aggregate: &'a Aggregate,
    /// For `DISTINCT`: the number of a group, with arguments that it has had.
    seen: Keys,
    /// A count has no need of values, and the other aggregates have none of counts.
    counts: Vec<i64>,
    accumulators: Vec<Accumulator>,
}

impl<'a> Groups<'a> {
    pub fn new(
        keys: &'a [Operand],
        aggregates: &'a [Aggregate],
        summary: Option<&'a Summary>,
    ) -> Self {
        let tally = |aggregate| Tally {
            aggregate,
            seen: Keys::default(),
            counts: Vec::new(),
            accumulators: Vec::new(),
        };
        let mut numbers = Keys::default();
        // Without keys there is one group, even an empty one.
        if keys.is_empty() {
            numbers.insert(&[]);
        }
        Self {
            keys,
            numbers,
            columns: vec![Vec::new(); keys.len()],
            tallies: aggregates.iter().map(tally).collect(),
            summary,
        }
    }

    pub fn add(&mut self, batch: &Batch, context: &Context<'_>) -> Result<()> {
        let mut key = Vec::new();
        let mut groups = Vec::with_capacity(batch.len);
        for row in 0..batch.len {
            batch.read(self.keys.iter().copied(), row, &mut key);
            let (group, is_new) = self.numbers.insert(&key);
            if is_new {
                for (column, &id) in self.columns.iter_mut().zip(&key) {
                    column.push(id);
                }
            }
            groups.push(group);
        }
        for tally in &mut self.tallies {
            tally.resize(self.numbers.len());
        }
        let Some(summary) = self.summary else {
            for tally in &mut self.tallies {
                tally.add(batch, &groups, |_| 1, context);
            }
            return Ok(());
        };

        let table = table_of(summary, context)?;
        let totals = table.totals.get_or_init(|| {
            let tallies = self.tallies.iter();
            tallies
                .map(|tally| totals(tally.aggregate, summary, &table, context))
                .collect()
        });
        let [starts, lengths] = summary.range.map(|slot| &batch.columns[slot]);
        let range = |row: usize| starts[row].number()..starts[row].number() + lengths[row].number();
        for (tally, totals) in self.tallies.iter_mut().zip(totals) {
            match totals {
                Some(totals) => tally.add_ranges(totals, &groups, range),
                None => tally.add(batch, &groups, |row| range(row).len(), context),
            }
        }
        Ok(())
    }

    /// The table of the keys and then the aggregates, which are unbound where they fail.
    pub fn finish(mut self, context: &Context<'_>) -> Result<Batch> {
        let len = self.numbers.len();
        for mut tally in self.tallies {
            tally.resize(len);
            self.columns.push(tally.finish(len, context)?);
        }
        Ok(Batch {
            len,
            columns: self.columns,
        })
    }
}

fn table_of(summary: &Summary, context: &Context<'_>) -> Result<Arc<SeekTable>> {
    let known = context.scratch.seeks[summary.seek].lock();
    let table = known.unwrap_or_else(PoisonError::into_inner).clone();
    table.ok_or_else(|| Error::internal("a range is of no table"))
}

/// `None` unless the argument is a column of the table.
fn totals(
    aggregate: &Aggregate,
    summary: &Summary,
    table: &SeekTable,
    context: &Context<'_>,
) -> Option<Totals> {
    let function = aggregate.function.as_ref()?;
    let argument = aggregate.arguments[0].slot()?;
    let column = &table.columns[summary.columns.iter().position(|&slot| slot == argument)?];
    let terms = context.terms();
    let rows = table.summarized_rows().into_iter();
    Some(Totals::new(
        function,
        rows.map(|row| terms.value(column[row])),
    ))
}

impl<'a> Tally<'a> {
    /// `None` for a count.
    fn function(&self) -> Option<&'a AggregateFunction> {
        self.aggregate
            .function
            .as_ref()
            .filter(|&function| *function != AggregateFunction::Count)
    }

    fn resize(&mut self, groups: usize) {
        match self.function() {
            Some(_) => self.accumulators.resize_with(groups, Accumulator::default),
            None => self.counts.resize(groups, 0),
        }
    }

    fn add_ranges(
        &mut self,
        totals: &Totals,
        groups: &[usize],
        range: impl Fn(usize) -> Range<usize>,
    ) {
        for (row, &group) in groups.iter().enumerate() {
            if let Some(function) = self.function() {
                totals.add_to(&mut self.accumulators[group], function, range(row));
            } else {
                let mut values = Accumulator::default();
                totals.add_to(&mut values, &AggregateFunction::Count, range(row));
                self.counts[group] += values.count();
            }
        }
    }

    /// Each solution counts as many `times` as the rows that it stands for.
    fn add(
        &mut self,
        batch: &Batch,
        groups: &[usize],
        times: impl Fn(usize) -> usize,
        context: &Context<'_>,
    ) {
        let Aggregate {
            function,
            arguments,
            is_distinct,
        } = self.aggregate;
        let terms = context.terms();
        let mut ids = Vec::new();
        for (row, &group) in groups.iter().enumerate() {
            if row % LOOKAHEAD == 0 && self.function().is_some() {
                terms.warm(
                    (row..batch.len.min(row + LOOKAHEAD))
                        .map(|row| batch.column(arguments[0]).get(row)),
                );
            }
            batch.read(arguments.iter().copied(), row, &mut ids);
            if *is_distinct {
                ids.push(Id::from_number(group));
                if !self.seen.insert(&ids).1 {
                    continue;
                }
            }
            let times = if *is_distinct { 1 } else { times(row) };
            match self.function() {
                Some(function) => {
                    self.accumulators[group].add_repeated(function, terms.value(ids[0]), times);
                }
                None if function.is_none() || ids[0] != Id::NONE => {
                    self.counts[group] += times as i64;
                }
                None => (),
            }
        }
    }

    fn finish(self, groups: usize, context: &Context<'_>) -> Result<Vec<Id>> {
        let mut terms = context.terms_mut();
        let mut new = NewTerms::default();
        if let Some(function) = self.function() {
            for (group, accumulator) in self.accumulators.into_iter().enumerate() {
                if let Some(value) = Failure::recover(accumulator.finish(function))? {
                    new.push(group, value, &terms)?;
                }
            }
        }
        for (group, &count) in self.counts.iter().enumerate() {
            new.push(group, Value::from(count), &terms)?;
        }
        let mut ids = vec![Id::NONE; groups];
        new.insert(&mut terms, &mut ids);
        Ok(ids)
    }
}
