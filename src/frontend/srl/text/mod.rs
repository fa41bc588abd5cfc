//! From SRL text to the rule model.

mod body;
mod expression;
mod hints;
mod layout;
mod question;
mod statement;

use super::tree::Contents;
use crate::diagnostic::{Code, Help, Replaced, Report};
use crate::frontend::syntax::{BlankNodes, Grammar, Pair, Production, TextReader};
use crate::rule::Document;
use crate::text::{Names, Source, Span, Unexpected};
pub use layout::lay_out;
use oxiri::Iri;
use pest::Parser;
pub use question::{read_goal, read_triple};
use std::sync::Arc;

/// The state of reading one document. Its methods are spread over this folder, by production.
struct Reader<'a> {
    document: &'a Arc<Document>,
    strict: bool,
    text: TextReader<'a>,
    base: Option<Arc<Iri<String>>>,
    declarations: Vec<(String, String)>,
    data_blank_nodes: BlankNodes,
    contents: Contents,
}

/// Reads one document, adding every problem to `report`.
pub fn read(
    document: &Arc<Document>,
    base: Option<Iri<String>>,
    strict: bool,
    report: &mut Report,
) -> Contents {
    let source = &document.source;
    let mut reader = Reader::new(
        document,
        Names {
            base,
            ..Names::default()
        },
        report,
    );
    reader.strict = strict;
    while !reader.text.report.is_full() {
        match Grammar::parse(
            Production::NextStatement,
            &source.text[reader.text.offset..],
        )
        .map(|mut pairs| pairs.next())
        {
            Ok(Some(statement)) if statement.as_rule() != Production::EOI => {
                let end = reader.text.offset + statement.as_span().end();
                if let Err(error) = reader.statement(statement) {
                    reader.text.report.push(error);
                }
                reader.text.offset = end;
            }
            Ok(_) => break,
            Err(error) => {
                let unexpected = Unexpected::new(source, reader.text.offset, &error);
                reader.text.report.push(hints::explain(&unexpected));
                reader.text.offset =
                    next_statement(source, reader.text.offset, unexpected.position);
            }
        }
    }
    _ = document.declarations.set(reader.declarations.into());
    Contents {
        names: reader.text.names,
        ..reader.contents
    }
}

/// Where to go on after an error: at the next line that starts like a statement.
fn next_statement(source: &Source, start: usize, error: usize) -> usize {
    let mut line = source.line(error);
    loop {
        let range = source.line_range(line);
        if range.start >= source.text.len() {
            return source.text.len();
        }
        let text = source.text[range.clone()].trim_start();
        let position = range.end - text.len();
        let word = text
            .split([' ', '\t', '{'])
            .next()
            .unwrap_or_default()
            .to_ascii_uppercase();
        // These two also occur inside a rule, where they are indented.
        let is_start = matches!(
            word.as_str(),
            "RULE" | "PREFIX" | "@PREFIX" | "BASE" | "IMPORTS"
        ) || matches!(word.as_str(), "IF" | "DATA") && position == range.start;
        if is_start && position >= error && position > start {
            return position;
        }
        line += 1;
    }
}

impl<'a> Reader<'a> {
    fn new(document: &'a Arc<Document>, names: Names, report: &'a mut Report) -> Self {
        Self {
            document,
            strict: false,
            base: names.base.clone().map(Arc::new),
            text: TextReader::new(&document.source, names, report),
            declarations: Vec::new(),
            data_blank_nodes: BlankNodes::default(),
            contents: Contents::default(),
        }
    }

    /// Under `--strict`, refuses a spelling that the current draft has dropped. `edit` puts today's in its place.
    fn older_draft(
        &mut self,
        pair: &Pair<'_>,
        what: &str,
        today: impl Into<Help>,
        edit: Option<(Span, String)>,
    ) {
        if !self.strict || self.text.report.is_full() {
            return;
        }
        let source = &self.document.source;
        let error = self
            .text
            .error(
                Code::OlderDraft,
                format!("{what} is not in the current draft"),
                self.text.span(pair),
            )
            .advise(today);
        let keeps_comments = |(span, text): &(Span, String)| {
            text.matches('#').count() >= source.text[span.range()].matches('#').count()
        };
        self.text.report.push(match edit.filter(keeps_comments) {
            Some((span, text)) => error.mend(Replaced::Other(source.location(span)), text),
            None => error,
        });
    }
}
