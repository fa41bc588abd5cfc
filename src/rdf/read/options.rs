//! Which statements of a file are kept.

use super::stop::Stop;
use crate::diagnostic::{Code, Diagnostic};
use hashbrown::HashSet;
use oxigraph::model::{GraphName, NamedNode, Quad};

/// Bytes read from a file at a time.
pub const BUFFER: usize = 1 << 16;

/// What every format's reader needs to know.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Whether statements that do not parse are skipped.
    pub lenient: bool,
    /// The graphs to read. With none, all are.
    pub graphs: Vec<NamedNode>,
    /// The IRIs of the predicates to keep. With `None`, all are kept.
    pub predicates: Option<HashSet<Box<[u8]>>>,
    pub stop: Stop,
}

impl ReadOptions {
    /// Whether the graph with this IRI is wanted; the IRI is empty for one that has none.
    pub fn keeps(&self, iri: &[u8]) -> bool {
        self.graphs.is_empty()
            || self
                .graphs
                .iter()
                .any(|name| name.as_str().as_bytes() == iri)
    }

    /// Whether triples with this predicate are kept.
    pub fn wants(&self, predicate: &[u8]) -> bool {
        self.predicates
            .as_ref()
            .is_none_or(|wanted| wanted.contains(predicate))
    }

    pub fn keeps_quad(&self, quad: &Quad) -> bool {
        self.keeps(match &quad.graph_name {
            GraphName::NamedNode(name) => name.as_str().as_bytes(),
            _ => &[],
        })
    }
}

/// The error for an N3 file that quotes a graph.
pub fn formula(name: &str) -> Diagnostic {
    Diagnostic::new(
        Code::InvalidData,
        format!("{name} has an N3 formula, `{{ ... }}`, which is not RDF data"),
    )
}
