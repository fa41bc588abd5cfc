//! A rule as its parser leaves it.

use super::srl::{SrlBody, atoms_of_elements};
use crate::algebra::{Expression, GraphPattern, GraphPatternExt};
use crate::rule::{Atom, Rule, atoms_of};
use crate::text::Span;
use oxigraph::model::NamedNode;

/// A rule that is not checked yet.
pub type ParsedRule = Rule<ParsedBody>;

/// A body in one of the two forms that parsers give.
#[derive(Clone, Debug)]
pub enum ParsedBody {
    /// SRL keeps its tree until it is checked, since `convert` writes that out again.
    Srl(SrlBody),
    /// A SPARQL query, or a SHACL rule with its targets and conditions in place.
    Sparql {
        pattern: GraphPattern,
        /// If the rule just gives the instances of some classes a constant predicate and object, those classes.
        classes: Option<Vec<NamedNode>>,
    },
}

impl ParsedBody {
    pub fn from_pattern(pattern: GraphPattern) -> Self {
        Self::Sparql {
            pattern,
            classes: None,
        }
    }

    pub fn as_srl(&self) -> Option<&SrlBody> {
        match self {
            Self::Srl(body) => Some(body),
            Self::Sparql { .. } => None,
        }
    }
}

impl ParsedRule {
    /// What the body reads.
    pub fn atoms(&self) -> Vec<Atom> {
        match &self.body {
            ParsedBody::Srl(body) => atoms_of_elements(body),
            ParsedBody::Sparql { pattern, .. } => atoms_of(pattern, self.origin.span),
        }
    }

    /// The body's expressions, each with the smallest part of the text that is known to hold it.
    pub fn expressions(&self) -> Vec<(&Expression, Span)> {
        match &self.body {
            ParsedBody::Srl(body) => body
                .all_elements()
                .filter_map(|element| Some((element.expression()?, element.span)))
                .collect(),
            ParsedBody::Sparql { pattern, .. } => pattern
                .expressions()
                .map(|expression| (expression, self.origin.span))
                .collect(),
        }
    }
}
