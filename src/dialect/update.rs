//! A query as updates that add its new triples to a graph.

use super::counts::Key;
use super::joins;
use super::layout::{Layout, union};
use super::rewrites::{Rewrite, lookups};
use super::target::Dialect;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PatternExt, TriplePattern, Update, alternatives,
    selected_variables,
};
use oxigraph::model::NamedNode;

/// A query becomes at most so many updates without unions.
const MOST_ALTERNATIVES: usize = 4;

impl Layout {
    /// The updates that add to `graph` those triples of a query that are in no graph of the layout.
    pub fn insert_new(
        &self,
        mut query: Construct,
        graph: &NamedNode,
        dialect: &Dialect,
    ) -> Vec<Update> {
        if query.template.is_empty() {
            return vec![Update::default()];
        }
        let is_counted = !self.counts.is_empty() && !query.makes_new_terms();
        let patterns = if is_counted {
            self.in_parts(&query, dialect)
        } else {
            self.apply(&mut query);
            vec![query.pattern.clone()]
        };

        let mut updates = Vec::new();
        for pattern in patterns {
            let mut alternative = with_graph_rewrites(query.with_pattern(pattern), dialect);
            self.keep_known_out(&mut alternative, graph, dialect, is_counted);
            if dialect.rewrites.contains(&Rewrite::ComparedTexts) {
                lookups::compare_texts(&mut alternative);
            }
            updates.push(Update::insert(alternative, Some(graph.clone())));
        }

        // With several triples in the head, a filter would drop them all, so known triples are taken out afterwards.
        // So they are if the store's filter may overlook a triple that has a computed term.
        let computes = query
            .pattern
            .parts()
            .any(|part| matches!(part, GraphPattern::Extend { .. }));
        let is_filtered = query.only_triple().is_some()
            && !(computes && dialect.rewrites.contains(&Rewrite::ComparedTexts));
        let suspects = query
            .template
            .iter()
            .filter(|triple| !is_filtered && !self.may_have(triple, graph).is_empty());
        if let Some(key) = Key::covering(suspects.map(Key::of)) {
            let triple = key.pattern();
            let pattern = union(&triple, [Some(graph.clone())])
                .filter_exists(union(&triple, self.may_have(&triple, graph)));
            updates.push(Update {
                graph: Some(graph.clone()),
                delete: vec![triple],
                pattern,
                ..Update::default()
            });
        }
        updates
    }

    /// The patterns that between them have the solutions of an adapted query. A store that needs one update for
    /// each branch of a union needs one query for each too.
    #[cfg(feature = "endpoint")]
    pub fn selections(&self, mut query: Construct, dialect: &Dialect) -> Vec<GraphPattern> {
        let patterns = if dialect.capabilities.needs_single_updates {
            self.in_parts(&query, dialect)
        } else {
            self.apply(&mut query);
            vec![query.pattern.clone()]
        };
        let alternatives = patterns
            .into_iter()
            .map(|pattern| with_graph_rewrites(query.with_pattern(pattern), dialect));
        alternatives
            .map(|alternative| alternative.pattern)
            .collect()
    }

    /// Patterns on the graphs of the layout that have few unions, and between them the solutions of a query.
    fn in_parts(&self, query: &Construct, dialect: &Dialect) -> Vec<GraphPattern> {
        let branches = if dialect.capabilities.needs_single_updates {
            alternatives(&query.pattern)
        } else {
            vec![&query.pattern]
        };
        let mut parts = Vec::new();
        for branch in branches {
            let mut branch = query.with_pattern(branch.clone());
            self.apply(&mut branch);
            let without_unions = joins::without_unions(&branch.pattern, MOST_ALTERNATIVES);
            parts.extend(without_unions.unwrap_or(vec![branch.pattern]));
        }
        parts
    }

    /// If the head is one triple, adds filters for the solutions whose triple is in another graph than `target`.
    fn keep_known_out(
        &self,
        query: &mut Construct,
        target: &NamedNode,
        dialect: &Dialect,
        is_counted: bool,
    ) {
        let Some(triple) = query.only_triple().cloned() else {
            return;
        };
        let graphs = self.may_have(&triple, target);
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
        for graph in graphs {
            query
                .pattern
                .apply(|pattern| pattern.filter_not_exists(union(&triple, [graph])));
        }
    }

    /// The graphs, apart from `target`, that may already have an instance of a template.
    fn may_have(&self, template: &TriplePattern, target: &NamedNode) -> Vec<Option<NamedNode>> {
        if template.has_blank_node() {
            return Vec::new();
        }
        let mut graphs = self.all_graphs();
        graphs.retain(|graph| graph.as_ref() != Some(target) && self.count(graph, template) > 0);
        graphs
    }
}

fn with_graph_rewrites(mut query: Construct, dialect: &Dialect) -> Construct {
    for rewrite in &dialect.rewrites {
        rewrite.apply_to_graphs(&mut query);
    }
    joins::merge_blocks(&mut query.pattern);
    query
}
