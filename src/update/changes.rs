//! What an update has done.

use super::journal::{Difference, Journal};
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::Dataset;
use crate::rdf::write_patch;
use oxigraph::model::Quad;
use std::cell::OnceCell;
use std::fmt;
use std::io::Write;
use std::time::Duration;

/// What an update has done to a dataset.
pub struct Changes<'a> {
    journal: Journal<'a>,
    /// Most callers want only the dataset.
    difference: OnceCell<Difference>,
    operations: Vec<OperationStatistics>,
    warnings: Vec<Diagnostic>,
}

/// What one operation of an update did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OperationStatistics {
    /// Its first keyword and its place, as in `DELETE (steps.ru:7)`.
    pub operation: String,
    /// The quads that it added and that were not there.
    pub added: u64,
    /// The quads that were there and that it removed.
    pub removed: u64,
    /// How long it took.
    pub time: Duration,
}

impl<'a> Changes<'a> {
    pub(super) fn new(
        journal: Journal<'a>,
        operations: Vec<OperationStatistics>,
        warnings: Vec<Diagnostic>,
    ) -> Self {
        Self {
            journal,
            difference: OnceCell::new(),
            operations,
            warnings,
        }
    }

    /// The dataset as it is now.
    pub fn dataset(&self) -> &Dataset {
        self.journal.dataset
    }

    /// The quads that the dataset has, and did not have before.
    pub fn added(&self) -> impl Iterator<Item = Quad> {
        let terms = &self.dataset().graph.terms;
        self.difference()
            .added
            .iter()
            .filter_map(|&quad| terms.quad(quad))
    }

    /// The quads that it had, and has no longer.
    pub fn removed(&self) -> impl Iterator<Item = Quad> {
        let terms = &self.dataset().graph.terms;
        self.difference()
            .removed
            .iter()
            .filter_map(|&quad| terms.quad(quad))
    }

    /// Writes the [removed](Self::removed) and the [added](Self::added) quads as one transaction of RDF Patch.
    pub fn write_patch(&self, mut writer: impl Write) -> Result<()> {
        let Difference { added, removed } = self.difference();
        write_patch(removed, added, &self.dataset().graph.terms, &mut writer)
    }

    /// What each operation did, in their order.
    pub fn operations(&self) -> &[OperationStatistics] {
        &self.operations
    }

    /// What the run found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn difference(&self) -> &Difference {
        self.difference.get_or_init(|| self.journal.difference())
    }
}

impl fmt::Debug for Changes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes")
            .field("operations", &self.operations)
            .finish_non_exhaustive()
    }
}
