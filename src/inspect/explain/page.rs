//! An explanation for a browser.

use super::picture::Picture;
use super::report::{EdgeKind, Explanation};
use crate::inspect::html;
use serde_json::{Value, json};

/// Rules named in one list.
const NAMED: usize = 8;

pub fn write(explanation: &Explanation) -> String {
    let mut step_of = vec![0; explanation.rules.len()];
    for (number, step) in explanation.steps.iter().enumerate().rev() {
        for &rule in step.rules.iter() {
            step_of[rule] = number;
        }
    }
    let rules: Vec<_> = (0..explanation.rules.len())
        .map(|number| rule_as_json(explanation, number, step_of[number]))
        .collect();
    let data = json!({
        "title": explanation.title,
        "steps": explanation.steps,
        "rules": rules,
        "picture": Picture::new(explanation, &step_of),
    });
    html::page(html::EXPLANATION, &data)
}

fn rule_as_json(explanation: &Explanation, number: usize, step: usize) -> Value {
    let rule = &explanation.rules[number];
    let mut run = json!(rule.run);
    if let Some(measured) = &rule.run {
        run["seconds"] = measured.time.as_secs_f64().into();
    }
    json!({
        "title": rule.title,
        "head": rule.head,
        "text": rule.text,
        "sparql": rule.sparql,
        "written": rule.written,
        "step": step,
        "reads": readings(explanation, number),
        "run": run,
    })
}

fn readings(explanation: &Explanation, rule: usize) -> Vec<Value> {
    let mut readings = Vec::new();
    for kind in [EdgeKind::Positive, EdgeKind::Aggregate, EdgeKind::Negative] {
        let edges = explanation.edges_to(rule).iter();
        let mut sources = edges.filter(|edge| edge.kind == kind).map(|edge| edge.from);
        let named: Vec<_> = sources.by_ref().take(NAMED).collect();
        if !named.is_empty() {
            readings.push(json!({ "kind": kind, "from": named, "more": sources.count() }));
        }
    }
    readings
}
