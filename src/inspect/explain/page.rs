//! An explanation for a browser.

use super::picture::Picture;
use super::report::{EdgeKind, ExplainedRule, Explanation};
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
    let rule = |(number, rule): (usize, &ExplainedRule)| {
        let mut run = json!(rule.run);
        if let Some(measured) = &rule.run {
            run["seconds"] = measured.time.as_secs_f64().into();
        }
        let ExplainedRule {
            title,
            head,
            text,
            sparql,
            written,
            ..
        } = rule;
        let step = step_of[number];
        let reads = readings(explanation, number);
        json!({
            "title": title, "head": head, "text": text, "sparql": sparql,
            "written": written, "step": step, "reads": reads, "run": run,
        })
    };
    let data = json!({
        "title": explanation.title,
        "steps": explanation.steps,
        "rules": Vec::from_iter(explanation.rules.iter().enumerate().map(rule)),
        "picture": Picture::new(explanation, &step_of),
    });
    html::page(html::EXPLANATION, &data)
}

fn readings(explanation: &Explanation, rule: usize) -> Vec<Value> {
    let of_kind = |kind| {
        let mut sources = explanation
            .edges_to(rule)
            .iter()
            .filter(|edge| edge.kind == kind)
            .map(|edge| edge.from);
        let named = Vec::from_iter(sources.by_ref().take(NAMED));
        (!named.is_empty()).then(|| json!({ "kind": kind, "from": named, "more": sources.count() }))
    };
    [EdgeKind::Positive, EdgeKind::Aggregate, EdgeKind::Negative]
        .into_iter()
        .filter_map(of_kind)
        .collect()
}
