//! Counts what one job adds.

use crate::backend::not_rdf::NotRdf;
use crate::diagnostic::Result;
use crate::engine::{Budget, Outcome};
use crate::eval::Machine;
use crate::graph::Id;

/// What a job has added, and may add.
pub struct Tally<'a> {
    pub outcome: Outcome,
    pub budget: Budget,
    pub not_rdf: &'a mut NotRdf<[Id; 3]>,
}

impl Tally<'_> {
    /// Adds those results to the graph that are RDF triples, and takes the others out of the list.
    pub fn insert(&mut self, machine: &mut Machine<'_>, results: &mut Vec<[Id; 3]>) -> Result<()> {
        for result in results.extract_if(.., |result| !Id::is_rdf(*result)) {
            // A template with an unbound variable is skipped by definition, so that is no loss.
            if !result.contains(&Id::NONE) {
                self.not_rdf.add(result);
            }
        }
        self.outcome.added += machine.insert(results)? as u64;
        Ok(())
    }

    pub fn is_over_budget(&self) -> bool {
        self.budget.is_exceeded_by(self.outcome)
    }
}
