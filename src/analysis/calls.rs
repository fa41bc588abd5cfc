//! Functions called by IRI.

use crate::diagnostic::{Code, Diagnostic, Report, closest, quoted};
use crate::rules::{ExpressionExt, Rule};
use crate::text::TermWriter;
use oxigraph::model::{NamedNode, Term};
use spargebra::algebra::{Expression, Function};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The casts of SPARQL, and those that Oxigraph adds for dates and durations.
const CASTS: [&str; 17] = [
    "string",
    "boolean",
    "integer",
    "decimal",
    "float",
    "double",
    "dateTime",
    "date",
    "time",
    "duration",
    "yearMonthDuration",
    "dayTimeDuration",
    "gYear",
    "gYearMonth",
    "gMonth",
    "gMonthDay",
    "gDay",
];

pub type CustomFunction = Arc<dyn Fn(&[Term]) -> Option<Term> + Send + Sync>;

/// The caller's functions. One without code exists on another store only.
#[derive(Clone, Default)]
pub struct Functions(BTreeMap<NamedNode, Option<CustomFunction>>);

impl Functions {
    pub fn insert(&mut self, name: NamedNode, function: Option<CustomFunction>) {
        self.0.insert(name, function);
    }

    pub fn get(&self, name: &NamedNode) -> Option<&CustomFunction> {
        self.0.get(name)?.as_ref()
    }

    pub fn local(&self) -> impl Iterator<Item = (&NamedNode, &CustomFunction)> {
        self.0.iter().filter_map(|(name, function)| Some((name, function.as_ref()?)))
    }
}

impl fmt::Debug for Functions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

pub fn is_cast(name: &NamedNode) -> bool {
    name.as_str().strip_prefix(XSD).is_some_and(|local| CASTS.contains(&local))
}

pub fn check(rule: &Rule, functions: &Functions, report: &mut Report) {
    for element in rule.elements() {
        for expression in element.expression().into_iter().flat_map(ExpressionExt::walk) {
            let Expression::FunctionCall(Function::Custom(name), arguments) = expression else { continue };
            if functions.0.contains_key(name) || is_cast(name) && arguments.len() == 1 || report.is_full() {
                continue;
            }
            let written = TermWriter::new(&rule.prefixes()).iri(name);
            let (message, help) = if is_cast(name) {
                (format!("the cast {} takes 1 argument, not {}", quoted(&written), arguments.len()), None)
            } else {
                (format!("the function {} is not known", quoted(&written)), Some(advice(name)))
            };
            let text = &rule.origin.document.source.text[element.span.range()];
            let span = text
                .find(&written)
                .map_or(element.span, |at| (element.span.start + at..element.span.start + at + written.len()).into());
            let error = Diagnostic::new(Code::UnknownFunction, message).at(rule.excerpt(span));
            report.push(help.into_iter().fold(error, Diagnostic::advise));
        }
    }
}

fn advice(name: &NamedNode) -> String {
    match name.as_str().strip_prefix(XSD) {
        Some(local) => match closest(local, CASTS) {
            Some(cast) => format!("did you mean `xsd:{cast}`?"),
            None => "SPARQL has no cast to this type: write `STRDT(STR(...), datatype)`".into(),
        },
        None => "if the store that will run the rules has it, declare it with `--function IRI`".into(),
    }
}
