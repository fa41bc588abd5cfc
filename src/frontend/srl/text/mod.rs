//! From SRL text to the rule model.

mod blank_nodes;
mod body;
mod expression;
mod grammar;
mod hints;
mod layout;
mod question;
mod statement;
mod triples;

use super::tree::Contents;
use crate::diagnostic::{Code, Diagnostic, Help, Replaced, Report};
use crate::limits;
use crate::rule::Document;
use crate::text::{Names, Source, Span, Unexpected};
use blank_nodes::BlankNodes;
use grammar::{Grammar, Pair, Production};
pub use layout::lay_out;
use oxiri::Iri;
use pest::Parser;
pub use question::{read_goal, read_triple};
use std::collections::HashSet;
use std::sync::Arc;

/// The state of reading one document. Its methods are spread over this folder, by production.
struct Reader<'a> {
    document: &'a Arc<Document>,
    strict: bool,
    report: &'a mut Report,
    /// Where in the text the current statement starts; pest counts from there.
    offset: usize,
    nesting: usize,
    base: Option<Arc<Iri<String>>>,
    declarations: Vec<(String, String)>,
    blank_nodes: BlankNodes,
    data_blank_nodes: BlankNodes,
    /// Prefixes already reported as undeclared.
    undeclared: HashSet<String>,
    contents: Contents,
}

/// A problem after which the rest of the statement is skipped. Lesser ones go straight to the report.
type Step<T = ()> = Result<T, Diagnostic>;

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
    while !reader.report.is_full() {
        match Grammar::parse(Production::NextStatement, &source.text[reader.offset..])
            .map(|mut pairs| pairs.next())
        {
            Ok(Some(statement)) if statement.as_rule() != Production::EOI => {
                let end = reader.offset + statement.as_span().end();
                if let Err(error) = reader.statement(statement) {
                    reader.report.push(error);
                }
                reader.offset = end;
            }
            Ok(_) => break,
            Err(error) => {
                let unexpected = Unexpected::new(source, reader.offset, &error);
                reader.report.push(hints::explain(&unexpected));
                reader.offset = next_statement(source, reader.offset, unexpected.position);
            }
        }
    }
    _ = document.declarations.set(reader.declarations.into());
    reader.contents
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
            report,
            offset: 0,
            nesting: 0,
            base: names.base.clone().map(Arc::new),
            declarations: Vec::new(),
            blank_nodes: BlankNodes::default(),
            data_blank_nodes: BlankNodes::default(),
            undeclared: HashSet::new(),
            contents: Contents {
                names,
                ..Contents::default()
            },
        }
    }

    fn span(&self, pair: &Pair<'_>) -> Span {
        let start = self.offset + pair.as_span().start();
        (start..start + pair.as_str().trim_end().len()).into()
    }

    fn locate(&self, diagnostic: Diagnostic, span: Span) -> Diagnostic {
        diagnostic.at(self.document.source.excerpt(span))
    }

    fn error(&self, code: Code, message: impl AsRef<str>, span: Span) -> Diagnostic {
        self.locate(Diagnostic::new(code, message), span)
    }

    /// Reports a problem and reads on.
    fn complain(
        &mut self,
        code: Code,
        message: impl AsRef<str>,
        span: Span,
        help: impl Into<Help>,
    ) {
        if !self.report.is_full() {
            self.report
                .push(self.error(code, message, span).advise(help));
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
        if !self.strict || self.report.is_full() {
            return;
        }
        let source = &self.document.source;
        let error = self
            .error(
                Code::OlderDraft,
                format!("{what} is not in the current draft"),
                self.span(pair),
            )
            .advise(today);
        let keeps_comments = |(span, text): &(Span, String)| {
            text.matches('#').count() >= source.text[span.range()].matches('#').count()
        };
        self.report.push(match edit.filter(keeps_comments) {
            Some((span, text)) => error.mend(Replaced::Other(source.location(span)), text),
            None => error,
        });
    }

    /// Runs `read` one level of brackets further in.
    fn nested<T>(&mut self, span: Span, read: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        if self.nesting == limits::NESTING {
            return Err(self.locate(limits::too_deep(), span));
        }
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }

    /// The next part of a production, which the grammar guarantees to be there.
    fn next<'i>(&self, parts: &mut impl Iterator<Item = Pair<'i>>) -> Step<Pair<'i>> {
        let span = (self.offset..self.offset).into();
        parts
            .next()
            .ok_or_else(|| self.error(Code::UnexpectedText, "this statement is incomplete", span))
    }
}
