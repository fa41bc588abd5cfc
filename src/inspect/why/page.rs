//! A proof for a browser.

use super::proof::{Application, Failure, Proof, Step};
use crate::export::standard_query;
use crate::inspect::html;
use crate::limits::with_stack;
use crate::text::TermWriter;
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};

impl Proof {
    /// The whole proof as a page that needs no network. It unfolds, and has each rule beside its SPARQL.
    pub fn to_html(&self) -> String {
        let terms = TermWriter::new(&self.prefixes);
        let by = |application: &Application| json!({ "rule": application.number, "bindings": application.values(&terms) });
        let step = |Step {
                        triple,
                        source,
                        application,
                        premises,
                        conditions,
                        absent,
                        not_replayed,
                    }: &Step| {
            json!({
                "triple": terms.triple(triple.as_ref()), "source": source, "by": application.as_ref().map(by),
                "premises": premises, "conditions": conditions, "absent": absent, "not_replayed": not_replayed,
            })
        };
        let failure = |Failure {
                           application,
                           element,
                           reason,
                       }: &Failure| json!({ "by": by(application), "element": element, "reason": reason });
        let applied = self
            .steps
            .iter()
            .filter_map(|step| step.application.as_ref());
        let named = applied
            .chain(self.failures.iter().map(|failure| &failure.application))
            .map(|application| application.number);
        let rule = |number: usize| {
            let rule = &self.program.rules[number];
            (
                number,
                json!({ "title": rule.title(), "text": rule.text(), "sparql": standard_query(rule).unwrap_or_default() }),
            )
        };
        with_stack(|| {
            let data = json!({
                "triple": terms.triple(self.triple.as_ref()),
                "holds": self.holds,
                "steps": Vec::from_iter(self.steps.iter().map(step)),
                "failures": Vec::from_iter(self.failures.iter().map(failure)),
                "rules": BTreeMap::from_iter(BTreeSet::from_iter(named).into_iter().map(rule)),
            });
            html::page(html::PROOF, &data)
        })
    }
}
