//! Cardinality feedback: the runs of one body correct its estimates.
//!
//! Samples see each relation by itself. They cannot tell that a join keeps meeting the hubs of the next.

use super::cost;
use crate::eval::lower::{Goal, Slot};
use hashbrown::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

/// A goal, and which of its slots are filled when it is taken.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub struct Situation {
    origin: usize,
    /// A bit for each. Two that share a bit cost no more than a wrong estimate.
    filled: u64,
}

impl Situation {
    pub fn new(goal: &Goal, is_filled: impl Fn(Slot) -> bool) -> Self {
        let filled = goal.binds().filter(|&slot| is_filled(slot));
        Self {
            origin: goal.origin,
            filled: filled.fold(0, |bits, slot| bits | 1 << (slot % u64::BITS as usize)),
        }
    }
}

/// What the planner expected of one stage.
#[derive(Clone, Copy)]
pub struct Forecast {
    pub situation: Situation,
    /// Before any correction.
    pub fan_out: f64,
}

/// The solutions that have gone into a stage, and come out of it, on all threads.
#[derive(Default)]
pub struct Cardinalities {
    rows_in: AtomicU64,
    rows_out: AtomicU64,
    /// The nodes that its searches have come to.
    visits: AtomicU64,
}

impl Cardinalities {
    pub fn add(&self, rows_in: usize, rows_out: usize) {
        self.rows_in.fetch_add(rows_in as u64, Ordering::Relaxed);
        self.rows_out.fetch_add(rows_out as u64, Ordering::Relaxed);
    }

    pub fn add_visits(&self, nodes: usize) {
        self.visits.fetch_add(nodes as u64, Ordering::Relaxed);
    }

    /// The solutions or the nodes that it has gone through.
    pub fn work(&self) -> u64 {
        self.rows_out().max(self.visits.load(Ordering::Relaxed))
    }

    pub fn rows_out(&self) -> u64 {
        self.rows_out.load(Ordering::Relaxed)
    }

    /// Whether it is enough to learn from.
    pub fn is_telling(&self) -> bool {
        self.rows_out() >= cost::TELLING_ROWS
    }

    fn fan_out(&self) -> f64 {
        self.rows_out() as f64 / self.rows_in.load(Ordering::Relaxed).max(1) as f64
    }
}

/// For each situation, by how much its fan-out was underestimated.
#[derive(Clone, Default)]
pub struct Feedback(HashMap<Situation, f64>);

impl Feedback {
    pub fn learn(&mut self, forecast: Forecast, cardinalities: &Cardinalities) {
        if cardinalities.is_telling() {
            let factor = cardinalities.fan_out() / forecast.fan_out;
            self.0.insert(forecast.situation, factor.max(1.0));
        }
    }

    pub fn factor(&self, goal: &Goal, is_filled: impl Fn(Slot) -> bool) -> f64 {
        if self.0.is_empty() {
            return 1.0;
        }
        self.0
            .get(&Situation::new(goal, is_filled))
            .copied()
            .unwrap_or(1.0)
    }
}
