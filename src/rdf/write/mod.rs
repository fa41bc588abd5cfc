//! From a graph to files. Each term is written so that it is read back as itself, or else refused.

mod grouped;
mod json_ld;
mod lines;
mod refusal;
mod results;
mod turtle;
mod xml;

use crate::diagnostic::{Error, Result};
use crate::graph::{Epoch, Graph};
use crate::limits::with_stack;
use crate::text::Prefixes;
use grouped::Grouped;
use oxigraph::io::RdfFormat;
pub use results::write_results;
use std::io::{BufWriter, Write};

const BUFFER: usize = 1 << 16;

impl Graph {
    /// Writes the triples, with the prefixes of the files that were read.
    ///
    /// If the format cannot hold one of the terms, the error names it, and nothing is written.
    ///
    /// ```
    /// use sparule::oxigraph::io::RdfFormat;
    ///
    /// let (mut graph, mut text) = (sparule::Graph::new(), Vec::new());
    /// sparule::DataParser::new().load_reader(&mut graph, "data", "<urn:a> <urn:p> [] .".as_bytes())?;
    /// graph.write(RdfFormat::NTriples, &mut text)?;
    /// assert_eq!(text, b"<urn:a> <urn:p> _:anon1 .\n");
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn write(&self, format: RdfFormat, mut writer: impl Write) -> Result<()> {
        write_triples(self, 0, &self.names.prefixes, format, &mut writer)
    }
}

/// Writes the triples that were added since an epoch.
pub fn write_triples(
    graph: &Graph,
    since: Epoch,
    prefixes: &Prefixes,
    format: RdfFormat,
    mut writer: &mut dyn Write,
) -> Result<()> {
    let triples = graph.triples.since(since);
    let terms = &graph.terms;
    let failed = |cause| Error::io("write the result", cause);
    if matches!(format, RdfFormat::NTriples | RdfFormat::NQuads) {
        if terms.has_odd_terms() {
            refusal::check(&Grouped::new(triples.clone(), terms), format)?;
        }
        return lines::write(triples, terms, &mut writer)
            .and_then(|()| writer.flush())
            .map_err(failed);
    }
    let grouped = Grouped::new(triples, terms);
    let mut writer = BufWriter::with_capacity(BUFFER, writer);
    with_stack(|| {
        refusal::check(&grouped, format)?;
        let written = match format {
            RdfFormat::RdfXml => xml::write(&grouped, prefixes, &mut writer),
            RdfFormat::JsonLd { .. } => json_ld::write(&grouped, prefixes, format, &mut writer),
            _ => turtle::write(&grouped, prefixes, &mut writer),
        };
        written.and_then(|()| writer.flush()).map_err(failed)
    })
}
