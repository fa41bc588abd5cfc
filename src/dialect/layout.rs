//! Points the patterns of a query at the graphs of a store.

use super::counts::{Counts, Key};
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, TriplePattern, View,
    any_of, once_each,
};
use oxigraph::model::NamedNode;
use std::collections::{BTreeSet, HashMap, HashSet};

/// Starts the predicate of the pairs that a repeated path connects.
pub const CLOSURE: &str = "urn:sparule:closure:";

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
    /// Where nothing is derived, it may be the only input itself.
    pub merged: Option<NamedNode>,
    /// The pairs that repeated paths connect, if the store does not follow those itself.
    pub closures: Option<NamedNode>,
    /// What the delta pattern of a query reads.
    pub delta: Option<NamedNode>,
    /// For the graphs of which something is known.
    pub counts: HashMap<Option<NamedNode>, Counts>,
    /// The predicates of the derived triples, unless some head has a variable there.
    derivable: Option<HashSet<NamedNode>>,
}

impl Layout {
    /// `templates` are those of all queries that will write. No `input` means the default graph.
    pub fn new<'a>(
        templates: impl IntoIterator<Item = &'a TriplePattern>,
        input: &[NamedNode],
        derived: Option<NamedNode>,
    ) -> Self {
        let derivable = templates
            .into_iter()
            .map(|template| template.predicate_iri().cloned())
            .collect();
        let mut input: Vec<_> = BTreeSet::from_iter(input)
            .into_iter()
            .cloned()
            .map(Some)
            .collect();
        if input.is_empty() {
            input.push(None);
        }
        Self {
            input,
            derived,
            merged: None,
            closures: None,
            delta: None,
            counts: HashMap::new(),
            derivable,
        }
    }

    /// The graphs in which a pattern may find a match. There is at least one.
    pub fn graphs(&self, triple: &TriplePattern, view: View) -> Vec<Option<NamedNode>> {
        if matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if iri.as_str().starts_with(CLOSURE))
            && self.closures.is_some()
        {
            return vec![self.closures.clone()];
        } else if view == View::Delta && self.delta.is_some() {
            return vec![self.delta.clone()];
        } else if self.merged.is_some() && view != View::Input {
            return vec![self.merged.clone()];
        }
        let is_derivable = match (&self.derivable, &triple.predicate) {
            (Some(predicates), NamedNodePattern::NamedNode(iri)) => predicates.contains(iri),
            _ => true,
        };
        let reads_derived =
            view != View::Input && !(view == View::Old && self.delta == self.derived);
        let derived = (reads_derived && is_derivable).then(|| self.derived.clone());
        let graphs = Vec::from_iter(
            self.input
                .iter()
                .cloned()
                .chain(derived)
                .filter(|graph| self.count(graph, triple) > 0),
        );
        if graphs.is_empty() {
            self.input[..1].to_vec()
        } else {
            graphs
        }
    }

    /// About how many triples of a graph fit a pattern. A zero is exact.
    pub fn count(&self, graph: &Option<NamedNode>, triple: &TriplePattern) -> u64 {
        if graph.is_some() && *graph == self.merged && !self.input.contains(graph) {
            return self
                .input
                .iter()
                .chain([&self.derived])
                .map(|part| self.count(part, triple))
                .sum();
        }
        self.counts
            .get(graph)
            .map_or(Counts::UNKNOWN, |counts| counts.get(&Key::of(triple)))
    }

    /// Graphs that hold all known triples between them, in the order in which to look one up.
    pub fn all_graphs(&self) -> Vec<Option<NamedNode>> {
        match &self.merged {
            Some(_) => vec![self.merged.clone()],
            None => [&self.derived]
                .into_iter()
                .chain(&self.input)
                .cloned()
                .collect(),
        }
    }

    /// Points all patterns of a query at their graphs.
    pub fn apply(&self, query: &mut Construct) {
        let exactly_once = query.counts_matches();
        query.pattern.rewrite(&mut |part| {
            if let Some((view, triples)) = View::reading(part) {
                let reads = triples
                    .iter()
                    .map(|triple| self.read(triple, view, exactly_once));
                *part = reads.fold(GraphPattern::default(), GraphPatternExt::join);
            } else if matches!(part, GraphPattern::Path { .. }) {
                part.apply(|path| path.in_graph(self.merged.clone()));
            } else {
                return !matches!(part, GraphPattern::Graph { .. });
            }
            false
        });
    }

    /// Matches one pattern. With `exactly_once`, a triple that is in two input graphs matches once.
    pub fn read(&self, triple: &TriplePattern, view: View, exactly_once: bool) -> GraphPattern {
        let graphs = self.graphs(triple, view);
        let may_repeat = graphs
            .iter()
            .filter(|graph| self.input.contains(graph))
            .count()
            > 1;
        let union = union(triple, graphs);
        if exactly_once && may_repeat {
            once_each(triple, union)
        } else {
            union
        }
    }
}

/// Matches a pattern in each of some graphs.
pub fn union(
    triple: &TriplePattern,
    graphs: impl IntoIterator<Item = Option<NamedNode>>,
) -> GraphPattern {
    any_of(
        graphs
            .into_iter()
            .map(|graph| View::All.read(vec![triple.clone()]).in_graph(graph)),
    )
}
