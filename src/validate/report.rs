//! The outcome of a validation.

use super::result::{Severity, ValidationResult};
use crate::diagnostic::Diagnostic;
use crate::text::Prefixes;

/// The results of a validation. As text, it shows a few results of each constraint.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) results: Vec<ValidationResult>,
    /// The least severity that keeps the data from conforming.
    pub(crate) fails_on: Severity,
    /// The number of pairs of a shape and one of its targets.
    pub(crate) targets: usize,
    pub(crate) prefixes: Prefixes,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Report {
    /// Whether no result is grave enough to fail the data.
    pub fn conforms(&self) -> bool {
        self.results
            .iter()
            .all(|result| result.severity() < self.fails_on)
    }

    /// In an order that depends only on the shapes and the data.
    pub fn results(&self) -> &[ValidationResult] {
        &self.results
    }

    /// What the run found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}
