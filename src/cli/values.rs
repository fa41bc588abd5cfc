//! Parsers for the values of flags that several commands have.

use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::{GraphName, NamedNode};

/// A format by extension or media type, as Oxigraph names them, or by its usual name.
pub fn parse_format(name: &str) -> Result<RdfFormat, String> {
    let name = name.to_lowercase();
    let extension = match name.replace(['-', '/'], "").as_str() {
        "turtle" => "ttl",
        "ntriples" => "nt",
        "nquads" => "nq",
        "rdfxml" | "owl" => "rdf",
        "jsonld" => "jsonld",
        _ => &name,
    };
    RdfFormat::from_extension(extension)
        .or_else(|| RdfFormat::from_media_type(&name))
        .ok_or_else(|| "the formats are ttl, nt, nq, trig, n3, rdf and jsonld".into())
}

/// An absolute IRI, with or without angle brackets.
pub fn parse_iri(text: &str) -> Result<NamedNode, String> {
    let bare = text
        .strip_prefix('<')
        .and_then(|rest| rest.strip_suffix('>'))
        .unwrap_or(text);
    NamedNode::new(bare).map_err(|cause| format!("not an absolute IRI: {cause}"))
}

/// The IRI of a named graph, or `default`.
pub fn parse_graph(text: &str) -> Result<GraphName, String> {
    match text {
        "default" => Ok(GraphName::DefaultGraph),
        _ => parse_iri(text).map(Into::into),
    }
}
