//! An explanation for a browser.

use super::facts::{EdgeKind, Explanation};
use super::picture::Picture;
use crate::inspect::html::Page;
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub fn write(explanation: &Explanation) -> String {
    let rules: Vec<_> = (0..explanation.rules.len())
        .map(|number| rule_as_json(explanation, number))
        .collect();
    let data = json!({
        "title": explanation.title,
        "prefixes": BTreeMap::from_iter(&explanation.prefixes),
        "steps": explanation.steps,
        "rules": rules,
        "picture": Picture::new(explanation),
    });
    Page::Explanation.write(data, &explanation.warnings)
}

fn rule_as_json(explanation: &Explanation, number: usize) -> Value {
    let rule = &explanation.rules[number];
    let mut run = json!(rule.run);
    if let Some(measured) = &rule.run {
        run["seconds"] = measured.time.as_secs_f64().into();
    }
    let mut sources = BTreeMap::<EdgeKind, Vec<usize>>::new();
    for edge in explanation.edges_to(number) {
        sources.entry(edge.kind).or_default().push(edge.from);
    }
    json!({
        "title": rule.title,
        "shortTitle": rule.short_title,
        "head": rule.head,
        "text": rule.text,
        "sparql": rule.sparql,
        "order": rule.order,
        "afresh": rule.afresh,
        "isData": rule.is_data,
        "folded": rule.folded,
        "sources": sources,
        "run": run,
    })
}
