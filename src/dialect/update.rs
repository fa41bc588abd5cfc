//! A query as updates that add its new triples to a graph.

use super::counts::Key;
use super::joins;
use super::layout::{Layout, union};
use super::target::Dialect;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PatternExt, TriplePattern, Update, selected_variables,
};
use oxigraph::model::NamedNode;

/// A query becomes at most so many updates without unions.
const MOST_ALTERNATIVES: usize = 4;

impl Layout {
    /// The updates that add to `graph` those triples of a query that are in no graph of the self.
    pub fn insert_new(
        &self,
        mut query: Construct,
        graph: &NamedNode,
        dialect: &Dialect,
    ) -> Vec<Update> {
        if query.template.is_empty() {
            return vec![Update::default()];
        }
        self.apply(&mut query);
        let is_counted = !self.counts.is_empty() && !query.makes_new_terms();
        let alternatives =
            joins::without_unions(&query.pattern, MOST_ALTERNATIVES).filter(|_| is_counted);

        let known = |triple: &TriplePattern| {
            let others = self
                .all_graphs()
                .into_iter()
                .filter(|other| other.as_ref() != Some(graph));
            Vec::from_iter(
                others.filter(|other| self.count(other, triple) > 0 && !triple.has_blank_node()),
            )
        };
        let insertion = |pattern| {
            let mut query = Construct {
                pattern,
                template: query.template.clone(),
                base: query.base.clone(),
            };
            for rewrite in dialect.rewrites.iter() {
                rewrite.apply_to_graphs(&mut query);
            }
            joins::merge_blocks(&mut query.pattern);
            if let Some(triple) = query.only_triple().cloned() {
                let graphs = known(&triple);
                let variables = query.template_variables();
                // Solutions that differ only outside the head are then looked up once.
                let saves_lookups = is_counted
                    && !graphs.is_empty()
                    && selected_variables(&query.pattern).len() > variables.len();
                let is_distinct = saves_lookups || dialect.capabilities.prefers_distinct_heads;
                if is_distinct && !variables.is_empty() && !query.makes_new_terms() {
                    query
                        .pattern
                        .apply(|pattern| pattern.select_distinct(variables));
                }
                let is_new =
                    |all: GraphPattern, other| all.filter_not_exists(union(&triple, [other]));
                query.pattern = graphs.into_iter().fold(query.pattern, is_new);
            }
            Update::insert(query, Some(graph.clone()))
        };
        let mut updates = Vec::from_iter(
            alternatives
                .unwrap_or_else(|| vec![query.pattern.clone()])
                .into_iter()
                .map(insertion),
        );

        // A filter would drop the whole solution, so known triples are taken out afterwards.
        let suspects = query
            .template
            .iter()
            .filter(|triple| query.only_triple().is_none() && !known(triple).is_empty());
        if let Some(key) = Key::covering(suspects.map(Key::of)) {
            let triple = key.pattern();
            let pattern =
                union(&triple, [Some(graph.clone())]).filter_exists(union(&triple, known(&triple)));
            updates.push(Update {
                graph: Some(graph.clone()),
                delete: vec![triple],
                pattern,
                ..Update::default()
            });
        }
        updates
    }
}
