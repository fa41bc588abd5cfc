//! RDF/XML.
//!
//! Oxigraph's writer makes an element of any class, even if its IRI ends in no XML name, and leaves
//! carriage returns and blank node labels as they are. Such files are not read back the same.

use super::grouped::Grouped;
use crate::graph::Dictionary;
use crate::text::{Prefixes, is_name_char, is_name_start};
use hashbrown::HashMap;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNodeRef, LiteralRef, NamedOrBlankNodeRef, TermRef, Triple};
use std::borrow::Cow;
use std::io::{self, Write};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const ITS: &str = "http://www.w3.org/2005/11/its";
const XML_NAMESPACES: [&str; 2] = [
    "http://www.w3.org/XML/1998/namespace",
    "http://www.w3.org/2000/xmlns/",
];
/// The names in the RDF namespace that belong to the syntax, or once did.
const RESERVED: &str = "RDF ID about parseType resource nodeID datatype Description li aboutEach aboutEachPrefix bagID";

pub fn write(grouped: &Grouped<'_>, prefixes: &Prefixes, out: &mut impl Write) -> io::Result<()> {
    let mut names = HashMap::from([(RDF, "rdf")]);
    write!(
        out,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF xmlns:rdf=\"{RDF}\""
    )?;
    for (name, namespace) in prefixes {
        let is_free = !matches!(name.as_str(), "" | "rdf" | "its")
            && !name.to_ascii_lowercase().starts_with("xml");
        if is_free
            && !XML_NAMESPACES.contains(&namespace.as_str())
            && names.try_insert(namespace, name).is_ok()
        {
            write!(out, "\n    xmlns:{name}=\"{}\"", attribute(namespace))?;
        }
    }
    writeln!(out, ">")?;

    let writer = Writer {
        names,
        terms: grouped.terms,
    };
    let mut triples = grouped.decoded().peekable();
    while let Some(first) = triples.next() {
        writeln!(
            out,
            "  <rdf:Description {}>",
            writer.node(first.subject.as_ref(), "about")
        )?;
        writeln!(out, "    {}", writer.property(&first)?)?;
        while let Some(triple) = triples.next_if(|next| next.subject == first.subject) {
            writeln!(out, "    {}", writer.property(&triple)?)?;
        }
        writeln!(out, "  </rdf:Description>")?;
    }
    writeln!(out, "</rdf:RDF>")
}

struct Writer<'a> {
    /// The prefix of each namespace that has one.
    names: HashMap<&'a str, &'a str>,
    terms: &'a Dictionary,
}

impl Writer<'_> {
    fn property(&self, triple: &Triple) -> io::Result<String> {
        let (namespace, local) =
            element_name(triple.predicate.as_str()).ok_or(io::ErrorKind::InvalidInput)?;
        let (name, declaration) = match self.names.get(namespace) {
            Some(prefix) => (format!("{prefix}:{local}"), String::new()),
            None => (
                local.to_owned(),
                format!(" xmlns=\"{}\"", attribute(namespace)),
            ),
        };
        let rest = match triple.object.as_ref() {
            TermRef::NamedNode(iri) => format!(" {}/>", self.node(iri.into(), "resource")),
            TermRef::BlankNode(node) => format!(" {}/>", self.node(node.into(), "resource")),
            TermRef::Literal(literal) => format!(
                "{}>{}</{name}>",
                literal_attributes(literal),
                text(literal.value())
            ),
            TermRef::Triple(inner) => format!(
                " rdf:version=\"1.2\" rdf:parseType=\"Triple\"><rdf:Description {}>{}</rdf:Description></{name}>",
                self.node(inner.subject.as_ref(), "about"),
                self.property(inner)?
            ),
        };
        Ok(format!("<{name}{declaration}{rest}"))
    }

    /// The attribute that names a node; `keyword` is that for an IRI.
    fn node(&self, node: NamedOrBlankNodeRef<'_>, keyword: &str) -> String {
        match node {
            NamedOrBlankNodeRef::NamedNode(iri) => {
                format!("rdf:{keyword}=\"{}\"", attribute(iri.as_str()))
            }
            NamedOrBlankNodeRef::BlankNode(node) => {
                format!("rdf:nodeID=\"{}\"", self.node_id(node.as_str()))
            }
        }
    }

    /// An XML name cannot start with a digit, so such a label gets underscores until no other node has it.
    fn node_id(&self, label: &str) -> String {
        let mut id = label.to_owned();
        if !label.starts_with(is_name_start) {
            while self.terms.find(BlankNodeRef::new_unchecked(&id)).is_some() {
                id.insert(0, '_');
            }
        }
        id
    }
}

fn literal_attributes(literal: LiteralRef<'_>) -> String {
    match (literal.language().map(attribute), literal.direction()) {
        (Some(tag), Some(direction)) => format!(
            " xml:lang=\"{tag}\" rdf:version=\"1.2\" xmlns:its=\"{ITS}\" its:version=\"2.0\" its:dir=\"{direction}\""
        ),
        (Some(tag), None) => format!(" xml:lang=\"{tag}\""),
        (None, _) if literal.datatype() == xsd::STRING => String::new(),
        (None, _) => format!(
            " rdf:datatype=\"{}\"",
            attribute(literal.datatype().as_str())
        ),
    }
}

/// The namespace and the local name of the element for a predicate, if it can have one.
pub fn element_name(iri: &str) -> Option<(&str, &str)> {
    let local =
        iri[iri.trim_end_matches(is_name_char).len()..].trim_start_matches(|c| !is_name_start(c));
    let namespace = &iri[..iri.len() - local.len()];
    let is_reserved = namespace == RDF && RESERVED.split(' ').any(|name| name == local);
    (!local.is_empty() && !is_reserved && !XML_NAMESPACES.contains(&namespace))
        .then_some((namespace, local))
}

/// Whether each character is a `Char` of XML 1.0.
pub fn can_hold(text: &str) -> bool {
    !text.contains(|c| matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}'))
}

fn text(value: &str) -> Cow<'_, str> {
    let escaped = quick_xml::escape::partial_escape(value);
    if escaped.contains('\r') {
        escaped.replace('\r', "&#13;").into()
    } else {
        escaped
    }
}

fn attribute(value: &str) -> String {
    text(value)
        .replace('"', "&quot;")
        .replace('\n', "&#10;")
        .replace('\t', "&#9;")
}
