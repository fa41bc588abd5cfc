//! The parts of the data that a pattern can read.

use super::pattern::GraphPatternExt;
use super::{GraphPattern, NamedNodePattern, TriplePattern};
use oxigraph::model::NamedNode;

/// The triples that a pattern reads. Each view but [`All`](Self::All) wraps its pattern in the algebra.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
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

impl View {
    pub const DELTA: &str = "urn:sparule:delta";

    pub fn graph(self) -> Option<&'static str> {
        match self {
            Self::All => None,
            Self::Input => Some("urn:sparule:base"),
            Self::Delta => Some(Self::DELTA),
            Self::Old => Some("urn:sparule:old"),
            Self::Edges => Some("urn:sparule:edges"),
        }
    }

    pub fn of(name: &NamedNodePattern) -> Option<Self> {
        let is = |view: &Self| matches!(name, NamedNodePattern::NamedNode(iri) if Some(iri.as_str()) == view.graph());
        [Self::Input, Self::Delta, Self::Old, Self::Edges].into_iter().find(is)
    }

    pub fn read(self, patterns: Vec<TriplePattern>) -> GraphPattern {
        self.wrap(GraphPattern::Bgp { patterns })
    }

    /// The inverse of [`read`](Self::read).
    pub fn reading(pattern: &GraphPattern) -> Option<(Self, &[TriplePattern])> {
        match pattern {
            GraphPattern::Bgp { patterns } => Some((Self::All, patterns)),
            GraphPattern::Graph { name, inner } if let GraphPattern::Bgp { patterns } = &**inner => {
                Some((Self::of(name)?, patterns))
            }
            _ => None,
        }
    }

    pub fn wrap(self, pattern: GraphPattern) -> GraphPattern {
        pattern.in_graph(self.graph().map(NamedNode::new_unchecked))
    }
}
