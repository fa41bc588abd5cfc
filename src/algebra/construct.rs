//! The query that a rule becomes.

use super::expression::ExpressionExt;
use super::pattern::GraphPatternExt;
use super::stable::is_seed_of_head;
use super::triples::{FreshVariables, PatternExt};
use super::{GraphPattern, TermPattern, TriplePattern};
use crate::diagnostic::{Error, Result, quoted};
use oxigraph::model::{Literal, Triple, Variable};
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
    /// The query that gives these triples, with blank nodes of its own.
    pub fn of_triples(triples: impl Iterator<Item = Triple>) -> Self {
        Self {
            template: triples.map(Into::into).collect(),
            pattern: GraphPattern::default(),
            base: None,
        }
    }

    /// The query without a template, for those who want only the solutions of a pattern.
    pub fn of_pattern(pattern: GraphPattern) -> Self {
        Self {
            template: Vec::new(),
            pattern,
            base: None,
        }
    }

    /// The same template and base, with another pattern.
    pub fn with_pattern(&self, pattern: GraphPattern) -> Self {
        Self {
            template: self.template.clone(),
            pattern,
            base: self.base.clone(),
        }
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
            || self.pattern.parts().any(|part| {
                matches!(
                    part,
                    GraphPattern::Group { .. } | GraphPattern::Slice { .. }
                )
            })
    }

    /// The template, if a filter can tell whether a solution gives anything new. Virtuoso cannot test an aggregate so.
    pub fn only_triple(&self) -> Option<&TriplePattern> {
        let [triple] = self.template.as_slice() else {
            return None;
        };
        self.pattern
            .parts()
            .all(|part| !matches!(part, GraphPattern::Group { .. }))
            .then_some(triple)
    }

    /// Each once, sorted.
    pub fn template_variables(&self) -> Vec<Variable> {
        let variables: BTreeSet<_> = self
            .template
            .iter()
            .flat_map(PatternExt::variables)
            .collect();
        variables.into_iter().cloned().collect()
    }

    /// What the triples of a solution are made from: the variables of the template, and the seed of its blank nodes.
    pub fn head_variables(&self) -> Vec<Variable> {
        let mut variables = self.template_variables();
        if let GraphPattern::Extend { variable, .. } = &self.pattern
            && is_seed_of_head(variable)
        {
            variables.push(variable.clone());
        }
        variables
    }

    pub fn at_time(mut self, now: &Literal) -> Self {
        self.pattern.fix_time(now);
        self
    }

    pub fn fresh_variables(&self) -> FreshVariables {
        FreshVariables::new(
            self.pattern
                .mentions()
                .into_iter()
                .chain(self.template.iter().flat_map(PatternExt::variables)),
        )
    }
}

/// Checks a value that the caller gave for `NOW()`.
pub fn parse_now(text: &str) -> Result<Literal> {
    text.parse::<DateTime>().map(Literal::from).map_err(|_| {
        Error::usage(format!(
            "{} is not a date and time such as 2026-01-31T12:00:00Z",
            quoted(text)
        ))
    })
}
