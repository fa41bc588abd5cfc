//! `.rq` and `.ru` files.

use super::operation::Operation;
use super::text::{Surroundings, parse};
use super::unbound::never_bound;
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::rule::{Document, Origin, Rule};
use crate::text::Names;
use oxiri::Iri;
use std::sync::Arc;

/// The rules of a file, and the base and the prefixes at its end.
pub fn read_file(
    document: &Arc<Document>,
    base: Option<Iri<String>>,
    report: &mut Report,
) -> (Vec<ParsedRule>, Names) {
    let names = Names {
        base,
        ..Names::default()
    };
    let request = parse(&document.source, names, Surroundings::default(), report);
    _ = document.declarations.set(request.declarations.into());
    if request.operations.is_empty() && !report.has_errors() {
        let message = format!("{} has no query", document.source.name);
        report.push(Diagnostic::new(Code::IgnoredRules, message));
    }
    let mut rules = Vec::new();
    for operation in request.operations {
        match rule(document, operation, report) {
            Ok(rule) => rules.push(rule),
            Err(error) => report.push(error),
        }
    }
    (rules, request.names)
}

fn rule(
    document: &Arc<Document>,
    operation: Operation,
    report: &mut Report,
) -> Result<ParsedRule, Diagnostic> {
    let origin = Origin {
        document: Arc::clone(document),
        span: operation.span,
        base: operation.base.clone().map(Arc::new),
        declared: operation.declared,
    };
    let query = operation.into_rule(&document.source)?;
    report.extend(never_bound(&document.source, &query, &[]));
    let body = ParsedBody::Sparql {
        pattern: query.pattern,
        places: Arc::new(query.places),
        classes: None,
        requirements: Vec::new(),
    };
    Ok(Rule {
        head: query.template,
        ..Rule::new(Vec::new(), body, origin)
    })
}
