//! A query as updates that add its new triples to a graph.

use super::counts::Key;
use super::joins;
use super::layout::{Layout, union};
use super::rewrites::Rewrite;
use super::target::Dialect;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, any_triple, selected_variables,
};
use oxigraph::model::NamedNode;
use oxiri::Iri;

/// A query becomes at most so many updates without unions.
const MOST_ALTERNATIVES: usize = 4;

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
    pub fn insert_new(mut query: Construct, layout: &Layout, graph: &NamedNode, dialect: &Dialect) -> Vec<Self> {
        if query.template.is_empty() {
            return vec![Self::default()];
        }
        layout.apply(&mut query);
        let is_counted = !layout.counts.is_empty() && !query.makes_new_terms();
        let alternatives = joins::without_unions(&query.pattern, MOST_ALTERNATIVES).filter(|_| is_counted);

        let known = |triple: &TriplePattern| {
            let others = layout.all_graphs().into_iter().filter(|other| other.as_ref() != Some(graph));
            Vec::from_iter(others.filter(|other| layout.count(other, triple) > 0 && !has_blank_node(triple)))
        };
        let insertion = |pattern| {
            let mut query = Construct { pattern, template: query.template.clone(), base: query.base.clone() };
            dialect.rewrites.iter().for_each(|rewrite| rewrite.apply_to_graphs(&mut query));
            joins::merge_blocks(&mut query.pattern);
            if let Some(triple) = query.only_triple().cloned() {
                let (graphs, variables) = (known(&triple), query.template_variables());
                // Solutions that differ only outside the head are then looked up once.
                let saves_lookups =
                    is_counted && !graphs.is_empty() && selected_variables(&query.pattern).len() > variables.len();
                let is_distinct = saves_lookups || dialect.has(Rewrite::DistinctHeads);
                if is_distinct && !variables.is_empty() && !query.makes_new_terms() {
                    query.pattern.apply(|pattern| pattern.select_distinct(variables));
                }
                let is_new = |all: GraphPattern, other| all.filter_not_exists(union(&triple, [other]));
                query.pattern = graphs.into_iter().fold(query.pattern, is_new);
            }
            Self::insert(query, Some(graph.clone()))
        };
        let mut updates =
            Vec::from_iter(alternatives.unwrap_or_else(|| vec![query.pattern.clone()]).into_iter().map(insertion));

        // A filter would drop the whole solution, so known triples are taken out afterwards.
        let suspects =
            query.template.iter().filter(|triple| query.only_triple().is_none() && !known(triple).is_empty());
        if let Some(key) = Key::covering(suspects.map(Key::of)) {
            let triple = key.pattern();
            let pattern = union(&triple, [Some(graph.clone())]).filter_exists(union(&triple, known(&triple)));
            updates.push(Self { graph: Some(graph.clone()), delete: vec![triple], pattern, ..Self::default() });
        }
        updates
    }
}

fn has_blank_node(triple: &TriplePattern) -> bool {
    triple.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_)))
}
