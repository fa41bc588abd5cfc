//! Recognises common slips behind a syntax error.

use crate::diagnostic::Diagnostic;
use crate::text::Unexpected;

pub fn explain(unexpected: &Unexpected<'_>) -> Diagnostic {
    match slip(unexpected) {
        Some(help) => unexpected.diagnostic().advise(help),
        None => unexpected.diagnostic(),
    }
}

fn slip(unexpected: &Unexpected<'_>) -> Option<&'static str> {
    let found = unexpected.found();
    let starts_term = found.starts_with(['?', '$', '<', '[']) || found.contains(':');
    let is_in_group = unexpected.expects("`OPTIONAL`");
    Some(match found.to_uppercase().as_str() {
        "" if unexpected.expects("`}`") => "a `{` above is not closed",
        "SELECT" if is_in_group => "a subquery needs braces of its own: `{ SELECT ... }`",
        "UNION" if is_in_group => "each side of `UNION` needs braces: `{ ... } UNION { ... }`",
        "GROUP" | "HAVING" | "ORDER" | "LIMIT" | "OFFSET" if is_in_group => {
            "this goes after the `}` that closes the `WHERE`"
        }
        "LET" | "SET" if is_in_group => "write `BIND(expression AS ?variable)`",
        "CONSTRUCT" | "INSERT" => "separate two queries or updates with `;`",
        "RULE" => "this looks like SRL, which goes in a file whose name ends in `.srl`",
        ")" if unexpected.expects("`AS`") => "name the value: `(expression AS ?name)`",
        _ if starts_term && unexpected.expects("`.`") => "separate two triples with `.`",
        _ => return None,
    })
}
