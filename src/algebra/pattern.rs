//! Ways to combine, walk and rewrite graph patterns.

use super::expression::ExpressionExt;
use super::library::reading_of_clock;
use super::triples::{PatternExt, TermExt, visit_name};
use super::{
    AggregateExpression, Expression, GraphPattern, NamedNodePattern, OrderExpression,
    PropertyPathExpression, TermPattern,
};
use oxigraph::model::{Literal, NamedNode, Variable};
use std::collections::BTreeSet;

/// The patterns and the expressions of one operator. The same `match` serves shared and mutable references.
macro_rules! children {
    ($pattern:expr, $iter:ident) => {
        match $pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => {
                (vec![], vec![])
            }
            GraphPattern::Join { left, right }
            | GraphPattern::Lateral { left, right }
            | GraphPattern::Minus { left, right }
            | GraphPattern::Union { left, right } => (vec![left, right], vec![]),
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => (vec![left, right], expression.$iter().collect()),
            GraphPattern::Filter {
                inner,
                expr: expression,
            }
            | GraphPattern::Extend {
                inner, expression, ..
            } => (vec![inner], vec![expression]),
            GraphPattern::OrderBy { inner, expression } => {
                let keys = expression
                    .$iter()
                    .map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key);
                (vec![inner], keys.collect())
            }
            GraphPattern::Group {
                inner, aggregates, ..
            } => {
                let arguments = aggregates
                    .$iter()
                    .filter_map(|(_, aggregate)| match aggregate {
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

pub type Variables = BTreeSet<Variable>;

/// The operands of one operator.
pub struct Children<P, E> {
    pub patterns: Vec<P>,
    pub expressions: Vec<E>,
}

pub trait GraphPatternExt: Sized {
    /// Whether this is `{ }`, which has one solution.
    fn is_unit(&self) -> bool;
    fn join(self, right: Self) -> Self;
    fn union(self, right: Self) -> Self;
    fn optional(self, right: Self) -> Self;
    fn lateral(self, right: Self) -> Self;
    fn filter(self, expression: Expression) -> Self;
    fn filter_exists(self, present: Self) -> Self;
    fn filter_not_exists(self, absent: Self) -> Self;
    fn extend(self, variable: Variable, expression: Expression) -> Self;
    fn in_graph(self, name: Option<NamedNode>) -> Self;
    fn select(self, variables: Vec<Variable>) -> Self;
    fn select_distinct(self, variables: Vec<Variable>) -> Self;
    fn first(self) -> Self;

    /// Puts `change(self)` in its place.
    fn apply(&mut self, change: impl FnOnce(Self) -> Self);

    /// The patterns and the expressions of this one operator.
    fn children(&self) -> Children<&Self, &Expression>;
    fn children_mut(&mut self) -> Children<&mut Self, &mut Expression>;

    /// This one operator, with `{ }` in place of its first operand.
    fn without_first_operand(&self) -> Self;

    /// Every variable written in it, in scope or not, with repeats.
    fn mentions(&self) -> Vec<&Variable>;

    /// Variables that have a value in every solution. There may be more.
    fn certain_variables(&self) -> BTreeSet<&Variable>;

    /// Visits the terms of all triple and path patterns and the names of graphs, as [`PatternExt::for_each_leaf`] does.
    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern));

    fn for_each_variable(&mut self, visit: &mut impl FnMut(&mut Variable));

    /// This pattern and all those inside it, also inside `EXISTS`.
    fn parts(&self) -> impl Iterator<Item = &Self>;

    /// Those of the [`parts`](Self::parts) that are inside no `GRAPH`.
    fn parts_in_default_graph(&self) -> impl Iterator<Item = &Self>;

    /// The expressions of all parts.
    fn expressions(&self) -> impl Iterator<Item = &Expression>;

    /// Changes each part, outermost first. Where `change` returns `false`, the parts inside are left alone.
    fn rewrite(&mut self, change: &mut impl FnMut(&mut Self) -> bool);

    /// Changes each subexpression, innermost first.
    fn rewrite_expressions(&mut self, change: &mut impl FnMut(&mut Expression));

    /// Gives every `NOW()` this value, since SPARQL fixes it for one query only.
    fn fix_time(&mut self, now: &Literal) {
        self.rewrite_expressions(&mut |expression| {
            if let Some(form) = reading_of_clock(expression, now) {
                *expression = form;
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
            Self::Join {
                left: Box::new(self),
                right: Box::new(right),
            }
        }
    }

    fn union(self, right: Self) -> Self {
        Self::Union {
            left: Box::new(self),
            right: Box::new(right),
        }
    }

    fn optional(self, right: Self) -> Self {
        Self::LeftJoin {
            left: Box::new(self),
            right: Box::new(right),
            expression: None,
        }
    }

    fn lateral(self, right: Self) -> Self {
        Self::Lateral {
            left: Box::new(self),
            right: Box::new(right),
        }
    }

    fn filter(self, expr: Expression) -> Self {
        Self::Filter {
            inner: Box::new(self),
            expr,
        }
    }

    fn filter_exists(self, present: Self) -> Self {
        self.filter(Expression::Exists(Box::new(present)))
    }

    fn filter_not_exists(self, absent: Self) -> Self {
        self.filter(Expression::Not(Box::new(Expression::Exists(Box::new(
            absent,
        )))))
    }

    fn extend(self, variable: Variable, expression: Expression) -> Self {
        Self::Extend {
            inner: Box::new(self),
            variable,
            expression,
        }
    }

    fn in_graph(self, name: Option<NamedNode>) -> Self {
        match name {
            Some(name) => Self::Graph {
                name: name.into(),
                inner: Box::new(self),
            },
            None => self,
        }
    }

    fn select(self, variables: Vec<Variable>) -> Self {
        Self::Project {
            inner: Box::new(self),
            variables,
        }
    }

    fn select_distinct(self, variables: Vec<Variable>) -> Self {
        Self::Distinct {
            inner: Box::new(self.select(variables)),
        }
    }

    fn first(self) -> Self {
        Self::Slice {
            inner: Box::new(self),
            start: 0,
            length: Some(1),
        }
    }

    fn apply(&mut self, change: impl FnOnce(Self) -> Self) {
        *self = change(std::mem::take(self));
    }

    fn children(&self) -> Children<&Self, &Expression> {
        let (patterns, expressions) = children!(self, iter);
        let patterns = patterns.into_iter().map(AsRef::as_ref).collect();
        Children {
            patterns,
            expressions,
        }
    }

    fn children_mut(&mut self) -> Children<&mut Self, &mut Expression> {
        let (patterns, expressions) = children!(self, iter_mut);
        let patterns = patterns.into_iter().map(AsMut::as_mut).collect();
        Children {
            patterns,
            expressions,
        }
    }

    fn without_first_operand(&self) -> Self {
        // These are spelled out since they come in long chains, whose first operands are too large to copy.
        match self {
            Self::Filter { expr, .. } => Self::default().filter(expr.clone()),
            Self::Extend {
                variable,
                expression,
                ..
            } => Self::default().extend(variable.clone(), expression.clone()),
            _ => {
                let mut operator = self.clone();
                if let Some(first) = operator.children_mut().patterns.into_iter().next() {
                    *first = Self::default();
                }
                operator
            }
        }
    }

    fn mentions(&self) -> Vec<&Variable> {
        let mut found = Vec::new();
        for part in self.parts() {
            match part {
                Self::Bgp { patterns } => {
                    found.extend(patterns.iter().flat_map(PatternExt::variables));
                }
                Self::Path {
                    subject, object, ..
                } => {
                    found.extend([subject, object].into_iter().flat_map(TermExt::variables));
                }
                Self::Graph {
                    name: NamedNodePattern::Variable(variable),
                    ..
                }
                | Self::Extend { variable, .. } => {
                    found.push(variable);
                }
                Self::Values { variables, .. } | Self::Project { variables, .. } => {
                    found.extend(variables);
                }
                Self::Group {
                    variables,
                    aggregates,
                    ..
                } => {
                    found.extend(
                        variables
                            .iter()
                            .chain(aggregates.iter().map(|(variable, _)| variable)),
                    );
                }
                _ => (),
            }
            found.extend(
                children!(part, iter)
                    .1
                    .into_iter()
                    .flat_map(ExpressionExt::variables),
            );
        }
        found
    }

    fn certain_variables(&self) -> BTreeSet<&Variable> {
        match self {
            Self::Bgp { .. } | Self::Path { .. } => self.mentions().into_iter().collect(),
            Self::Values {
                variables,
                bindings,
            } => {
                let is_full =
                    |&(column, _): &(usize, _)| bindings.iter().all(|row| row[column].is_some());
                variables
                    .iter()
                    .enumerate()
                    .filter(is_full)
                    .map(|(_, variable)| variable)
                    .collect()
            }
            Self::Join { left, right } | Self::Lateral { left, right } => {
                &left.certain_variables() | &right.certain_variables()
            }
            Self::Graph {
                name: NamedNodePattern::Variable(name),
                inner,
            } => &inner.certain_variables() | &BTreeSet::from([name]),
            Self::Union { left, right } => &left.certain_variables() & &right.certain_variables(),
            Self::Project { inner, variables }
            | Self::Group {
                inner, variables, ..
            } => &inner.certain_variables() & &variables.iter().collect(),
            _ => self
                .children()
                .patterns
                .first()
                .map(|first| first.certain_variables())
                .unwrap_or_default(),
        }
    }

    fn for_each_leaf(&mut self, visit: &mut impl FnMut(&mut TermPattern)) {
        self.rewrite(&mut |part| {
            match part {
                Self::Graph { name, .. } => visit_name(name, visit),
                Self::Bgp { patterns } => {
                    for triple in patterns.iter_mut() {
                        triple.for_each_leaf(visit);
                    }
                }
                Self::Path {
                    subject, object, ..
                } => {
                    for end in [subject, object] {
                        end.for_each_leaf(visit);
                    }
                }
                _ => (),
            }
            true
        });
    }

    fn for_each_variable(&mut self, visit: &mut impl FnMut(&mut Variable)) {
        self.for_each_leaf(&mut |term| {
            if let TermPattern::Variable(variable) = term {
                visit(variable);
            }
        });
        self.rewrite_expressions(&mut |expression| {
            if let Expression::Variable(variable) | Expression::Bound(variable) = expression {
                visit(variable);
            }
        });
        self.rewrite(&mut |part| {
            match part {
                Self::Extend { variable, .. } => visit(variable),
                Self::Values { variables, .. } | Self::Project { variables, .. } => {
                    variables.iter_mut().for_each(&mut *visit);
                }
                Self::Group {
                    variables,
                    aggregates,
                    ..
                } => {
                    variables
                        .iter_mut()
                        .chain(aggregates.iter_mut().map(|(variable, _)| variable))
                        .for_each(&mut *visit);
                }
                _ => (),
            }
            true
        });
    }

    fn parts(&self) -> impl Iterator<Item = &Self> {
        walk(self, |_| true)
    }

    fn parts_in_default_graph(&self) -> impl Iterator<Item = &Self> {
        walk(self, |part| !matches!(part, Self::Graph { .. }))
    }

    fn expressions(&self) -> impl Iterator<Item = &Expression> {
        self.parts().flat_map(|part| children!(part, iter).1)
    }

    fn rewrite(&mut self, change: &mut impl FnMut(&mut Self) -> bool) {
        if !change(self) {
            return;
        }
        let (children, expressions) = children!(self, iter_mut);
        for child in children {
            child.rewrite(change);
        }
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

/// A pattern and its parts, but for those inside a part for which `enters` does not hold.
fn walk(
    pattern: &GraphPattern,
    enters: impl Fn(&GraphPattern) -> bool,
) -> impl Iterator<Item = &GraphPattern> {
    let mut pending = vec![pattern];
    std::iter::from_fn(move || {
        let next = pending.pop()?;
        if !enters(next) {
            return Some(next);
        }
        let (children, expressions) = children!(next, iter);
        pending.extend(
            expressions
                .into_iter()
                .flat_map(ExpressionExt::walk)
                .filter_map(|part| match part {
                    Expression::Exists(pattern) => Some(&**pattern),
                    _ => None,
                }),
        );
        pending.extend(children.into_iter().rev().map(AsRef::as_ref));
        Some(next)
    })
}

/// The variables that are in scope, each once, in the order of a `SELECT`.
pub fn selected_variables(pattern: &GraphPattern) -> Vec<Variable> {
    let mut seen = BTreeSet::new();
    let mut variables = Vec::new();
    pattern.on_in_scope_variable(|variable| {
        variables.extend(seen.insert(variable).then(|| variable.clone()));
    });
    variables
}

/// Whether a path can match with no triple at all.
pub fn may_be_empty(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression as Path;
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
        Path::Reverse(inner) | Path::OneOrMore(inner) => may_be_empty(inner),
        Path::Sequence(first, second) => may_be_empty(first) && may_be_empty(second),
        Path::Alternative(left, right) => may_be_empty(left) || may_be_empty(right),
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
    }
}

/// The patterns that a tree of joins joins, from left to right.
pub fn operands(pattern: GraphPattern) -> Vec<GraphPattern> {
    let mut pending = vec![pattern];
    let mut operands = Vec::new();
    while let Some(next) = pending.pop() {
        match next {
            GraphPattern::Join { left, right } => pending.extend([*right, *left]),
            operand => operands.push(operand),
        }
    }
    operands
}

/// The branches of a union, or else the pattern itself.
pub fn alternatives(pattern: &GraphPattern) -> Vec<&GraphPattern> {
    match pattern {
        GraphPattern::Union { left, right } => [alternatives(left), alternatives(right)].concat(),
        _ => vec![pattern],
    }
}
