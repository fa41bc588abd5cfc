//! The solution modifiers: `ORDER BY`, `DISTINCT`, `OFFSET` and `LIMIT`.

use super::batch::Batch;
use super::context::Context;
use super::keys::Keys;
use crate::diagnostic::Result;
use crate::eval::lower::{Modifiers, Operand};
use crate::eval::plan::Extreme;
use crate::graph::Id;
use crate::value::{Value, order as order_of_values, spelling};
use hashbrown::HashMap;
use std::cmp::Ordering;

/// Collects the solutions of a subquery.
pub struct Selection<'a> {
    results: &'a [Operand],
    modifiers: &'a Modifiers,
    /// The results, and then the keys of the order.
    rows: Batch,
    seen: Keys,
}

impl<'a> Selection<'a> {
    pub fn new(results: &'a [Operand], modifiers: &'a Modifiers) -> Self {
        let rows = Batch {
            len: 0,
            ..Batch::unit(results.len() + modifiers.order.len())
        };
        Self {
            results,
            modifiers,
            rows,
            seen: Keys::default(),
        }
    }

    /// Whether more solutions could not change the result.
    pub fn is_full(&self) -> bool {
        let Modifiers {
            order,
            offset,
            limit,
            ..
        } = self.modifiers;
        order.is_empty() && limit.is_some_and(|limit| self.rows.len >= offset.saturating_add(limit))
    }

    pub fn add(&mut self, batch: &Batch) {
        let operands = || {
            self.results
                .iter()
                .copied()
                .chain(self.modifiers.order.iter().map(|&(key, _)| key))
        };
        let mut ids = Vec::new();
        for row in 0..batch.len {
            batch.read(operands(), row, &mut ids);
            if !self.modifiers.is_distinct || self.seen.insert(&ids).1 {
                for (column, &id) in self.rows.columns.iter_mut().zip(&ids) {
                    column.push(id);
                }
                self.rows.len += 1;
            }
        }
    }

    /// The table, with a column for each result.
    pub fn finish(self, context: &Context<'_>) -> Result<Batch> {
        let Modifiers {
            order,
            is_distinct,
            offset,
            limit,
        } = self.modifiers;
        let (results, keys) = self.rows.columns.split_at(self.results.len());
        let mut rows: Vec<_> = (0..self.rows.len).collect();
        // The sort is stable, so the first key goes last.
        for (column, &(_, is_descending)) in keys.iter().zip(order).rev() {
            context.check()?;
            let ranks = ranks(column, order_of_values, context);
            rows.sort_by_key(|&row| {
                if is_descending {
                    usize::MAX - ranks[row]
                } else {
                    ranks[row]
                }
            });
        }
        if *is_distinct && !order.is_empty() {
            let mut seen = Keys::default();
            let mut ids = Vec::new();
            rows.retain(|&row| {
                self.rows
                    .read((0..results.len()).map(Operand::Slot), row, &mut ids);
                seen.insert(&ids).1
            });
        }
        let rows: Vec<_> = rows
            .into_iter()
            .skip(*offset)
            .take(limit.unwrap_or(usize::MAX))
            .collect();
        Ok(Batch {
            len: rows.len(),
            columns: results
                .iter()
                .map(|ids| rows.iter().map(|&row| ids[row]).collect())
                .collect(),
        })
    }
}

/// The solutions, starting with the one that `MIN` or `MAX` would choose. For `MIN`, that is any without a value, since it fails then.
pub fn best_first(solutions: &Batch, extreme: Extreme, context: &Context<'_>) -> Batch {
    let order = |a: &Value<'_>, b: &Value<'_>| order_of_values(a, b).then_with(|| spelling(a, b));
    let ranks = ranks(&solutions.columns[extreme.slot], order, context);
    let mut rows = Vec::from_iter(0..solutions.len);
    rows.sort_by_key(|&row| ranks[row]);
    if extreme.is_greatest {
        rows.reverse();
    }
    solutions.select(&rows)
}

/// For each term, a number that sorts as it does. No value comes first.
fn ranks(
    ids: &[Id],
    order: fn(&Value<'_>, &Value<'_>) -> Ordering,
    context: &Context<'_>,
) -> Vec<usize> {
    let terms = context.terms();
    let mut ranks: HashMap<_, _> = ids.iter().map(|&id| (id, 0)).collect();
    let mut values: Vec<_> = ranks
        .keys()
        .filter_map(|&id| Some((id, terms.value(id)?)))
        .collect();
    values.sort_unstable_by(|(_, a), (_, b)| order(a, b));
    for (rank, equals) in values
        .chunk_by(|(_, a), (_, b)| order(a, b).is_eq())
        .enumerate()
    {
        ranks.extend(equals.iter().map(|&(id, _)| (id, rank + 1)));
    }
    ids.iter().map(|id| ranks[id]).collect()
}
