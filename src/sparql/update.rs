//! A query as updates that add its new triples to a graph.

use super::Target;
use super::algebra::Construct;
use super::layout::{Layout, union};
use crate::rules::{GraphPatternExt, PatternExt, any_triple};
use oxigraph::model::NamedNode;
use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

/// `DELETE { … } INSERT { … } WHERE { … }` on one graph. `None` is the default graph.
#[derive(Clone, Default)]
pub struct Update {
    pub graph: Option<NamedNode>,
    pub delete: Vec<TriplePattern>,
    pub insert: Vec<TriplePattern>,
    pub pattern: GraphPattern,
    pub base: Option<Iri<String>>,
}

impl Update {
    /// Adds the triples of a query as they are.
    pub fn insert(query: Construct, graph: Option<NamedNode>) -> Self {
        Self { graph, insert: query.template, pattern: query.pattern, base: query.base, ..Self::default() }
    }

    /// Adds all that a pattern over [`any_triple`] matches. Unlike `ADD`, this works on every store.
    pub fn copy(pattern: GraphPattern, graph: &NamedNode) -> Self {
        Self { graph: Some(graph.clone()), insert: vec![any_triple("")], pattern, ..Self::default() }
    }

    /// Removes all triples of a graph, also of one that does not exist.
    pub fn clear(graph: &NamedNode) -> Self {
        let (graph, triple) = (Some(graph.clone()), any_triple(""));
        Self { pattern: union(&triple, [graph.clone()]), delete: vec![triple], graph, ..Self::default() }
    }

    /// Adds to `graph` those triples of a query that are in no graph of the layout.
    /// `delta` holds the triples that the query's delta pattern reads, if it has one.
    pub fn insert_new(
        mut query: Construct,
        layout: &Layout,
        delta: Option<&NamedNode>,
        graph: &NamedNode,
        target: Target,
    ) -> Vec<Self> {
        if query.template.is_empty() {
            return vec![Self::default()];
        }
        let has_aggregates = query.pattern.parts().any(|part| matches!(part, GraphPattern::Group { .. }));
        layout.apply(&mut query, delta, target);

        let known = || layout.all_graphs().into_iter().filter(|other| other.as_ref() != Some(graph));
        let may_be_known =
            |triple: &&TriplePattern| !triple.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_)));
        // Virtuoso cannot test an aggregate inside `NOT EXISTS`.
        let can_filter = query.template.len() == 1 && !has_aggregates;
        let mut clean_up = None;
        match (query.template.iter().find(may_be_known), can_filter) {
            (None, _) => (),
            (Some(triple), true) => {
                query.pattern = known().fold(query.pattern, |all, other| all.filter_not_exists(union(triple, [other])));
            }
            // A filter would drop the whole solution, so known triples are taken out afterwards.
            _ => {
                let triple = any_triple("");
                let pattern = union(&triple, [Some(graph.clone())]).filter_exists(union(&triple, known()));
                clean_up = Some(Self { graph: Some(graph.clone()), delete: vec![triple], pattern, ..Self::default() });
            }
        }
        std::iter::once(Self::insert(query, Some(graph.clone()))).chain(clean_up).collect()
    }
}
