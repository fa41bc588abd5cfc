//! From SPARQL text to the algebra, as section 18.2 of the specification translates it.

mod expression;
mod forms;
mod hints;
mod pattern;
mod property_functions;
mod reader;
mod select;
#[cfg(test)]
mod tests;
mod updates;
mod values;

use super::operation::Operation;
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::frontend::syntax::{Grammar, Pair, Production as P, Step, TextReader, parts};
use crate::text::{Names, Source, Unexpected};
use hashbrown::HashSet;
use pest::Parser;
use reader::Reader;
pub use reader::Surroundings;

/// All that a text holds.
pub struct Request {
    /// Those without errors.
    pub operations: Vec<Operation>,
    /// The base and the prefixes at its end.
    pub names: Names,
    /// Every prefix declaration, in order.
    pub declarations: Vec<(String, String)>,
}

/// Reads a text that may use `names` without declaring them, and adds every problem to `report`.
pub fn parse(
    source: &Source,
    names: Names,
    surroundings: Surroundings<'_>,
    report: &mut Report,
) -> Request {
    let mut text = TextReader::new(source, names, report);
    let mut operations = Vec::new();
    let mut declarations = Vec::new();
    let mut labels_in_data = HashSet::new();
    let statements = Grammar::parse(P::SparqlText, &source.text).map_err(|error| {
        text.report
            .push(hints::explain(&Unexpected::new(source, 0, &error)));
    });
    for statement in statements.into_iter().flatten() {
        let outcome = match statement.as_rule() {
            P::Semicolon | P::EOI => Ok(()),
            P::BaseDecl | P::PrefixDecl | P::VersionDecl => {
                directive(&mut text, statement, &mut declarations)
            }
            _ => check_labels_in_data(&text, &statement, &mut labels_in_data)
                .and_then(|()| {
                    Reader::new(&mut text, surroundings).operation(statement, declarations.len())
                })
                .map(|operation| operations.push(operation)),
        };
        if let Err(error) = outcome {
            text.report.push(error);
        }
    }
    Request {
        operations,
        names: text.names,
        declarations,
    }
}

/// Reads a text that must be one query or update, which is then no longer in the request. Fails with the first problem.
pub fn parse_one(
    source: &Source,
    names: Names,
    surroundings: Surroundings<'_>,
) -> Result<(Operation, Request), Diagnostic> {
    let mut report = Report::default();
    let mut request = parse(source, names, surroundings, &mut report);
    report
        .finish()
        .map_err(|error| error.diagnostics()[0].clone())?;
    if let Some(second) = request.operations.get(1) {
        return Err(second.error(
            source,
            Code::UnexpectedText,
            "expected one query, and this is a second",
        ));
    }
    let Some(operation) = request.operations.pop() else {
        let end = source.text.trim_end().len();
        let error = Diagnostic::new(
            Code::UnexpectedText,
            "expected a query, found the end of the text",
        );
        return Err(error.at(source.excerpt(end..end)));
    };
    Ok((operation, request))
}

/// A label stands for one node in the whole text, and each `INSERT DATA` must have new nodes.
fn check_labels_in_data<'i>(
    text: &TextReader<'_>,
    operation: &Pair<'i>,
    earlier: &mut HashSet<&'i str>,
) -> Step {
    if operation.as_rule() != P::InsertData {
        return Ok(());
    }
    let tokens = operation.clone().into_inner().flatten();
    let labels = Vec::from_iter(tokens.filter(|token| token.as_rule() == P::BLANK_NODE_LABEL));
    if let Some(label) = labels.iter().find(|label| earlier.contains(label.as_str())) {
        let message = format!(
            "the blank node `{}` is used in an earlier `INSERT DATA` too",
            label.as_str()
        );
        let error = text.error(Code::Misplaced, message, text.span(label));
        return Err(error.advise("put its triples in one operation, or give it another label"));
    }
    earlier.extend(labels.iter().map(Pair::as_str));
    Ok(())
}

fn directive(
    text: &mut TextReader<'_>,
    pair: Pair<'_>,
    declarations: &mut Vec<(String, String)>,
) -> Step {
    let mut parts = parts(pair);
    let keyword = text.next(&mut parts)?;
    let argument = text.next(&mut parts)?;
    match keyword.as_rule() {
        P::BASE => text.names.base = Some(text.resolved(&argument)?),
        P::PREFIX => {
            let name = argument.as_str().trim_end_matches(':').to_owned();
            let namespace = text.resolved(&text.next(&mut parts)?)?.into_inner();
            text.names.prefixes.insert(name.clone(), namespace.clone());
            declarations.push((name, namespace));
        }
        P::VERSION => {
            text.version(&argument)?;
        }
        _ => {
            let word = keyword.as_str();
            let error = text.error(
                Code::NotInLanguage,
                format!("SPARQL has no `{word}`"),
                text.span(&keyword),
            );
            let spelling = word[1..].to_uppercase();
            return Err(error.advise(format!("write `{spelling}`, and no final dot")));
        }
    }
    Ok(())
}
