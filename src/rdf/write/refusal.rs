//! The terms that a format cannot hold.

use super::grouped::Grouped;
use super::xml;
use crate::diagnostic::{Code, Diagnostic, Error, Result, quoted};
use crate::graph::{Dictionary, Id};
use crate::text::{is_blank_node_label, is_language_tag};
use hashbrown::HashSet;
use oxigraph::io::RdfFormat;
use oxigraph::model::Term;

pub fn check(grouped: &Grouped<'_>, format: RdfFormat) -> Result<()> {
    let checker = Checker {
        terms: grouped.terms,
        format,
    };
    for &id in grouped.distinct.iter() {
        checker.term(id)?;
    }
    if format == RdfFormat::RdfXml {
        let mut seen = HashSet::new();
        for [_, id, _] in grouped.ids().filter(|&[_, id, _]| seen.insert(id)) {
            checker.predicate(id)?;
        }
    }
    Ok(())
}

struct Checker<'a> {
    terms: &'a Dictionary,
    format: RdfFormat,
}

impl Checker<'_> {
    fn term(&self, id: Id) -> Result<()> {
        if let Some(parts) = self.terms.parts(id) {
            if matches!(self.format, RdfFormat::JsonLd { .. } | RdfFormat::N3) {
                return self.refuse(id, "it has no triple terms", "Turtle");
            }
            self.predicate(parts[1])?;
            return parts.into_iter().try_for_each(|part| self.term(part));
        }
        let term = self.terms.term(id);
        let is_by_lines = matches!(self.format, RdfFormat::NTriples | RdfFormat::NQuads);
        let has_free_tags = matches!(self.format, RdfFormat::RdfXml | RdfFormat::JsonLd { .. });
        let is_xml = self.format == RdfFormat::RdfXml;
        match (&term, iri_in(&term)) {
            (Term::BlankNode(node), _) if !is_blank_node_label(node.as_str()) => {
                self.refuse(id, "this is not a valid label", "")
            }
            (_, Some(iri)) if !is_by_lines && scheme(iri).is_none() => self.refuse(
                id,
                "an IRI without a scheme would be read as relative to the file",
                "N-Triples",
            ),
            (_, Some(iri)) if is_xml && !xml::can_hold(iri) => {
                self.refuse(id, "XML forbids one of its characters", "Turtle")
            }
            (Term::Literal(literal), _) => match literal.language() {
                Some(tag)
                    if !is_language_tag(tag)
                        && (!has_free_tags || tag.is_empty() || !xml::can_hold(tag)) =>
                {
                    self.refuse(id, "this is not a language tag", "")
                }
                _ if is_xml && !xml::can_hold(literal.value()) => {
                    self.refuse(id, "XML forbids one of its characters", "Turtle")
                }
                Some(_) if self.format == RdfFormat::N3 && literal.direction().is_some() => {
                    self.refuse(id, "it has no base directions", "Turtle")
                }
                _ => Ok(()),
            },
            _ => Ok(()),
        }
    }

    fn predicate(&self, id: Id) -> Result<()> {
        if self.format == RdfFormat::RdfXml
            && iri_in(&self.terms.term(id))
                .and_then(xml::element_name)
                .is_none()
        {
            return self.refuse(
                id,
                "as a predicate, it must end in a name that XML allows and RDF does not reserve",
                "Turtle",
            );
        }
        Ok(())
    }

    fn refuse(&self, id: Id, reason: &str, other: &str) -> Result<()> {
        Err(refusal(
            self.terms.text(id),
            self.format.name(),
            reason,
            other,
        ))
    }
}

/// `other` is a format that can hold the term, or empty.
pub fn refusal(term: &str, format: &str, reason: &str, other: &str) -> Error {
    let message = format!("{} cannot be written in {format}: {reason}", quoted(term));
    let help = if other.is_empty() {
        "mend it in the input".to_owned()
    } else {
        format!("write {other} instead")
    };
    Diagnostic::new(Code::Unwritable, message)
        .advise(help)
        .into()
}

/// The term itself, or its datatype.
pub fn iri_in(term: &Term) -> Option<&str> {
    match term {
        Term::NamedNode(iri) => Some(iri.as_str()),
        Term::Literal(literal) => Some(literal.datatype().as_str()),
        _ => None,
    }
}

pub fn scheme(iri: &str) -> Option<&str> {
    let (scheme, _) = iri.split_once(':')?;
    let is_valid = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    is_valid.then_some(scheme)
}
