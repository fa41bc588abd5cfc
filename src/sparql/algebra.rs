//! Ways to build and walk spargebra's algebra.

use crate::diagnostic::{Error, Result, quoted};
use crate::rules::{ExpressionExt, FreshVariables, PatternExt};
use oxigraph::model::{Literal, NamedNode, Variable};
use oxiri::Iri;
use oxsdatatypes::DateTime;
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern, OrderExpression};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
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
        let mut variables = Vec::new();
        for part in self.pattern.parts() {
            match part {
                GraphPattern::Bgp { patterns } => variables.extend(patterns.iter().flat_map(PatternExt::variables)),
                GraphPattern::Extend { variable, .. } => variables.push(variable),
                GraphPattern::Values { variables: list, .. } | GraphPattern::Project { variables: list, .. } => {
                    variables.extend(list);
                }
                _ => (),
            }
        }
        FreshVariables::new(variables)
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
}

impl View {
    pub const DELTA: &str = "urn:sparule:delta";

    pub fn graph(self) -> Option<&'static str> {
        match self {
            Self::All => None,
            Self::Base => Some("urn:sparule:base"),
            Self::Delta => Some(Self::DELTA),
            Self::Old => Some("urn:sparule:old"),
        }
    }

    pub fn of(name: &NamedNodePattern) -> Option<Self> {
        let is = |view: &Self| matches!(name, NamedNodePattern::NamedNode(iri) if Some(iri.as_str()) == view.graph());
        [Self::Base, Self::Delta, Self::Old].into_iter().find(is)
    }

    pub fn read(self, patterns: Vec<TriplePattern>) -> GraphPattern {
        GraphPattern::Bgp { patterns }.in_graph(self.graph().map(NamedNode::new_unchecked))
    }
}

/// The patterns and the expressions of one operator. The same `match` serves shared and mutable references.
macro_rules! children {
    ($pattern:expr, $iter:ident) => {
        match $pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => (vec![], vec![]),
            GraphPattern::Join { left, right }
            | GraphPattern::Lateral { left, right }
            | GraphPattern::Minus { left, right }
            | GraphPattern::Union { left, right } => (vec![left, right], vec![]),
            GraphPattern::LeftJoin { left, right, expression } => (vec![left, right], expression.$iter().collect()),
            GraphPattern::Filter { inner, expr: expression } | GraphPattern::Extend { inner, expression, .. } => {
                (vec![inner], vec![expression])
            }
            GraphPattern::OrderBy { inner, expression } => {
                let keys = expression.$iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key);
                (vec![inner], keys.collect())
            }
            GraphPattern::Group { inner, aggregates, .. } => {
                let arguments = aggregates.$iter().filter_map(|(_, aggregate)| match aggregate {
                    AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                    AggregateExpression::CountSolutions { .. } => None,
                });
                (vec![inner], arguments.collect())
            }
            GraphPattern::Graph { inner, .. }
            | GraphPattern::Service { inner, .. }
            | GraphPattern::Project { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. } => (vec![inner], vec![]),
        }
    };
}

pub trait GraphPatternExt: Sized {
    /// Whether this is `{ }`, which has one solution.
    fn is_unit(&self) -> bool;
    fn join(self, right: Self) -> Self;
    fn filter(self, expression: Expression) -> Self;
    fn filter_exists(self, present: Self) -> Self;
    fn filter_not_exists(self, absent: Self) -> Self;
    fn extend(self, variable: Variable, expression: Expression) -> Self;
    fn in_graph(self, name: Option<NamedNode>) -> Self;
    fn select_distinct(self, variables: Vec<Variable>) -> Self;

    /// This pattern and all those inside it, also inside `EXISTS`.
    fn parts(&self) -> impl Iterator<Item = &Self>;

    /// The expressions of all parts.
    fn expressions(&self) -> impl Iterator<Item = &Expression>;

    /// Changes each part, outermost first. Where `change` returns `false`, the parts inside are left alone.
    fn rewrite(&mut self, change: &mut impl FnMut(&mut Self) -> bool);

    /// Changes each subexpression, innermost first.
    fn rewrite_expressions(&mut self, change: &mut impl FnMut(&mut Expression));

    /// Gives every `NOW()` this value, since SPARQL fixes it for one query only.
    fn fix_time(&mut self, now: &Literal) {
        self.rewrite_expressions(&mut |expression| {
            if matches!(expression, Expression::FunctionCall(Function::Now, _)) {
                *expression = now.clone().into();
            }
        });
    }
}

impl GraphPatternExt for GraphPattern {
    fn is_unit(&self) -> bool {
        matches!(self, Self::Bgp { patterns } if patterns.is_empty())
    }

    fn join(self, right: Self) -> Self {
        if self.is_unit() {
            right
        } else if right.is_unit() {
            self
        } else {
            Self::Join { left: Box::new(self), right: Box::new(right) }
        }
    }

    fn filter(self, expr: Expression) -> Self {
        Self::Filter { inner: Box::new(self), expr }
    }

    fn filter_exists(self, present: Self) -> Self {
        self.filter(Expression::Exists(Box::new(present)))
    }

    fn filter_not_exists(self, absent: Self) -> Self {
        self.filter(not_exists(absent))
    }

    fn extend(self, variable: Variable, expression: Expression) -> Self {
        Self::Extend { inner: Box::new(self), variable, expression }
    }

    fn in_graph(self, name: Option<NamedNode>) -> Self {
        match name {
            Some(name) => Self::Graph { name: name.into(), inner: Box::new(self) },
            None => self,
        }
    }

    fn select_distinct(self, variables: Vec<Variable>) -> Self {
        Self::Distinct { inner: Box::new(Self::Project { inner: Box::new(self), variables }) }
    }

    fn parts(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            let (children, expressions) = children!(next, iter);
            pending.extend(expressions.into_iter().flat_map(ExpressionExt::walk).filter_map(|part| match part {
                Expression::Exists(pattern) => Some(&**pattern),
                _ => None,
            }));
            pending.extend(children.into_iter().rev().map(AsRef::as_ref));
            Some(next)
        })
    }

    fn expressions(&self) -> impl Iterator<Item = &Expression> {
        self.parts().flat_map(|part| children!(part, iter).1)
    }

    fn rewrite(&mut self, change: &mut impl FnMut(&mut Self) -> bool) {
        if !change(self) {
            return;
        }
        let (children, expressions) = children!(self, iter_mut);
        children.into_iter().for_each(|child| child.rewrite(change));
        for expression in expressions {
            expression.rewrite(&mut |part| {
                if let Expression::Exists(pattern) = part {
                    pattern.rewrite(change);
                }
            });
        }
    }

    fn rewrite_expressions(&mut self, change: &mut impl FnMut(&mut Expression)) {
        self.rewrite(&mut |part| {
            for expression in children!(part, iter_mut).1 {
                expression.rewrite(change);
            }
            true
        });
    }
}

/// The variables that are in scope, each once, in the order of a `SELECT`.
pub fn selected_variables(pattern: &GraphPattern) -> Vec<Variable> {
    let (mut seen, mut variables) = (BTreeSet::new(), Vec::new());
    pattern.on_in_scope_variable(|variable| variables.extend(seen.insert(variable).then(|| variable.clone())));
    variables
}

pub fn not(expression: Expression) -> Expression {
    Expression::Not(Box::new(expression))
}

pub fn not_exists(pattern: GraphPattern) -> Expression {
    not(Expression::Exists(Box::new(pattern)))
}

pub fn call<const N: usize>(function: Function, arguments: [Expression; N]) -> Expression {
    Expression::FunctionCall(function, arguments.into())
}

pub fn if_else(condition: Expression, then: Expression, otherwise: Expression) -> Expression {
    Expression::If(Box::new(condition), Box::new(then), Box::new(otherwise))
}
