//! Recognises habits from SPARQL and Turtle behind a syntax error.

use crate::diagnostic::{Code, Diagnostic, Help, Setting, help};
use crate::frontend::syntax::{Pair, Production, TextReader, unknown_function};
use crate::text::Unexpected;

const OPTIONAL: &str = "write two rules: one with the optional patterns in its body, and one with them inside `NOT { ... }`";
const AGGREGATES: &str = "the aggregates are `COUNT`, `SUM`, `MIN` and `MAX`";
const UNION: &str = "write a rule for each alternative, all with the same head";
const EXISTS: &str = "put the patterns in the body itself";
const CLOSURE: &str = "derive the closure with two rules, and match its predicate:
    RULE { ?x :reaches ?y } WHERE { ?x :p ?y }
    RULE { ?x :reaches ?z } WHERE { ?x :p ?y . ?y :reaches ?z }";

pub fn explain(unexpected: &Unexpected<'_>) -> Diagnostic {
    match foreign_construct(unexpected) {
        Some((what, help)) => unexpected
            .error(Code::NotInLanguage, format!("SRL has no {what}"))
            .advise(help),
        None => match slip(unexpected) {
            Some(help) => unexpected.diagnostic().advise(help),
            None => unexpected.diagnostic(),
        },
    }
}

/// The error for some triples that have a path which only SPARQL allows.
pub fn sparql_path(text: &TextReader<'_>, triples: Pair<'_>) -> Diagnostic {
    let mut parts = triples.clone().into_inner().flatten();
    let mark = parts
        .find(|part| {
            matches!(
                part.as_rule(),
                Production::PathMod | Production::Bar | Production::Bang
            )
        })
        .unwrap_or(triples);
    let help = match mark.as_str() {
        "+" | "*" => CLOSURE,
        "!" => "match `?s ?p ?o` and add `FILTER(?p != ...)`",
        _ => UNION,
    };
    let message = format!("SRL has no paths with `{}`", mark.as_str());
    text.error(Code::NotInLanguage, message, text.span(&mark))
        .advise(help)
}

/// The error for an expression which only SPARQL allows, given its first token. The caller adds the place.
pub fn sparql_expression(first: &Pair<'_>) -> Diagnostic {
    let (what, help) = match first.as_rule() {
        Production::NOT => (
            "`FILTER NOT EXISTS`",
            "write `NOT { ... }`, without `FILTER`",
        ),
        Production::EXISTS => ("`EXISTS`", EXISTS),
        Production::Bang => ("`!` before another sign", "put brackets around its operand"),
        _ => {
            let help = match first.as_str().to_uppercase().as_str() {
                "AVG" => "take `SUM` and `COUNT` in a `GROUP`, then divide them in a `SET`",
                "SAMPLE" | "GROUP_CONCAT" => AGGREGATES,
                _ => "an aggregate goes after a group: `GROUP BY ?k { ... } [ ?n := COUNT(*) ]`",
            };
            return unknown_function(first.as_str()).advise(help);
        }
    };
    Diagnostic::new(Code::NotInLanguage, format!("SRL has no {what}")).advise(help)
}

fn foreign_construct(unexpected: &Unexpected<'_>) -> Option<(String, Help)> {
    let word = unexpected.found().to_uppercase();
    let after = unexpected.rest()[unexpected.found().len()..].trim_start();
    let help = match word.as_str() {
        "OPTIONAL" => OPTIONAL,
        "UNION" => UNION,
        "MINUS" => "write `NOT { ... }`",
        "EXISTS" => EXISTS,
        "VALUES" => {
            "test with `FILTER(?x IN (...))`, or put the values in `DATA { ... }` and match them"
        }
        "GRAPH" | "FROM" | "SERVICE" => {
            return Some((
                format!("`{word}`"),
                help![
                    "rules read one graph: choose the input with ",
                    Setting::DataGraph
                ],
            ));
        }
        "CONSTRUCT" | "INSERT" => "write `RULE { head } WHERE { body }`",
        "SELECT" | "HAVING" => {
            "aggregate with `GROUP BY ?k { ... } [ ?n := COUNT(*) ]`, then test with `FILTER`"
        }
        "AVG" | "SAMPLE" | "GROUP_CONCAT" => AGGREGATES,
        "FOR" => {
            "`FOR ?v IN shape` was withdrawn from the drafts: select the nodes with triple patterns"
        }
        "{" if unexpected.expects("`FILTER`") => {
            let is_union = after.split('}').nth(1).is_some_and(|rest| {
                rest.trim_start()
                    .get(..5)
                    .is_some_and(|word| word.eq_ignore_ascii_case("UNION"))
            });
            return Some(if is_union {
                ("`UNION`".into(), UNION.into())
            } else {
                ("nested `{ }`".into(), "remove the braces".into())
            });
        }
        _ => return None,
    };
    Some((format!("`{word}`"), help.into()))
}

fn slip(unexpected: &Unexpected<'_>) -> Option<&'static str> {
    let found = unexpected.found();
    let starts_term = found.starts_with(['?', '$', '<', '[']) || found.contains(':');
    Some(match found.to_uppercase().as_str() {
        "." | ";" if unexpected.expects("`RULE`") => {
            "remove it: nothing follows a rule or a `PREFIX` line"
        }
        "RULE" | "" if unexpected.expects("`}`") => "a `{` above is not closed",
        "=" if unexpected.expects("`:=`") => "write `SET(?variable := expression)`",
        _ if starts_term && unexpected.expects("`RULE`") => {
            "this looks like RDF data: the rule file comes first on the command line, and triples in it go inside `DATA { ... }`"
        }
        _ if starts_term && unexpected.expects("`.`") => "separate two triples with `.`",
        _ => return None,
    })
}
