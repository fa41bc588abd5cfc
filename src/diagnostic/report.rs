//! Collects the problems of one stage, so that a user sees them all at once.

use super::error::{Error, Result};
use super::problem::Diagnostic;

/// The errors, and the warnings, that one stage reports.
pub const MOST_DIAGNOSTICS: usize = 50;

/// The problems that one stage has found so far.
#[derive(Default)]
pub struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Report {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let list = match diagnostic.kind() {
            Some(_) => &mut self.errors,
            None => &mut self.warnings,
        };
        match (list.len() + 1).cmp(&MOST_DIAGNOSTICS) {
            std::cmp::Ordering::Less => list.push(diagnostic),
            std::cmp::Ordering::Equal => {
                list.push(diagnostic.note("any further problems of this stage are not shown"));
            }
            // A caller who denies a warning must hear of it, however many others there are.
            std::cmp::Ordering::Greater => {
                if !diagnostic.is_error()
                    && list.iter().all(|shown| shown.code() != diagnostic.code())
                {
                    list.push(diagnostic);
                }
            }
        }
    }

    /// For a problem that may be met again, as in a function that many shapes call.
    pub fn push_once(&mut self, diagnostic: Diagnostic) {
        let mut known = self.errors.iter().chain(&self.warnings);
        if !known.any(|known| {
            known.message() == diagnostic.message() && known.location() == diagnostic.location()
        }) {
            self.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// Whether looking for more errors is pointless, since they would not be shown.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST_DIAGNOSTICS
    }

    /// The warnings, or an error if there was any.
    pub fn finish(self) -> Result<Vec<Diagnostic>> {
        if self.errors.is_empty() {
            Ok(self.warnings)
        } else {
            Err(Error::new(self.errors))
        }
    }
}

impl Extend<Diagnostic> for Report {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        for diagnostic in diagnostics {
            self.push(diagnostic);
        }
    }
}
