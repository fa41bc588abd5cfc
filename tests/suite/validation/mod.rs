//! Validation against SHACL shapes. The expected values are worked out from the specifications.

mod conditions;
mod constraints;
mod recursion;
mod reports;
mod stores;

use crate::support::*;
use sparule::shacl::{Report, ShapesParser, ValidationResult, Validator};
use sparule::{DataParser, Graph};

fn report(shapes: &str, data: &str) -> Report {
    let shapes = ShapesParser::new()
        .parse_str(&format!("{W3C}{shapes}"))
        .unwrap_or_else(|error| panic!("{shapes}\n{error}"));
    let mut graph = Graph::new();
    DataParser::new()
        .load_reader(&mut graph, "data", format!("{W3C}{data}").as_bytes())
        .unwrap();
    let size = graph.len();
    let report = Validator::new(&shapes).validate(&mut graph).unwrap();
    assert_eq!(graph.len(), size);
    report
}

/// The focus node, the component and any value, each without its namespace or datatype.
fn brief(result: &ValidationResult) -> String {
    let short = |text: String| {
        let text = text
            .split("^^")
            .next()
            .unwrap()
            .trim_matches(['<', '>', '"']);
        let text = if text.starts_with("_:") { "[]" } else { text };
        text.rsplit(['#', '/'])
            .next()
            .unwrap()
            .replace("ConstraintComponent", "")
    };
    let parts = [
        Some(result.focus_node().to_string()),
        Some(result.component().to_string()),
        result.value().map(ToString::to_string),
    ];
    Vec::from_iter(parts.into_iter().flatten().map(short)).join(" ")
}

/// `expected` has the results in brief, with commas between them.
#[track_caller]
fn finds(shapes: &str, data: &str, expected: &str) {
    let mut found = Vec::from_iter(report(shapes, data).results().iter().map(brief));
    found.sort();
    assert_eq!(found.join(", "), expected, "{shapes}");
}
