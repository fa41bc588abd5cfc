//! A report for people: the results by shape and constraint, with a few examples of each.

use super::report::Report;
use super::result::ValidationResult;
use super::wording::{constraint, groups, message, severity, short_path};
use crate::diagnostic::{count, printable};
use crate::text::TermWriter;
use oxigraph::model::{Term, Triple};
use std::fmt;
use std::sync::Arc;

/// The results that are shown of each constraint.
const EXAMPLES: usize = 3;

/// A longer term is cut, unless all is shown.
const SHOWN_CHARACTERS: usize = 200;

/// How [`Report::to_text`] writes.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TextOptions {
    shows_all: bool,
    why_command: Option<String>,
}

impl TextOptions {
    /// Shows every result, rather than a few of each constraint.
    pub fn all(mut self) -> Self {
        self.shows_all = true;
        self
    }

    /// Shows this command line, with `--triple` added, for each value that was inferred.
    pub fn with_why_command(mut self, command: impl Into<String>) -> Self {
        self.why_command = Some(command.into());
        self
    }
}

impl Report {
    /// The results by shape and constraint, the gravest first, and a last line that counts them.
    pub fn to_text(&self, options: &TextOptions) -> String {
        let mut writer = Writer {
            terms: TermWriter::new(&self.prefixes),
            options,
            text: String::new(),
        };
        for group in groups(&self.results) {
            writer.group(&group);
        }
        writer.line(0, &self.summary());
        writer.text
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_text(&TextOptions::default()))
    }
}

struct Writer<'a> {
    terms: TermWriter<'a>,
    options: &'a TextOptions,
    text: String,
}

impl Writer<'_> {
    /// Whatever the shapes or the data have, it stays one line, and moves no cursor.
    fn line(&mut self, depth: usize, text: &str) {
        self.text.push_str(&"  ".repeat(depth));
        self.text
            .push_str(&printable(&text.replace(['\n', '\r'], " ")));
        self.text.push('\n');
    }

    fn group(&mut self, results: &[&ValidationResult]) {
        let first = results[0];
        let severity = severity(first, &self.terms);
        self.line(
            0,
            &format!(
                "{severity} at {} ({})",
                constraint(first),
                count(results.len(), "result")
            ),
        );

        let shown = if self.options.shows_all {
            results.len()
        } else {
            results.len().min(EXAMPLES)
        };
        let is_common = results
            .iter()
            .all(|result| result.messages == first.messages);
        if is_common && let Some(message) = message(first) {
            self.line(1, message);
        }
        for result in &results[..shown] {
            self.result(result, 1, !is_common);
        }
        if shown < results.len() {
            self.line(1, &format!("and {} more", results.len() - shown));
        }
        self.text.push('\n');
    }

    fn result(&mut self, result: &ValidationResult, depth: usize, with_message: bool) {
        self.line(depth, &format!("- {}", self.offence(result)));
        if with_message && let Some(message) = message(result) {
            self.line(depth + 1, message);
        }
        if let Some(triple) = &result.inferred {
            self.inferred(triple, depth + 1);
        }
        for reasons in result
            .details
            .chunk_by(|a, b| Arc::ptr_eq(&a.source, &b.source))
        {
            self.line(
                depth + 1,
                &format!("because of {}", constraint(&reasons[0])),
            );
            for reason in reasons {
                // A reason about the value itself would only repeat the line above.
                let adds_nothing = reason.source.path.is_none()
                    && reason.predicate.is_none()
                    && reason.messages.is_empty()
                    && reason.details.is_empty()
                    && reason.inferred.is_none();
                if !adds_nothing {
                    self.result(reason, depth + 1, true);
                }
            }
        }
    }

    /// The focus node and, as far as the result has them, its path and its value.
    fn offence(&self, result: &ValidationResult) -> String {
        let focus = self.term(&result.focus_node);
        match (short_path(result, &self.terms), &result.value) {
            (Some(path), Some(value)) => format!("{focus} {path} {}", self.term(value)),
            (None, Some(value)) if *value != result.focus_node => {
                format!("{focus}, with the value {}", self.term(value))
            }
            _ => focus,
        }
    }

    fn inferred(&mut self, triple: &Triple, depth: usize) {
        self.line(
            depth,
            &format!("inferred: {}", self.terms.triple(triple.as_ref())),
        );
        if let Some(command) = &self.options.why_command {
            // Full IRIs need no prefix that only the shapes declare.
            let quoted = triple.to_string().replace('\'', r"'\''");
            self.line(depth, &format!("to see why: {command} --triple '{quoted}'"));
        }
    }

    fn term(&self, term: &Term) -> String {
        let text = self.terms.term(term);
        match text.char_indices().nth(SHOWN_CHARACTERS) {
            Some((end, _)) if !self.options.shows_all => format!("{}...", &text[..end]),
            _ => text,
        }
    }
}
