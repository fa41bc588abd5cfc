//! An update of one graph.

use super::build::any_triple;
use super::construct::Construct;
use super::pattern::GraphPatternExt;
use super::view::View;
use super::{GraphPattern, TriplePattern};
use oxigraph::model::NamedNode;
use oxiri::Iri;

/// `DELETE { … } INSERT { … } WHERE { … }` on one graph. `None` is the default graph.
#[derive(Clone, Default)]
pub struct Update {
    pub graph: Option<NamedNode>,
    /// More graphs that get the inserted triples.
    pub also: Vec<NamedNode>,
    pub delete: Vec<TriplePattern>,
    pub insert: Vec<TriplePattern>,
    pub pattern: GraphPattern,
    pub base: Option<Iri<String>>,
}

impl Update {
    /// Adds the triples of a query as they are.
    pub fn insert(query: Construct, graph: Option<NamedNode>) -> Self {
        Self {
            graph,
            insert: query.template,
            pattern: query.pattern,
            base: query.base,
            ..Self::default()
        }
    }

    /// Adds all that a pattern over [`any_triple`] matches. Unlike `ADD`, this works on every store.
    pub fn copy(pattern: GraphPattern, graph: &NamedNode) -> Self {
        Self {
            graph: Some(graph.clone()),
            insert: vec![any_triple("")],
            pattern,
            ..Self::default()
        }
    }

    /// Removes all triples of a graph, also of one that does not exist.
    pub fn clear(graph: &NamedNode) -> Self {
        let graph = Some(graph.clone());
        let triple = any_triple("");
        Self {
            pattern: View::All.read(vec![triple.clone()]).in_graph(graph.clone()),
            delete: vec![triple],
            graph,
            ..Self::default()
        }
    }
}
