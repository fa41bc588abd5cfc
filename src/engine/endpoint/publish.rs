//! The end of a run: the derived triples go to the output graph.

use super::EndpointBackend;
use super::http::Request;
use super::session::all_of;
use crate::analysis::is_helper;
use crate::diagnostic::{Diagnostic, Result};
use crate::rules::{GraphPatternExt, any, any_triple, not};
use crate::sparql::{Rewrite, Update, union};
use oxigraph::model::Variable;
use spargebra::algebra::{Expression, GraphPattern};

impl EndpointBackend<'_, '_> {
    /// Puts the derived triples, but for those with a hidden predicate, in the output graph, and
    /// returns the warnings of the run.
    pub fn publish(mut self) -> Result<Vec<Diagnostic>> {
        let output = &self.graphs.output;
        let updates = if self.derived == *output { Vec::new() } else { self.publication()? };
        self.session.check_interruption()?;
        self.session.ignore_interruptions();
        self.session.release();
        let unsure = |diagnostic: Diagnostic| {
            diagnostic.note(format!("this was the last update: check what the graph {output} holds"))
        };
        self.write_output(updates).map_err(|error| error.map(unsure))?;
        Ok(self.warnings)
    }

    fn write_output(&mut self, updates: Vec<Update>) -> Result<()> {
        let (output, derived) = (&self.graphs.output, self.derived.clone());
        for update in updates {
            let is_plain_copy = update.delete.is_empty() && update.pattern == all_of(&derived);
            let is_clearing = update.insert.is_empty();
            if !(is_plain_copy && self.add(&derived, output)?) {
                self.session.update([update], Request::Upkeep)?;
            }
            if is_clearing {
                self.verify(output, 0)?;
            }
        }
        self.verify(output, self.total)
    }

    /// The updates that take the result from the scratch graphs to the output, once those are found whole.
    fn publication(&mut self) -> Result<Vec<Update>> {
        for (graph, triples) in [(self.derived.clone(), self.gathered())].iter().chain(&self.layout.kept.clone()) {
            self.verify(graph, *triples)?;
        }
        let (output, hidden) = (&self.graphs.output, self.hidden);
        let mut update = Update::copy(union(&any_triple(""), self.layout.derived_graphs()), output);
        let mut clearing = None;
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
            }
        }
        Ok(clearing.into_iter().chain([update]).collect())
    }
}
