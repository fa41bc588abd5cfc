//! Recognises the rule languages that we do not read, so that an error can name the language.

use super::sparql::{Kind, Token, tokens};
use crate::diagnostic::{Code, Diagnostic};
use crate::text::{Source, owl_syntax};

/// A text in RDF is known by the vocabulary that it uses.
const VOCABULARIES: [(&str, &str); 3] = [
    ("http://www.w3.org/2003/11/swrl#", "SWRL"),
    ("http://spinrdf.org/spin#", "SPIN"),
    ("http://www.w3.org/2000/10/swap/log#", "N3"),
];

/// The error for a text that is not ours, if it is in a language that we know of.
pub fn foreign_rules(source: &Source) -> Option<Diagnostic> {
    if let Some(error) = owl_syntax(&source.name, &source.text) {
        return Some(error);
    }
    let tokens = tokens(&source.text);
    let marked = (1..tokens.len())
        .find_map(|position| Some((by_arrow(&tokens, position)?, tokens[position].span())));
    let (language, span) = marked.or_else(|| {
        VOCABULARIES.iter().find_map(|&(namespace, language)| {
            let start = source.text.find(namespace)?;
            Some((language, (start..start + namespace.len()).into()))
        })
    })?;
    let help = match language {
        "SPIN" => "write each `spin:rule` as a `sh:SPARQLRule`, with its query as `sh:construct`",
        _ => "write each rule in SRL: `RULE { head } WHERE { body }`",
    };
    let message = format!(
        "{} has rules in {language}, which sparule does not read",
        source.name
    );
    Some(
        Diagnostic::new(Code::NotInLanguage, message)
            .at(source.excerpt(span))
            .advise(help),
    )
}

/// Each language has its own arrow between a body and a head, and its own bracket before it.
fn by_arrow(tokens: &[Token<'_>], position: usize) -> Option<&'static str> {
    let text_at = |position: usize| tokens.get(position).map_or("", |token| token.text);
    let arrow = [text_at(position), text_at(position + 1)];
    match (text_at(position - 1), arrow) {
        ("}", ["=", ">"] | ["<", "="]) => Some("N3"),
        ("]" | ")", [":", "-"]) => Some("RDFox Datalog"),
        // The atoms of SWRL start with a name, and the triples of Jena with a bracket.
        (")", ["-", ">"]) if starts_with_atom(tokens) => Some("SWRL"),
        (")", ["-", ">"] | ["<", "-"]) => Some("Jena's rule syntax"),
        _ => None,
    }
}

/// Whether the first bracket follows the name of a class or a property, and no `[` of a Jena rule comes before it.
fn starts_with_atom(tokens: &[Token<'_>]) -> bool {
    let Some(bracket) = tokens.iter().position(|token| token.is_any(&["(", "["])) else {
        return false;
    };
    bracket > 0
        && tokens[bracket].is("(")
        && matches!(tokens[bracket - 1].kind, Kind::Word | Kind::Name)
}
