//! A translated pattern as a flat list of conditions, for backends that choose their own join order.

use super::algebra::View;
use crate::rules::{ExpressionExt, PatternExt};
use oxigraph::model::Variable;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};
use spargebra::term::TriplePattern;

/// One condition on a solution. Any order that binds variables before they are read gives the
/// same solutions, as long as nothing is moved across a volatile condition.
pub enum Conjunct<'a> {
    Pattern(&'a TriplePattern, View),
    Filter(&'a Expression),
    /// Fails if the expression does, or if the variable already has another value.
    Bind(&'a Variable, &'a Expression),
    Absent(Vec<Self>),
    Subquery(Subquery<'a>),
    /// No solution.
    Nothing(&'a [Variable]),
}

/// One row for each distinct combination of keys. A row with a failed aggregate is dropped.
pub struct Subquery<'a> {
    pub body: Vec<Conjunct<'a>>,
    pub keys: &'a [Variable],
    pub aggregates: &'a [(Variable, AggregateExpression)],
}

/// Flattens what [`translate`](super::translate) made; it has no other operators than these.
pub fn conjuncts(pattern: &GraphPattern) -> Vec<Conjunct<'_>> {
    let mut list = Vec::new();
    flatten(pattern, View::All, &mut list);
    list
}

fn flatten<'a>(pattern: &'a GraphPattern, view: View, list: &mut Vec<Conjunct<'a>>) {
    match pattern {
        GraphPattern::Bgp { patterns } => list.extend(patterns.iter().map(|triple| Conjunct::Pattern(triple, view))),
        GraphPattern::Graph { name, inner } => flatten(inner, View::of(name), list),
        GraphPattern::Join { left, right } => {
            flatten(left, view, list);
            flatten(right, view, list);
        }
        GraphPattern::Extend { inner, variable, expression } => {
            flatten(inner, view, list);
            list.push(Conjunct::Bind(variable, expression));
        }
        GraphPattern::Filter { inner, expr } => {
            flatten(inner, view, list);
            match (expr, expr.operands().as_slice()) {
                (Expression::Not(_), [Expression::Exists(absent)]) => list.push(Conjunct::Absent(conjuncts(absent))),
                (Expression::Bound(_), _) => (),
                _ => list.push(Conjunct::Filter(expr)),
            }
        }
        GraphPattern::Distinct { inner } => flatten(inner, view, list),
        GraphPattern::Project { inner, variables } => list.push(Conjunct::Subquery(match &**inner {
            GraphPattern::Group { inner, variables, aggregates } => {
                Subquery { body: conjuncts(inner), keys: variables, aggregates }
            }
            _ => Subquery { body: conjuncts(inner), keys: variables, aggregates: &[] },
        })),
        GraphPattern::Values { variables, .. } => list.push(Conjunct::Nothing(variables)),
        other => unreachable!("rules do not translate to {other}"),
    }
}

impl<'a> Conjunct<'a> {
    /// The variables that have a value after this condition.
    pub fn binds(&self) -> Vec<&'a Variable> {
        match self {
            Self::Pattern(triple, _) => triple.variables(),
            Self::Bind(variable, _) => vec![variable],
            Self::Subquery(subquery) => subquery.columns().collect(),
            Self::Nothing(variables) => variables.iter().collect(),
            Self::Filter(_) | Self::Absent(_) => Vec::new(),
        }
    }

    /// The variables that must have a value first, if anything beside this condition binds them.
    pub fn reads(&self) -> Vec<&'a Variable> {
        match self {
            Self::Filter(expression) | Self::Bind(_, expression) => expression.variables().collect(),
            Self::Absent(body) => body.iter().flat_map(|inner| [inner.binds(), inner.reads()]).flatten().collect(),
            _ => Vec::new(),
        }
    }

    pub fn is_volatile(&self) -> bool {
        match self {
            Self::Filter(expression) | Self::Bind(_, expression) => expression.is_volatile(),
            Self::Absent(body) => body.iter().any(Self::is_volatile),
            _ => false,
        }
    }
}

impl<'a> Subquery<'a> {
    pub fn columns(&self) -> impl Iterator<Item = &'a Variable> + use<'a> {
        self.keys.iter().chain(self.aggregates.iter().map(|(variable, _)| variable))
    }
}
