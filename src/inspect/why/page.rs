//! Proofs for a browser.

use super::proof::{Application, Failure, Proof, Step};
use crate::analysis::Checked;
use crate::export::standard_query;
use crate::inspect::html::Page;
use crate::limits::with_stack;
use crate::text::TermWriter;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

impl Proof {
    /// The whole proof as a page that needs no network. It unfolds, and has each rule beside its SPARQL.
    pub fn to_html(&self) -> String {
        let terms = TermWriter::new(&self.prefixes);
        let data = json!({
            "triple": terms.triple(self.triple.as_ref()),
            "holds": self.holds,
            "proofs": page_data(&self.steps, &self.failures, &self.program, &terms),
        });
        Page::Proof.write(data, &self.warnings)
    }
}

/// What `proof.js` reads: some steps and failures, and the rules that they name.
pub fn page_data(
    steps: &[Step],
    failures: &[Failure],
    program: &Checked,
    terms: &TermWriter<'_>,
) -> Value {
    let applied = steps.iter().filter_map(|step| step.application.as_ref());
    let failed = failures.iter().map(|failure| &failure.application);
    let named: BTreeSet<_> = applied.chain(failed).map(|by| by.number).collect();
    with_stack(|| {
        let rules: BTreeMap<_, _> = named
            .into_iter()
            .map(|number| (number, rule_as_json(program, number)))
            .collect();
        json!({
            "steps": Vec::from_iter(steps.iter().map(|step| step_as_json(step, terms))),
            "failures": Vec::from_iter(failures.iter().map(|failure| failure_as_json(failure, terms))),
            "rules": rules,
        })
    })
}

fn rule_as_json(program: &Checked, number: usize) -> Value {
    let rule = &program.rules[number];
    json!({
        "title": rule.title(),
        "text": rule.text(),
        "sparql": standard_query(rule).unwrap_or_default(),
    })
}

fn step_as_json(step: &Step, terms: &TermWriter<'_>) -> Value {
    json!({
        "triple": terms.triple(step.triple.as_ref()),
        "source": step.source,
        "by": step.application.as_ref().map(|by| application_as_json(by, terms)),
        "premises": step.premises,
        "conditions": step.conditions,
        "absent": step.absent,
        "notReplayed": step.not_replayed,
    })
}

fn failure_as_json(failure: &Failure, terms: &TermWriter<'_>) -> Value {
    json!({
        "by": application_as_json(&failure.application, terms),
        "element": failure.element,
        "reason": failure.reason,
        "held": failure.held,
        "elements": failure.elements,
        "isBegun": failure.is_begun,
    })
}

fn application_as_json(application: &Application, terms: &TermWriter<'_>) -> Value {
    json!({ "rule": application.number, "bindings": application.values(terms) })
}
