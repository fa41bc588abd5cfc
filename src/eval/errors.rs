//! Counts the expression errors of a query, on any thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// The counters that the threads of one query share.
#[derive(Default)]
pub struct Errors {
    lost_solutions: AtomicU64,
    any: AtomicBool,
}

impl Errors {
    pub fn add(&self, count: usize, loses_solutions: bool) {
        if count > 0 {
            self.any.store(true, Relaxed);
        }
        if count > 0 && loses_solutions {
            self.lost_solutions.fetch_add(count as u64, Relaxed);
        }
    }

    /// The solutions lost since the last call. `None` if no expression failed, not even inside an `EXISTS`.
    pub fn take(&self) -> Option<u64> {
        let lost_solutions = self.lost_solutions.swap(0, Relaxed);
        self.any.swap(false, Relaxed).then_some(lost_solutions)
    }
}
