//! Where the parts of a query were written. The algebra has no room for that, so it is kept beside it.

use crate::algebra::{Expression, TriplePattern, conjuncts};
use crate::rule::{Atom, Template};
use crate::text::Span;
use oxigraph::model::{NamedNode, Variable};

/// A part is found again by its value, so one that a rewrite has changed has no place.
#[derive(Debug, Default)]
pub struct Places {
    /// The triple patterns of the body.
    pub(super) triples: Vec<Template>,
    /// The predicates of the paths.
    pub(super) links: Vec<(NamedNode, Span)>,
    /// Each assignment, each aggregate's argument, each key, and each test that `&&` joins.
    pub(super) expressions: Vec<PlacedExpression>,
    /// Each mention, in written order.
    pub(super) variables: Vec<(Variable, Span)>,
}

#[derive(Debug)]
pub struct PlacedExpression {
    pub expression: Expression,
    /// The variable that gets its value, or that of its aggregate.
    pub assigned: Option<Variable>,
    pub span: Span,
}

impl Places {
    /// Narrows the span of an atom to its triple pattern or its path.
    pub fn locate(&self, atom: &mut Atom) {
        if let Some(span) = self.of_triple(&atom.triple) {
            atom.span = span;
        }
    }

    fn of_triple(&self, triple: &TriplePattern) -> Option<Span> {
        if let Some(written) = self
            .triples
            .iter()
            .find(|written| written.triple == *triple)
        {
            return Some(written.span);
        }
        let mut links = self.links.iter();
        let (_, span) = links.find(|(link, _)| triple.predicate == link.clone().into())?;
        Some(*span)
    }

    /// The expressions that are no part of another.
    pub fn expressions(&self) -> &[PlacedExpression] {
        &self.expressions
    }

    /// The clause that has an expression, or a test that `&&` joins to others.
    pub fn of_expression(&self, expression: &Expression) -> Option<Span> {
        let mut all = self.expressions.iter();
        let written = all.find(|written| conjuncts(&written.expression).contains(&expression))?;
        Some(written.span)
    }

    /// The first mention of a variable within a part of the text.
    pub fn of_variable(&self, variable: &Variable, within: Span) -> Option<Span> {
        let first = self
            .variables
            .partition_point(|(_, span)| span.start < within.start);
        let mut inside = self.variables[first..]
            .iter()
            .take_while(|(_, span)| span.end <= within.end);
        let (_, span) = inside.find(|(mentioned, _)| mentioned == variable)?;
        Some(*span)
    }
}
