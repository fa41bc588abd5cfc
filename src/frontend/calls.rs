//! Calls that cannot work: of unknown functions, and with constants that must fail.

use super::parsed::ParsedRule;
use crate::algebra::{Expression, ExpressionExt, Function, write_expression};
use crate::diagnostic::{Code, Diagnostic, Help, Report, Setting, closest, count, help, quoted};
use crate::text::TermWriter;
use crate::value::{Functions, casts, certain_failure, is_cast, is_known_call, is_known_function};
use oxigraph::model::NamedNode;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// Reports the calls of a rule that no data can make work.
pub fn check_calls(rule: &ParsedRule, functions: &Functions, report: &mut Report) {
    for (expression, span) in rule.expressions() {
        if let Some((part, cause)) = certain_failure(expression) {
            let part = quoted(write_expression(&TermWriter::new(&rule.prefixes()), part));
            let warning = Diagnostic::new(Code::AlwaysFails, format!("{part} is always an error"));
            report.push(warning.label(rule.excerpt(span), cause));
        }
        for expression in expression.walk() {
            let Expression::FunctionCall(Function::Custom(name), arguments) = expression else {
                continue;
            };
            if functions.is_declared(name)
                || is_known_call(name, arguments.len())
                || report.is_full()
            {
                continue;
            }
            let written = TermWriter::new(&rule.prefixes()).iri(name);
            let (message, help) = if is_cast(name) {
                (
                    format!(
                        "the cast {} takes 1 argument, not {}",
                        quoted(&written),
                        arguments.len()
                    ),
                    None,
                )
            } else if is_known_function(name) {
                let arguments = count(arguments.len(), "argument");
                (
                    format!("the function {} cannot take {arguments}", quoted(&written)),
                    None,
                )
            } else {
                // A prefix may not stand for the namespace that its author expects.
                (
                    format!("the function {name} is not known"),
                    Some(advice(name)),
                )
            };
            let text = &rule.origin.document.source.text[span.range()];
            let span = text.find(&written).map_or(span, |at| {
                (span.start + at..span.start + at + written.len()).into()
            });
            let error = Diagnostic::new(Code::UnknownFunction, message).at(rule.excerpt(span));
            report.push(help.into_iter().fold(error, Diagnostic::advise));
        }
    }
}

fn advice(name: &NamedNode) -> Help {
    match name.as_str().strip_prefix(XSD) {
        Some(local) => match closest(local, casts()) {
            Some(cast) => format!("did you mean `xsd:{cast}`?").into(),
            None => "SPARQL has no cast to this type: write `STRDT(STR(...), datatype)`".into(),
        },
        None => help![
            "if the store that will run the rules has it, declare it with ",
            Setting::ExternalFunction
        ],
    }
}
