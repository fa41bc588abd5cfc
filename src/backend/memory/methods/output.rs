//! Where a method puts its triples.

use crate::backend::memory::tally::Tally;
use crate::diagnostic::Result;
use crate::eval::Machine;
use crate::graph::Id;
use crate::limits::check_interruption;

/// Triples that are inserted together, while they are in cache.
const BUFFERED: usize = 1 << 13;

pub struct Output<'o, 'm, 't> {
    pub machine: &'o mut Machine<'m>,
    tally: &'o mut Tally<'t>,
    buffer: Vec<[Id; 3]>,
}

impl<'o, 'm, 't> Output<'o, 'm, 't> {
    pub fn new(machine: &'o mut Machine<'m>, tally: &'o mut Tally<'t>) -> Self {
        Self {
            machine,
            tally,
            buffer: Vec::new(),
        }
    }

    /// Adds some results, and says whether the budget allows more.
    pub fn add(&mut self, triples: impl IntoIterator<Item = [Id; 3]>) -> Result<bool> {
        self.buffer.extend(triples);
        if self.buffer.len() >= BUFFERED {
            self.flush()?;
        }
        Ok(!self.tally.is_over_budget())
    }

    /// Adds RDF triples that the graph is known to lack, and says whether the budget allows more.
    pub fn add_new(&mut self, predicate: Id, pairs: impl Iterator<Item = [Id; 2]>) -> Result<bool> {
        check_interruption(self.machine.stop)?;
        self.tally.outcome.added += self.machine.append(predicate, pairs)? as u64;
        Ok(!self.tally.is_over_budget())
    }

    /// Inserts all that is buffered.
    pub fn flush(&mut self) -> Result<()> {
        self.tally.insert(self.machine, &mut self.buffer)?;
        self.buffer.clear();
        check_interruption(self.machine.stop)
    }
}
