//! What the text and the page of a report have in common.

use super::report::Report;
use super::result::{Severity, ValidationResult};
use crate::diagnostic::count;
use crate::frontend::SH;
use crate::text::TermWriter;
use hashbrown::HashMap;
use std::cmp::Reverse;
use std::sync::Arc;

impl Report {
    /// A sentence with the verdict, and the number of results.
    pub(super) fn summary(&self) -> String {
        let mut amounts = Vec::new();
        for severity in Severity::ALL {
            let number = self
                .results
                .iter()
                .filter(|result| result.severity() == severity)
                .count();
            let noun = match severity {
                Severity::Violation | Severity::Warning => severity.name().to_lowercase(),
                _ => format!("{} result", severity.name().to_lowercase()),
            };
            amounts.extend((number > 0).then(|| count(number, &noun)));
        }
        let verdict = if self.conforms() {
            "The data conforms"
        } else {
            "The data does not conform"
        };
        let found = if amounts.is_empty() {
            "no results".to_owned()
        } else {
            amounts.join(", ")
        };
        format!("{verdict}: {found} for {}.", count(self.targets, "target"))
    }
}

/// The results of each constraint, the gravest first.
pub fn groups(results: &[ValidationResult]) -> Vec<Vec<&ValidationResult>> {
    let mut groups = Vec::<Vec<_>>::new();
    let mut positions = HashMap::new();
    for result in results {
        let position = *positions
            .entry(Arc::as_ptr(&result.source))
            .or_insert(groups.len());
        if position == groups.len() {
            groups.push(Vec::new());
        }
        groups[position].push(result);
    }
    groups.sort_by_key(|group| Reverse(group[0].severity()));
    groups
}

/// Its name in SHACL, or else its IRI.
pub fn severity(result: &ValidationResult, terms: &TermWriter<'_>) -> String {
    let iri = result.severity_iri();
    match iri.as_str().strip_prefix(SH) {
        Some(name) => name.to_owned(),
        None => terms.iri(iri),
    }
}

/// The path from the focus node to the value, with prefixes.
pub fn short_path(result: &ValidationResult, terms: &TermWriter<'_>) -> Option<String> {
    match &result.predicate {
        Some(predicate) => Some(terms.iri(predicate)),
        None => result.source.path.as_ref().map(|path| path.short.clone()),
    }
}

/// The shape, its path, and what it asks for.
pub fn constraint(result: &ValidationResult) -> String {
    let source = &result.source;
    match &source.path {
        Some(path) => format!("{}: {} {}", source.name, path.short, source.requirement),
        None => format!("{}: {}", source.name, source.requirement),
    }
}

/// The author's message in English or in no language, or else the first.
pub fn message(result: &ValidationResult) -> Option<&str> {
    let is_english = |language: &str| language.split('-').next() == Some("en");
    let fitting = result
        .messages
        .iter()
        .find(|message| message.language().is_none_or(is_english));
    fitting
        .or(result.messages.first())
        .map(|message| message.value())
}
