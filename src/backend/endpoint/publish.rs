//! The end of a run: the derived triples go to the output graph.

use super::EndpointBackend;
use super::http::Request;
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, any, any_triple, not};
use crate::analysis::is_helper;
use crate::diagnostic::{Diagnostic, Result};
use crate::dialect::{Rewrite, Update, union};
use oxigraph::model::Variable;

/// The updates that take the result from the scratch graphs to the output.
struct Publication {
    /// Empties the output first, where one update cannot do both.
    clearing: Option<Update>,
    filling: Update,
    /// Whether the filling only copies the derived graph.
    is_plain_copy: bool,
}

impl EndpointBackend<'_, '_> {
    /// Puts the derived triples, but for those with a hidden predicate, in the output graph, and
    /// returns the warnings of the run.
    pub fn publish(mut self) -> Result<Vec<Diagnostic>> {
        let output = &self.graphs.output;
        let publication = Some(self.publication()?);
        self.session.check_interruption()?;
        self.session.ignore_interruptions();
        let unsure = |diagnostic: Diagnostic| {
            diagnostic.note(format!("this was the last update: check what the graph {output} holds"))
        };
        self.write_output(publication).map_err(|error| error.map(unsure))?;
        Ok(self.warnings)
    }

    fn write_output(&mut self, publication: Option<Publication>) -> Result<()> {
        let (output, derived) = (&self.graphs.output, self.derived.clone());
        if let Some(Publication { clearing, filling, is_plain_copy }) = publication {
            if let Some(clearing) = clearing {
                self.session.update([clearing], Request::Upkeep)?;
                self.verify(output, 0)?;
            }
            if !(is_plain_copy && self.add(&derived, output)?) {
                self.session.update([filling], Request::Upkeep)?;
            }
        }
        self.verify(output, self.total)
    }

    /// Fails unless the scratch graphs are whole.
    fn publication(&mut self) -> Result<Publication> {
        self.verify(&self.derived.clone(), self.total)?;
        let (output, hidden) = (&self.graphs.output, self.hidden);
        let mut update = Update::copy(union(&any_triple(""), [self.layout.derived.clone()]), output);
        let (mut clearing, mut is_plain_copy) = (None, hidden.is_empty());
        if !hidden.is_empty() {
            let predicate = Variable::new_unchecked("p");
            let listed = hidden.predicates.iter().cloned().map(Into::into).collect();
            let is_listed = Expression::In(Box::new(predicate.clone().into()), listed);
            let tests =
                [(!hidden.predicates.is_empty()).then_some(is_listed), hidden.helpers.then(|| is_helper(&predicate))];
            update.pattern = update.pattern.filter(not(any(tests.into_iter().flatten())));
            self.total = self.session.count(update.pattern.clone())?;
        }
        if self.session.size(output)? > 0 {
            if !self.graphs.replace {
                return Err(self.graphs.not_empty());
            }
            // One operation, so that it is atomic.
            let old = union(&any_triple("0"), [Some(output.clone())]);
            let delete = vec![any_triple("0")];
            if self.dialect.has(Rewrite::ExactConstants) {
                // In one operation, a store that matches by value would keep an old `0` in place of a new `false`.
                clearing = Some(Update { graph: Some(output.clone()), delete, pattern: old, ..Update::default() });
            } else {
                let pattern = GraphPattern::Union { left: Box::new(old), right: Box::new(update.pattern) };
                update = Update { delete, pattern, ..update };
                is_plain_copy = false;
            }
        }
        Ok(Publication { clearing, filling: update, is_plain_copy })
    }
}
