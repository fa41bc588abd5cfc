//! Points the patterns of a query at the graphs of a store.

use super::algebra::{Construct, View};
use super::{Target, virtuoso};
use crate::rules::{GraphPatternExt, PatternExt, Rule, any_of};
use oxigraph::model::NamedNode;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TriplePattern};
use std::collections::{BTreeSet, HashSet};

/// Where a store keeps the triples of a run. `None` is the default graph.
///
/// Each pattern becomes a union over the graphs that it reads. `USING` would be shorter, but it
/// cannot name the default graph, and stores disagree on what it means.
#[derive(Clone, Debug)]
pub struct Layout {
    /// These may overlap.
    pub input: Vec<Option<NamedNode>>,
    /// This shares no triple with the input.
    pub derived: Option<NamedNode>,
    /// A copy of the input and the derived triples together, since a path cannot go from one graph to another.
    pub merged: Option<NamedNode>,
    /// The predicates of the derived triples, unless some head has a variable there.
    derivable: Option<HashSet<NamedNode>>,
}

impl Layout {
    /// No `input` means the default graph.
    pub fn new(rules: &[Rule], input: &[NamedNode], derived: Option<NamedNode>) -> Self {
        let templates = rules.iter().flat_map(|rule| &rule.head);
        let derivable = templates.map(|template| match &template.triple.predicate {
            NamedNodePattern::NamedNode(iri) => Some(iri.clone()),
            NamedNodePattern::Variable(_) => None,
        });
        let mut input: Vec<_> = BTreeSet::from_iter(input).into_iter().cloned().map(Some).collect();
        if input.is_empty() {
            input.push(None);
        }
        Self { input, derived, merged: None, derivable: derivable.collect() }
    }

    /// The graphs in which a pattern may find a match. The delta is the backend's own affair.
    pub fn graphs(&self, triple: &TriplePattern, view: View) -> Vec<Option<NamedNode>> {
        if self.merged.is_some() && view != View::Base {
            return vec![self.merged.clone()];
        }
        let is_derivable = match (&self.derivable, &triple.predicate) {
            (Some(predicates), NamedNodePattern::NamedNode(iri)) => predicates.contains(iri),
            _ => true,
        };
        let derived = (view != View::Base && is_derivable).then(|| self.derived.clone());
        self.input.iter().cloned().chain(derived).collect()
    }

    /// Graphs that hold all known triples between them.
    pub fn all_graphs(&self) -> Vec<Option<NamedNode>> {
        match &self.merged {
            Some(_) => vec![self.merged.clone()],
            None => self.input.iter().chain([&self.derived]).cloned().collect(),
        }
    }

    /// Points all patterns of a query at their graphs. `delta` holds what its delta pattern reads, if it has one.
    pub fn apply(&self, query: &mut Construct, delta: Option<&NamedNode>, target: Target) {
        let exactly_once = query.counts_matches();
        query.pattern.rewrite(&mut |part| {
            let (view, triples) = match &*part {
                GraphPattern::Bgp { patterns } => (View::All, patterns),
                GraphPattern::Path { .. } => {
                    part.apply(|path| path.in_graph(self.merged.clone()));
                    return false;
                }
                GraphPattern::Graph { name, inner } => match (View::of(name), &**inner) {
                    (Some(view), GraphPattern::Bgp { patterns }) => (view, patterns),
                    _ => return true,
                },
                _ => return true,
            };
            let read = |triple| match view {
                View::Delta => union(triple, [delta.cloned()]),
                _ => self.read(triple, view, exactly_once),
            };
            *part = triples.iter().map(read).fold(GraphPattern::default(), GraphPatternExt::join);
            false
        });

        if target == Target::Virtuoso {
            let mut fresh = query.fresh_variables();
            virtuoso::merge_unions(&mut query.pattern, &mut fresh);
        }
    }

    /// Matches one pattern. With `exactly_once`, a triple that is in two input graphs matches once.
    pub fn read(&self, triple: &TriplePattern, view: View, exactly_once: bool) -> GraphPattern {
        let union = union(triple, self.graphs(triple, view));
        if exactly_once && self.input.len() > 1 && (self.merged.is_none() || view == View::Base) {
            once_each(triple, union)
        } else {
            union
        }
    }
}

/// The distinct solutions among some `matches` of a triple pattern.
pub fn once_each(triple: &TriplePattern, matches: GraphPattern) -> GraphPattern {
    let variables: BTreeSet<_> = triple.variables().into_iter().cloned().collect();
    if variables.is_empty() {
        GraphPattern::default().filter_exists(matches)
    } else {
        matches.select_distinct(Vec::from_iter(variables))
    }
}

/// Matches a pattern in each of some graphs.
pub fn union(triple: &TriplePattern, graphs: impl IntoIterator<Item = Option<NamedNode>>) -> GraphPattern {
    any_of(graphs.into_iter().map(|graph| View::All.read(vec![triple.clone()]).in_graph(graph)))
}

/// Whether the rules need a [merged](Layout::merged) graph.
pub fn has_paths(rules: &[Rule]) -> bool {
    let mut parts = rules.iter().filter_map(Rule::sparql).flat_map(|body| body.pattern.parts());
    parts.any(|part| matches!(part, GraphPattern::Path { .. }))
}
