//! Property paths, for Oxigraph.

use super::chain::{Builder, variable};
use crate::algebra::{
    GraphPattern, GraphPatternExt, GroundTerm, PropertyPathExpression as Expression, View,
};
use crate::diagnostic::{Error, Result};
use crate::eval::{Operand, Path};

impl Builder<'_> {
    pub fn path(&self, ends: [Operand; 2], path: &Path, view: View) -> Result<GraphPattern> {
        if view != View::All {
            return Err(Error::internal("a path reads only a part of the graph"));
        }
        let [subject, object] = ends.map(|end| self.term(end));
        let pattern = GraphPattern::Path {
            subject,
            path: self.path_expression(path)?,
            object,
        };
        // An empty path leads from a constant to itself. In Oxigraph it does so only if the graph has that term.
        Ok(match ends {
            _ if !may_be_empty(path) => pattern,
            [Operand::Constant(from), Operand::Constant(to)] if from == to => {
                GraphPattern::default()
            }
            [Operand::Constant(id), Operand::Slot(slot)]
            | [Operand::Slot(slot), Operand::Constant(id)] => {
                let bindings = vec![vec![GroundTerm::try_from(self.terms.term(id)).ok()]];
                let itself = GraphPattern::Values {
                    variables: vec![variable(slot)],
                    bindings,
                };
                GraphPattern::Union {
                    left: itself.into(),
                    right: pattern.into(),
                }
                .select_distinct(vec![variable(slot)])
            }
            _ => pattern,
        })
    }

    fn path_expression(&self, path: &Path) -> Result<Expression> {
        let inner = |path| self.path_expression(path).map(Box::new);
        Ok(match path {
            Path::Link(id) => self.iri(*id)?.into(),
            Path::AllBut(ids) => Expression::NegatedPropertySet(
                ids.iter().map(|&id| self.iri(id)).collect::<Result<_>>()?,
            ),
            Path::Reverse(path) => Expression::Reverse(inner(path)?),
            Path::Sequence(pair) => Expression::Sequence(inner(&pair[0])?, inner(&pair[1])?),
            Path::Alternative(pair) => Expression::Alternative(inner(&pair[0])?, inner(&pair[1])?),
            Path::Repeat {
                inner: path,
                may_repeat: false,
                ..
            } => Expression::ZeroOrOne(inner(path)?),
            Path::Repeat {
                inner: path,
                may_be_empty: true,
                ..
            } => Expression::ZeroOrMore(inner(path)?),
            Path::Repeat { inner: path, .. } => Expression::OneOrMore(inner(path)?),
        })
    }
}

fn may_be_empty(path: &Path) -> bool {
    match path {
        Path::Link(_) | Path::AllBut(_) => false,
        Path::Reverse(inner) => may_be_empty(inner),
        Path::Sequence(pair) => pair.iter().all(may_be_empty),
        Path::Alternative(pair) => pair.iter().any(may_be_empty),
        Path::Repeat {
            inner,
            may_be_empty: is_optional,
            ..
        } => *is_optional || may_be_empty(inner),
    }
}
