//! The text of a hover, in the form that the editor can show.

use serde_json::{Value, json};
use sparule::outline::Translation;

/// The fewest backticks that open a block of code in Markdown.
const SHORTEST_FENCE: usize = 3;

#[derive(Clone, Copy)]
pub enum Markup {
    Markdown,
    PlainText,
}

impl Markup {
    /// An editor lists the forms that it takes, its favourite first. One that lists none gets Markdown.
    pub fn preferred_by(capabilities: &Value) -> Self {
        if capabilities["textDocument"]["hover"]["contentFormat"][0] == "plaintext" {
            Self::PlainText
        } else {
            Self::Markdown
        }
    }

    pub fn contents(self, translations: &[Translation]) -> Value {
        let mut paragraphs = Vec::new();
        for translation in translations {
            paragraphs.extend(translation.step.as_ref().map(|step| format!("{step}.")));
            let lines = translation.sparql.lines();
            let query = Vec::from_iter(lines.filter(|line| !line.starts_with("PREFIX ")));
            paragraphs.push(self.code(query.join("\n")));
        }
        let kind = match self {
            Self::Markdown => "markdown",
            Self::PlainText => "plaintext",
        };
        json!({ "kind": kind, "value": paragraphs.join("\n\n") })
    }

    fn code(self, query: String) -> String {
        match self {
            Self::PlainText => query,
            Self::Markdown => {
                // The fence must be longer than any run of backticks in a string.
                let runs = query.split(|character| character != '`').map(str::len);
                let fence = "`".repeat(SHORTEST_FENCE.max(runs.max().unwrap_or(0) + 1));
                format!("{fence}sparql\n{query}\n{fence}")
            }
        }
    }
}
