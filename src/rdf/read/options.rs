//! Which statements of a file are kept.

use super::stop::Stop;
use crate::diagnostic::{Code, Diagnostic};
use hashbrown::HashSet;
use oxigraph::model::{GraphName, Quad};

/// Bytes read from a file at a time.
pub const BUFFER: usize = 1 << 16;

/// What every format's reader needs to know.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Whether statements that do not parse are skipped.
    pub lenient: bool,
    /// The graphs to read. With none, all are.
    pub graphs: Vec<GraphName>,
    /// Whether the triples of named graphs stay in those. Otherwise all graphs are merged.
    pub keeps_graph_names: bool,
    /// The IRIs of the predicates to keep. With `None`, all are kept.
    pub predicates: Option<HashSet<Box<[u8]>>>,
    pub stop: Stop,
}

impl ReadOptions {
    /// Whether a graph is wanted, given its name as N-Quads writes it, or `None` for the default graph.
    pub fn keeps(&self, name: Option<&[u8]>) -> bool {
        let is_it = |graph: &GraphName| match (graph, name) {
            (GraphName::DefaultGraph, None) => true,
            (GraphName::NamedNode(wanted), Some([b'<', iri @ .., b'>'])) => {
                wanted.as_str().as_bytes() == iri
            }
            _ => false,
        };
        self.graphs.is_empty() || self.graphs.iter().any(is_it)
    }

    /// Whether triples with this predicate are kept.
    pub fn wants(&self, predicate: &[u8]) -> bool {
        self.predicates
            .as_ref()
            .is_none_or(|wanted| wanted.contains(predicate))
    }

    pub fn keeps_quad(&self, quad: &Quad) -> bool {
        self.graphs.is_empty() || self.graphs.contains(&quad.graph_name)
    }
}

/// The error for an N3 file that quotes a graph.
pub fn formula(name: &str) -> Diagnostic {
    Diagnostic::new(
        Code::InvalidData,
        format!("{name} has an N3 formula, `{{ ... }}`, which is not RDF data"),
    )
}
