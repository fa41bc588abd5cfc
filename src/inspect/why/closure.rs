//! Proofs by transitivity. One run makes a whole closure, so the premises may be as new as the conclusion.

use super::search::{Search, Values, head_matches, instance};
use crate::diagnostic::Result;
use crate::graph::Epoch;
use crate::optimize::Transitivity;
use crate::rule::{Element, ElementKind};
use oxigraph::model::Triple;

impl Search<'_, '_> {
    /// The premises and the bindings that cut a shortest path of older triples in two. Each half has a
    /// shorter one, so the proof ends. `None` if two older triples are enough, as for any other rule.
    pub fn halves(
        &mut self,
        closure: &Transitivity,
        number: usize,
        triple: &Triple,
        before: Epoch,
    ) -> Result<Option<(Vec<Triple>, Values)>> {
        let (rule, Some(middle)) = (&self.program.rules[number], &closure.middle) else { return Ok(None) };
        let Some(halfway) = self.solver.halfway(triple, before)? else { return Ok(None) };
        let span = rule.origin.span;
        let patterns = closure.guard.patterns.iter().cloned().map(ElementKind::Pattern);
        let guard = patterns.chain(closure.guard.tests.iter().cloned().map(ElementKind::Filter));
        let guard = self.compile(rule, &Vec::from_iter(guard.map(|kind| Element { kind, span })), &[], false)?;
        let given = head_matches(rule, triple).pop().unwrap_or_default();
        let Some(mut values) = self.solve(&guard, &given, before, 1)?.pop() else { return Ok(None) };
        values.insert(middle.clone().into(), halfway);
        Ok(Some((rule.patterns().filter_map(|(pattern, _)| instance(pattern, &values)).collect(), values)))
    }
}
