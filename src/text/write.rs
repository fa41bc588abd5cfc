use super::canonical;
use super::names::Prefixes;
use super::terminals::numeric_datatype;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{LiteralRef, NamedNodeRef, TermRef, TripleRef};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Write;

/// Writes terms as SRL, SPARQL and Turtle all read them, and notes which prefixes it used.
pub struct TermWriter<'a> {
    prefixes: &'a Prefixes,
    used: RefCell<BTreeSet<&'a str>>,
}

impl<'a> TermWriter<'a> {
    pub fn new(prefixes: &'a Prefixes) -> Self {
        Self {
            prefixes,
            used: RefCell::default(),
        }
    }

    /// A `PREFIX` line for each prefix used so far.
    pub fn declarations(&self) -> String {
        self.used
            .borrow()
            .iter()
            .map(|&name| format!("PREFIX {name}: <{}>\n", self.prefixes[name]))
            .collect()
    }

    pub fn iri<'i>(&self, iri: impl Into<NamedNodeRef<'i>>) -> String {
        let iri = iri.into();
        let candidates = self.prefixes.iter().filter_map(|(name, namespace)| {
            Some((
                name,
                iri.as_str()
                    .strip_prefix(namespace.as_str())
                    .filter(|local| is_local_name(local))?,
            ))
        });
        match candidates.min_by_key(|(_, local)| local.len()) {
            Some((name, local)) => {
                self.used.borrow_mut().insert(name);
                format!("{name}:{local}")
            }
            None => canonical::iri(iri.as_str()),
        }
    }

    pub fn literal(&self, literal: LiteralRef<'_>) -> String {
        let value = literal.value();
        let datatype = literal.datatype();
        if numeric_datatype(value) == Some(datatype)
            || datatype == xsd::BOOLEAN && matches!(value, "true" | "false")
        {
            return value.to_owned();
        }
        let text = string(value);
        match (literal.language(), literal.direction()) {
            (Some(language), Some(direction)) => format!("{text}@{language}--{direction}"),
            (Some(language), None) => format!("{text}@{language}"),
            (None, _) if datatype == xsd::STRING => text,
            (None, _) => format!("{text}^^{}", self.iri(datatype)),
        }
    }

    pub fn term<'t>(&self, term: impl Into<TermRef<'t>>) -> String {
        match term.into() {
            TermRef::NamedNode(iri) => self.iri(iri),
            TermRef::BlankNode(node) => node.to_string(),
            TermRef::Literal(literal) => self.literal(literal),
            TermRef::Triple(triple) => format!("<<( {} )>>", self.triple(triple.as_ref())),
        }
    }

    pub fn triple(&self, triple: TripleRef<'_>) -> String {
        format!(
            "{} {} {}",
            self.term(triple.subject),
            self.verb(triple.predicate),
            self.term(triple.object)
        )
    }

    pub fn verb(&self, predicate: NamedNodeRef<'_>) -> String {
        if predicate == oxigraph::model::vocab::rdf::TYPE {
            "a".into()
        } else {
            self.iri(predicate)
        }
    }
}

/// A part of `PN_LOCAL` that needs no escapes and that every store reads.
fn is_local_name(local: &str) -> bool {
    !local.starts_with('-') && local.chars().all(|c| is_name_character(c) || c == '-')
}

/// Whether a character is safe anywhere in a local name. Turtle allows a few more.
fn is_name_character(character: char) -> bool {
    let is_in_letter_range = matches!(character, '\u{C0}'..='\u{2FF}' | '\u{37F}'..='\u{1FFF}' | '\u{3001}'..='\u{D7FF}');
    character.is_ascii_alphanumeric()
        || character == '_'
        || character.is_alphabetic() && is_in_letter_range
}

fn string(value: &str) -> String {
    let mut text = String::from('"');
    let mut previous = ' ';
    for c in value.chars() {
        match c {
            '"' => text.push_str("\\\""),
            '\\' => text.push_str("\\\\"),
            '\n' => text.push_str("\\n"),
            '\r' => text.push_str("\\r"),
            '\t' => text.push_str("\\t"),
            // SPARQL 1.1 decodes `\u` before it looks for strings, so `\\u` must not occur.
            _ if c.is_control() || previous == '\\' && matches!(c, 'u' | 'U') => {
                _ = write!(text, "\\u{:04X}", u32::from(c));
            }
            _ => text.push(c),
        }
        previous = c;
    }
    text + "\""
}
