//! RDF Patch.

use crate::graph::{DEFAULT_GRAPH, Dictionary, Quad};
use std::io::{self, Write};

pub fn write(
    removed: &[Quad],
    added: &[Quad],
    terms: &Dictionary,
    writer: &mut impl Write,
) -> io::Result<()> {
    writer.write_all(b"TX .\n")?;
    for (code, quads) in [(b"D ", removed), (b"A ", added)] {
        for quad in quads {
            writer.write_all(code)?;
            for &id in quad.iter().filter(|&&id| id != DEFAULT_GRAPH) {
                writer.write_all(terms.text_bytes(id))?;
                writer.write_all(b" ")?;
            }
            writer.write_all(b".\n")?;
        }
    }
    writer.write_all(b"TC .\n")?;
    writer.flush()
}
