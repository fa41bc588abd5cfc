//! `VALUES`.

use super::reader::Reader;
use crate::algebra::{GraphPattern, GroundTerm, TermExt};
use crate::diagnostic::{Code, count};
use crate::frontend::syntax::{Pair, Place, Production as P, Step, parts};
use hashbrown::HashSet;

impl Reader<'_, '_> {
    pub fn inline_data(&mut self, pair: Pair<'_>) -> Step<GraphPattern> {
        let mut variables = Vec::new();
        let mut seen = HashSet::new();
        let mut bindings = Vec::new();
        for part in parts(pair).skip(1) {
            let span = self.text.span(&part);
            match part.as_rule() {
                P::Var => {
                    let variable = self.text.variable(&part, Place::Body);
                    if !seen.insert(variable.clone()) {
                        let message = format!("{variable} is in this `VALUES` twice");
                        return Err(self.text.error(Code::Misplaced, message, span));
                    }
                    variables.push(variable);
                }
                P::DataRow => {
                    let row = parts(part)
                        .map(|value| self.data_value(value))
                        .collect::<Step<Vec<_>>>()?;
                    if row.len() != variables.len() {
                        let message = format!(
                            "this row has {} for {}",
                            count(row.len(), "value"),
                            count(variables.len(), "variable")
                        );
                        let error = self.text.error(Code::Misplaced, message, span);
                        return Err(error.advise("`UNDEF` leaves a variable without a value"));
                    }
                    bindings.push(row);
                }
                _ => bindings.push(vec![self.data_value(part)?]),
            }
        }
        self.met.extend(seen);
        Ok(GraphPattern::Values {
            variables,
            bindings,
        })
    }

    /// `None` for `UNDEF`.
    fn data_value(&mut self, pair: Pair<'_>) -> Step<Option<GroundTerm>> {
        if pair.as_rule() == P::UNDEF {
            return Ok(None);
        }
        let span = self.text.span(&pair);
        let term = self
            .text
            .term(pair, Place::Body)?
            .instantiate(&mut |_| None);
        let value = term.and_then(|term| GroundTerm::try_from(term).ok()).ok_or_else(|| {
            let message = "a triple term in `VALUES` needs an IRI as its subject, and can have no variable or blank node";
            self.text.error(Code::Misplaced, message, span)
        })?;
        Ok(Some(value))
    }
}
