//! Counts the statements of a file.

use crate::diagnostic::{Code, Diagnostic, Result, count};
use oxigraph::model::Quad;

/// How the statements of one file fared.
#[derive(Default)]
pub struct Tally {
    pub read: usize,
    /// Whether any that was kept is in a named graph.
    pub has_named_graphs: bool,
    skipped: usize,
    first_error: Option<Diagnostic>,
}

impl Tally {
    pub fn count(&mut self, quad: &Quad) {
        self.read += 1;
        self.has_named_graphs |= !quad.graph_name.is_default_graph();
    }

    pub fn failed(&mut self, skip: bool, error: impl FnOnce() -> Diagnostic) -> Result<()> {
        if !skip {
            return Err(error().into());
        }
        self.skipped += 1;
        self.first_error.get_or_insert_with(error);
        Ok(())
    }

    /// `doubt` is the warning, if any, for a file without triples.
    pub fn finish(self, name: &str, doubt: Option<&str>) -> Result<Vec<Diagnostic>> {
        Ok(match self.first_error {
            Some(error) if self.read == 0 => return Err(error.into()),
            Some(error) => {
                let message = format!("skipped {} of {name}", count(self.skipped, "statement"));
                vec![error.into_context(Code::SkippedStatements, &message)]
            }
            None => {
                Vec::from_iter(doubt.filter(|_| self.read == 0).map(|doubt| {
                    Diagnostic::new(Code::SkippedStatements, format!("{name} {doubt}"))
                }))
            }
        })
    }
}
