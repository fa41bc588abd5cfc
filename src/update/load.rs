//! `LOAD`, which reads only local files.

use super::journal::Journal;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::frontend::UpdateStep;
use crate::graph::{DEFAULT_GRAPH, Dataset, Id, in_graph};
use crate::rdf::DataParser;
use crate::text::Imports;
use oxigraph::model::NamedNode;
use oxigraph::sparql::CancellationToken;
use std::path::PathBuf;

/// Which files may be loaded, and how they are read.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    pub files: Imports,
    pub parser: DataParser,
}

impl Loader {
    /// The file that an operation means by an IRI.
    pub fn locate(&self, source: &NamedNode, step: &UpdateStep) -> Result<PathBuf> {
        let path = self.files.locate(
            source.as_str(),
            step.given_base.as_ref(),
            step.file.as_deref(),
        )?;
        Imports::require_regular(&path)?;
        Ok(path)
    }

    /// Adds the triples of a file to a graph. Its blank nodes are new. If it fails, it has added nothing.
    pub(super) fn load(
        &self,
        path: PathBuf,
        source: &NamedNode,
        into: Id,
        journal: &mut Journal<'_>,
        stop: &CancellationToken,
    ) -> Result<Vec<Diagnostic>> {
        let parser = self
            .parser
            .clone()
            .with_base_iri(source.as_str())?
            .with_cancellation_token(stop.clone());
        // The file is read with the dictionary of the dataset, so that its quads need no translation.
        let mut loaded = Dataset::new();
        let graph = &mut journal.dataset.graph;
        std::mem::swap(&mut loaded.graph.terms, &mut graph.terms);
        let outcome = parser.load_dataset_file(&mut loaded, &path);
        std::mem::swap(&mut loaded.graph.terms, &mut graph.terms);
        let warnings = outcome?;
        if into != DEFAULT_GRAPH && !loaded.has_only_default_graph() {
            let message = format!(
                "{} has named graphs, so it cannot go into one graph",
                path.display()
            );
            return Err(Diagnostic::new(Code::FailedUpdate, message)
                .advise("leave out `INTO GRAPH`")
                .into());
        }

        graph.names.add_prefixes(&loaded.graph.names.prefixes);
        journal.create(into);
        let triples = loaded.graph.triples.since(0).map(in_graph(into));
        for quad in triples.chain(loaded.graph.named.iter()) {
            journal.insert(quad);
        }
        Ok(warnings)
    }
}
