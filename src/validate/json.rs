//! A report as JSON, with terms as N-Triples writes them.

use super::report::Report;
use super::result::ValidationResult;
use serde_json::{Value, json};

impl Report {
    /// An object with `conforms` and `results`.
    pub fn to_json(&self) -> String {
        let results = Vec::from_iter(self.results.iter().map(result));
        format!(
            "{:#}\n",
            json!({ "conforms": self.conforms(), "results": results })
        )
    }
}

fn result(found: &ValidationResult) -> Value {
    let messages = found.messages();
    let messages = messages
        .iter()
        .map(|message| json!({ "text": message.value(), "language": message.language() }));
    json!({
        "focus_node": found.focus_node().to_string(),
        "path": found.path(),
        "value": found.value().map(ToString::to_string),
        "severity": found.severity_iri().to_string(),
        "source_shape": found.source_shape().to_string(),
        "component": found.component().to_string(),
        "source_constraint": found.source_constraint().map(ToString::to_string),
        "messages": Vec::from_iter(messages),
        "inferred": found.inferred().map(ToString::to_string),
        "details": Vec::from_iter(found.details().iter().map(result)),
    })
}
