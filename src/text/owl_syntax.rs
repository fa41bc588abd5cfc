//! The syntaxes of OWL that are not RDF.

use crate::diagnostic::{Code, Diagnostic, Excerpt};

/// The error for a file that starts with `text`, if that is in OWL's functional or Manchester syntax.
pub fn owl_syntax(name: &str, text: &str) -> Option<Diagnostic> {
    let mut lines = text.lines().enumerate();
    let (number, line) =
        lines.find(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'))?;
    let keywords = ["Prefix", "Ontology", "Class", "ObjectProperty"];
    let rest = keywords
        .into_iter()
        .find_map(|keyword| line.trim_start().strip_prefix(keyword))?;
    let syntax = if rest.trim_start().starts_with('(') {
        "functional"
    } else if rest.starts_with(": ") || rest == ":" {
        "Manchester"
    } else {
        return None;
    };
    let message = format!("{name} is in OWL's {syntax} syntax, which sparule does not read");
    let error = Diagnostic::new(Code::NotInLanguage, message).at(Excerpt::new(
        name,
        number + 1,
        line,
        0..line.len(),
    ));
    Some(error.advise("save it as Turtle, with Protégé or `robot convert`, and name that as the data of `builtin:owl2-rl`"))
}
