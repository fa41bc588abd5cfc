//! The parts of the data that a pattern can read.

use super::pattern::GraphPatternExt;
use super::{GraphPattern, NamedNodePattern, TriplePattern};
use oxigraph::model::NamedNode;

/// The triples that a pattern reads. Each view but [`All`](Self::All) wraps its pattern in the algebra.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum View {
    /// The input and all that has been derived: the default graph.
    All,
    /// The input alone, which SRL calls `GROUND`.
    Input,
    /// What has been derived since the query last ran. A backend may read more; that only repeats work.
    Delta,
    /// What is not in the delta. A backend may read more, up to [`All`](Self::All); that only repeats work.
    Old,
    /// For a transitive rule, the triples that count as single steps: those that came from the input or
    /// from other rules, and this rule's first results from them. A backend may read more, up to
    /// [`All`](Self::All); that only repeats work.
    Edges,
}

/// The named graph in which exported queries find the input.
pub const INPUT_GRAPH: &str = "urn:sparule:base";

impl View {
    /// The name of the `SERVICE` that stands for the view.
    ///
    /// No rule may call a service, so this cannot be mistaken for anything that a user wrote, and `GRAPH` stays free
    /// for real graphs. It never reaches a store: a backend or the exporter puts graphs in its place.
    fn service(self) -> Option<&'static str> {
        match self {
            Self::All => None,
            Self::Input => Some("urn:sparule:view:input"),
            Self::Delta => Some("urn:sparule:view:delta"),
            Self::Old => Some("urn:sparule:view:old"),
            Self::Edges => Some("urn:sparule:view:edges"),
        }
    }

    /// Has a whole pattern read this view, except for the parts that name one of their own.
    pub fn wrap(self, pattern: GraphPattern) -> GraphPattern {
        match self.service() {
            Some(name) => GraphPattern::Service {
                name: NamedNode::new_unchecked(name).into(),
                inner: Box::new(pattern),
                silent: false,
            },
            None => pattern,
        }
    }

    /// The inverse of [`wrap`](Self::wrap), for any view but `All`.
    pub fn wrapping(pattern: &GraphPattern) -> Option<(Self, &GraphPattern)> {
        let GraphPattern::Service {
            name: NamedNodePattern::NamedNode(name),
            inner,
            ..
        } = pattern
        else {
            return None;
        };
        let mut views = [Self::Input, Self::Delta, Self::Old, Self::Edges].into_iter();
        Some((
            views.find(|view| view.service() == Some(name.as_str()))?,
            inner,
        ))
    }

    /// Matches some triple patterns in this view.
    pub fn read(self, patterns: Vec<TriplePattern>) -> GraphPattern {
        self.wrap(GraphPattern::Bgp { patterns })
    }

    /// The inverse of [`read`](Self::read).
    pub fn reading(pattern: &GraphPattern) -> Option<(Self, &[TriplePattern])> {
        match Self::wrapping(pattern).unwrap_or((Self::All, pattern)) {
            (view, GraphPattern::Bgp { patterns }) => Some((view, patterns)),
            _ => None,
        }
    }
}

/// Has a pattern read the input from [`INPUT_GRAPH`], for a store that keeps all else in its default graph.
pub fn read_input_from_graph(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        if let Some((View::Input, inner)) = View::wrapping(part) {
            *part = inner
                .clone()
                .in_graph(Some(NamedNode::new_unchecked(INPUT_GRAPH)));
        }
        true
    });
}
