//! The outcome of a validation.

use super::result::{Severity, ValidationResult};
use crate::diagnostic::Diagnostic;
use crate::inspect::Proofs;
use crate::text::Prefixes;
use oxigraph::model::Triple;
use std::sync::Arc;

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
    /// Those of the results' inferred triples, if they were asked for.
    pub(crate) proofs: Option<Arc<Proofs>>,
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

    /// Shows these warnings in place of its own. The command knows of more, and spells their advice with its flags.
    #[doc(hidden)]
    pub fn set_warnings(&mut self, warnings: Vec<Diagnostic>) {
        self.warnings = warnings;
    }

    /// The inferred triples of the results, and of their details.
    pub(crate) fn inferred_triples(&self) -> Vec<&Triple> {
        let mut triples = Vec::new();
        let mut pending = Vec::from_iter(&self.results);
        while let Some(result) = pending.pop() {
            triples.extend(result.inferred());
            pending.extend(result.details());
        }
        triples
    }
}
