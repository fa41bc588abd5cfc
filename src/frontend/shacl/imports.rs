//! Follows the `owl:imports` of a shapes graph that the caller has mapped to files.

use crate::diagnostic::Result;
use crate::frontend::input::ParseOptions;
use crate::frontend::srl::rdf;
use crate::graph::Graph;
use crate::limits;
use crate::text::{Imports, file_identity, file_iri, format_of};
use oxigraph::io::RdfFormat;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Adds the imports to the graph, and returns all files, with `root`.
pub fn follow(
    options: &ParseOptions,
    graph: &mut Graph,
    root: Option<&Path>,
) -> Result<Vec<PathBuf>> {
    let mut seen = BTreeSet::from_iter(root.map(file_identity));
    loop {
        let imported = graph.owl_imports();
        let mut mapped = imported
            .iter()
            .filter_map(|iri| options.imports.mapped.get_key_value(iri.as_str()));
        let Some((iri, path)) = mapped.find(|(iri, _)| !graph.documents.contains(*iri)) else {
            return Ok(Vec::from_iter(seen));
        };
        graph.documents.insert(iri.clone());
        if !seen.insert(file_identity(path)) {
            continue;
        }
        limits::check_imports(seen.len())?;
        let base = options.base.clone().or_else(|| file_iri(path));
        rdf::parse(
            &Imports::read(path)?,
            base.as_ref(),
            format_of(path).unwrap_or(RdfFormat::Turtle),
            graph,
        )?;
    }
}
