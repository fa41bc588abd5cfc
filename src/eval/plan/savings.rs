//! Costs that learn: an index is built once the work done without it has come to its price.
//!
//! That is the rule for renting or buying. It never costs more than twice what foresight would.

use crate::eval::lower::Shape;
use crate::graph::{Id, Side};
use hashbrown::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// An index on one side of a relation.
#[derive(Clone, Eq, Hash, PartialEq)]
pub struct IndexName {
    pub predicate: Id,
    pub side: Side,
    /// The value that it is sorted by, and whether texts are in order. `None` for the index on the terms themselves.
    pub value: Option<(Arc<Shape>, bool)>,
}

/// Work that went into an index, or was done for lack of it.
#[derive(Clone)]
pub struct Payment {
    pub index: IndexName,
    /// As the rows that so much work would index.
    pub rows: f64,
    /// The rows that were indexed or paid for already, and all that there are.
    pub settled: f64,
    pub total: f64,
}

/// For each index, the rows that are paid for.
#[derive(Default)]
pub struct Savings(Mutex<HashMap<IndexName, f64>>);

impl Savings {
    pub fn paid_rows(&self, index: &IndexName) -> f64 {
        let paid = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        paid.get(index).copied().unwrap_or(0.0)
    }

    pub fn add(&self, payment: Payment) {
        let mut paid = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let rows = paid.entry(payment.index).or_default();
        *rows = (rows.max(payment.settled) + payment.rows).min(payment.total);
    }
}
