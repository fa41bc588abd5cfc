//! Recognises habits from SPARQL and Turtle behind a syntax error.

use crate::diagnostic::{Code, Diagnostic, Help, Setting, help};
use crate::text::Unexpected;

const OPTIONAL: &str = "write two rules: one with the optional patterns in its body, and one with them inside `NOT { ... }`";
const UNION: &str = "write a rule for each alternative, all with the same head";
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

fn foreign_construct(unexpected: &Unexpected<'_>) -> Option<(String, Help)> {
    let word = unexpected.found().to_uppercase();
    let after = unexpected.rest()[unexpected.found().len()..].trim_start();
    let next = after.chars().take(6).collect::<String>().to_uppercase();
    let wants_object = unexpected.expects("a literal");
    let in_path = wants_object || unexpected.expects("`)`") && !unexpected.expects("an operator");
    let help = match word.as_str() {
        "OPTIONAL" => OPTIONAL,
        "UNION" => UNION,
        "MINUS" => "write `NOT { ... }`",
        "EXISTS" => "put the patterns in the body itself",
        "NOT" if next == "EXISTS" => {
            return Some((
                "`FILTER NOT EXISTS`".into(),
                "write `NOT { ... }`, without `FILTER`".into(),
            ));
        }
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
        "AVG" | "SAMPLE" | "GROUP_CONCAT" => "the aggregates are `COUNT`, `SUM`, `MIN` and `MAX`",
        "FOR" => {
            "`FOR ?v IN shape` was withdrawn from the drafts: select the nodes with triple patterns"
        }
        "+" | "*" if in_path => return Some((format!("paths with `{word}`"), CLOSURE.into())),
        "?" | "|" if in_path => return Some((format!("paths with `{word}`"), UNION.into())),
        "!" if unexpected.expects("a predicate") => {
            return Some((
                "paths with `!`".into(),
                "match `?s ?p ?o` and add `FILTER(?p != ...)`".into(),
            ));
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
