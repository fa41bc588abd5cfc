//! JSON-LD, by Oxigraph's writer.

use super::grouped::Grouped;
use super::refusal::{iri_in, scheme};
use crate::text::Prefixes;
use hashbrown::HashSet;
use oxigraph::io::{RdfFormat, RdfSerializer};
use std::io::{self, Write};

pub fn write(
    grouped: &Grouped<'_>,
    prefixes: &Prefixes,
    format: RdfFormat,
    writer: &mut impl Write,
) -> io::Result<()> {
    // A prefix named `urn` would turn the IRI `urn:x` into another.
    let mut schemes: HashSet<_> = prefixes
        .values()
        .filter_map(|iri| scheme(iri))
        .map(str::to_owned)
        .collect();
    for &id in &grouped.distinct {
        schemes.extend(
            iri_in(&grouped.terms.term(id))
                .and_then(scheme)
                .map(str::to_owned),
        );
    }
    let mut serializer = RdfSerializer::from_format(format);
    for (name, namespace) in prefixes.iter().filter(|(name, _)| !schemes.contains(*name)) {
        serializer = serializer
            .with_prefix(name, namespace)
            .map_err(io::Error::other)?;
    }
    let mut serializer = serializer.for_writer(writer);
    for triple in grouped.decoded() {
        serializer.serialize_triple(&triple)?;
    }
    for quad in grouped.decoded_quads() {
        serializer.serialize_quad(&quad)?;
    }
    serializer.finish()?.write_all(b"\n")
}
