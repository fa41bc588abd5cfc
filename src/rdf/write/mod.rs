//! From a graph to files. Each term is written so that it is read back as itself, or else refused.

mod grouped;
mod json_ld;
mod lines;
mod patch;
mod refusal;
mod results;
mod turtle;
mod xml;

use crate::diagnostic::{Error, Result};
use crate::graph::{DEFAULT_GRAPH, Dataset, Dictionary, Epoch, GRAPH, Graph, Id, Quad};
use crate::limits::with_stack;
use crate::text::Prefixes;
use grouped::Grouped;
use oxigraph::io::RdfFormat;
use oxigraph::model::NamedOrBlankNodeRef;
pub use results::write_results;
use std::io::{BufWriter, Write};
use std::iter::empty;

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

impl Dataset {
    /// Like [`Graph::write`]. If there are named graphs, the format must be one that has those.
    pub fn write(&self, format: RdfFormat, mut writer: impl Write) -> Result<()> {
        let Graph {
            terms,
            triples,
            named,
            names,
            ..
        } = &self.graph;
        if let Some(quad) = named.iter().next() {
            require_graph_names(format, terms.text(quad[GRAPH]))?;
        }
        write(
            triples.since(0),
            named.iter(),
            terms,
            &names.prefixes,
            format,
            &mut writer,
        )
    }

    /// Writes one named graph, under its name.
    pub fn write_graph<'a>(
        &self,
        name: impl Into<NamedOrBlankNodeRef<'a>>,
        format: RdfFormat,
        mut writer: impl Write,
    ) -> Result<()> {
        let name = name.into();
        require_graph_names(format, &name.to_string())?;
        let Graph {
            terms,
            named,
            names,
            ..
        } = &self.graph;
        let name = terms.find(name);
        let quads = named.iter().filter(|quad| Some(quad[GRAPH]) == name);
        write(empty(), quads, terms, &names.prefixes, format, &mut writer)
    }
}

fn require_graph_names(format: RdfFormat, example: &str) -> Result<()> {
    if format.supports_datasets() {
        return Ok(());
    }
    let reason = "it is the name of a graph, and this format has only one graph";
    Err(refusal::refusal(
        example,
        format.name(),
        reason,
        "TriG, N-Quads or JSON-LD",
    ))
}

/// Writes the triples that were added since an epoch.
pub fn write_triples(
    graph: &Graph,
    since: Epoch,
    prefixes: &Prefixes,
    format: RdfFormat,
    writer: &mut dyn Write,
) -> Result<()> {
    write(
        graph.triples.since(since),
        empty(),
        &graph.terms,
        prefixes,
        format,
        writer,
    )
}

/// Writes the `triples` of the default graph, and the `quads` of named graphs.
fn write(
    triples: impl Iterator<Item = [Id; 3]> + Clone,
    quads: impl Iterator<Item = Quad> + Clone,
    terms: &Dictionary,
    prefixes: &Prefixes,
    format: RdfFormat,
    mut writer: &mut dyn Write,
) -> Result<()> {
    let failed = |cause| Error::io("write the result", cause);
    if matches!(format, RdfFormat::NTriples | RdfFormat::NQuads) {
        if terms.has_odd_terms() {
            refusal::check(&Grouped::new(triples.clone(), quads.clone(), terms), format)?;
        }
        lines::write(triples, terms, &mut writer).map_err(failed)?;
        if quads.clone().next().is_some() {
            lines::write(quads, terms, &mut writer).map_err(failed)?;
        }
        return writer.flush().map_err(failed);
    }
    let grouped = Grouped::new(triples, quads, terms);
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

/// Writes one transaction of RDF Patch.
pub fn write_patch(
    removed: &[Quad],
    added: &[Quad],
    terms: &Dictionary,
    writer: &mut dyn Write,
) -> Result<()> {
    if terms.has_odd_terms() {
        let quads = removed.iter().chain(added).copied();
        let named = quads.clone().filter(|quad| quad[GRAPH] != DEFAULT_GRAPH);
        let triples = quads.map(|[triple @ .., _]| triple);
        refusal::check(&Grouped::new(triples, named, terms), RdfFormat::NQuads)?;
    }
    patch::write(
        removed,
        added,
        terms,
        &mut BufWriter::with_capacity(BUFFER, writer),
    )
    .map_err(|cause| Error::io("write the changes", cause))
}
