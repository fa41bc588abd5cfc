//! The query that a rule becomes, and the views of the data that it can read.

use super::expression::ExpressionExt;
use super::pattern::GraphPatternExt;
use super::triples::{FreshVariables, PatternExt};
use super::{GraphPattern, NamedNodePattern, TermPattern, TriplePattern};
use crate::diagnostic::{Error, Result, quoted};
use crate::graph::Graph;
use oxigraph::model::{Literal, NamedNode, Variable};
use oxiri::Iri;
use oxsdatatypes::DateTime;
use std::collections::BTreeSet;

/// A `CONSTRUCT` query.
#[derive(Clone, Debug)]
pub struct Construct {
    pub template: Vec<TriplePattern>,
    pub pattern: GraphPattern,
    /// Only where the query calls `IRI()`.
    pub base: Option<Iri<String>>,
}

impl Construct {
    /// The query that gives the triples of a graph, with blank nodes of its own.
    pub fn of_graph(graph: &Graph) -> Self {
        Self { template: graph.iter().map(Into::into).collect(), pattern: GraphPattern::default(), base: None }
    }

    /// Whether each solution gets terms of its own, so that finding one twice would change the result.
    pub fn makes_new_terms(&self) -> bool {
        let is_blank = &mut |term: &TermPattern| matches!(term, TermPattern::BlankNode(_));
        self.template.iter().any(|triple| triple.any_term(is_blank))
            || self.pattern.expressions().any(ExpressionExt::is_volatile)
    }

    /// Whether matching a triple twice, anywhere in the pattern, could change the result.
    pub fn counts_matches(&self) -> bool {
        self.makes_new_terms()
            || self.pattern.parts().any(|part| matches!(part, GraphPattern::Group { .. } | GraphPattern::Slice { .. }))
    }

    /// The template, if a filter can tell whether a solution gives anything new. Virtuoso cannot test an aggregate so.
    pub fn only_triple(&self) -> Option<&TriplePattern> {
        let [triple] = self.template.as_slice() else { return None };
        self.pattern.parts().all(|part| !matches!(part, GraphPattern::Group { .. })).then_some(triple)
    }

    /// Each once, sorted.
    pub fn template_variables(&self) -> Vec<Variable> {
        let variables: BTreeSet<_> = self.template.iter().flat_map(PatternExt::variables).collect();
        variables.into_iter().cloned().collect()
    }

    pub fn at_time(mut self, now: &Literal) -> Self {
        self.pattern.fix_time(now);
        self
    }

    pub fn fresh_variables(&self) -> FreshVariables {
        FreshVariables::new(
            self.pattern.mentions().into_iter().chain(self.template.iter().flat_map(PatternExt::variables)),
        )
    }
}

/// Checks a value that the caller gave for `NOW()`.
pub fn parse_now(text: &str) -> Result<Literal> {
    text.parse::<DateTime>()
        .map(Literal::from)
        .map_err(|_| Error::usage(format!("{} is not a date and time such as 2026-01-31T12:00:00Z", quoted(text))))
}

/// The triples that a pattern reads. Each but the first is a named graph in the algebra.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum View {
    /// The input and all that has been derived: the default graph.
    All,
    /// The input alone.
    Base,
    /// At least what has been derived since the query last ran.
    Delta,
    /// At least what is not in the delta. Reading more only repeats work.
    Old,
    /// At least what the query has not derived, and what it first derived from that. Likewise.
    Edges,
}

impl View {
    pub const DELTA: &str = "urn:sparule:delta";

    pub fn graph(self) -> Option<&'static str> {
        match self {
            Self::All => None,
            Self::Base => Some("urn:sparule:base"),
            Self::Delta => Some(Self::DELTA),
            Self::Old => Some("urn:sparule:old"),
            Self::Edges => Some("urn:sparule:edges"),
        }
    }

    pub fn of(name: &NamedNodePattern) -> Option<Self> {
        let is = |view: &Self| matches!(name, NamedNodePattern::NamedNode(iri) if Some(iri.as_str()) == view.graph());
        [Self::Base, Self::Delta, Self::Old, Self::Edges].into_iter().find(is)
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
