//! Grouping and aggregates.

use super::batch::Batch;
use super::context::Context;
use super::keys::Keys;
use super::terms::NewTerms;
use crate::algebra::AggregateFunction;
use crate::diagnostic::Result;
use crate::eval::lower::{Aggregate, Operand};
use crate::graph::{Id, LOOKAHEAD};
use crate::value::{Accumulator, Failure, Value};

/// Collects the solutions of a subquery into groups, in the order in which their first members come.
pub struct Groups<'a> {
    keys: &'a [Operand],
    numbers: Keys,
    /// The values of each key, by group.
    columns: Vec<Vec<Id>>,
    tallies: Vec<Tally<'a>>,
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
    pub fn new(keys: &'a [Operand], aggregates: &'a [Aggregate]) -> Self {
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
        }
    }

    pub fn add(&mut self, batch: &Batch, context: &Context<'_>) {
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
            tally.add(batch, &groups, context);
        }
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

    fn add(&mut self, batch: &Batch, groups: &[usize], context: &Context<'_>) {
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
            match self.function() {
                Some(function) => self.accumulators[group].add(function, terms.value(ids[0])),
                None => self.counts[group] += i64::from(function.is_none() || ids[0] != Id::NONE),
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
