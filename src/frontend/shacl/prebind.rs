//! Pre-binding: one query that gives what a query would give for each value of `$this` in turn.
//!
//! A pre-bound variable has its value in every scope. So each part of a pattern that depends on it is made
//! to bind it, by a join with the focus nodes where no triple pattern does, and each subquery groups by it.

use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, ExpressionExt, FreshVariables,
    GraphPattern, GraphPatternExt, all, any, if_else, same_term, selected_variables, truth,
};
use hashbrown::HashMap;
use oxigraph::model::{Literal, Variable};

pub struct PreBinding<'a> {
    pub variables: &'a [Variable],
    /// Has one solution for each combination of their values. It is `{ }` where they are passed in from outside.
    pub focus: GraphPattern,
    pub fresh: &'a mut FreshVariables,
}

/// What the result of [`PreBinding::bind`] must be joined with, at its start.
type Start = Option<GraphPattern>;

impl PreBinding<'_> {
    /// `start` has the solutions of `focus`, some of them perhaps more than once.
    pub fn apply(&mut self, start: GraphPattern, pattern: GraphPattern) -> GraphPattern {
        self.bind(pattern, Some(start))
    }

    /// Random and new values must be made again for each focus node.
    fn depends(&self, pattern: &GraphPattern) -> bool {
        pattern
            .mentions()
            .iter()
            .any(|variable| self.variables.contains(variable))
            || pattern.expressions().any(ExpressionExt::is_volatile)
    }

    /// A pattern that binds the variables, and has the right solutions for each focus node. Without
    /// a `start`, it may have some for other nodes too.
    fn bind(&mut self, pattern: GraphPattern, start: Start) -> GraphPattern {
        if !self.depends(&pattern) {
            return start.unwrap_or_else(|| self.focus.clone()).join(pattern);
        }
        let mut bound = match pattern {
            // A `SERVICE` or a `GRAPH` holds only what it matches, and must get nothing else inside it.
            GraphPattern::Bgp { .. }
            | GraphPattern::Graph { .. }
            | GraphPattern::Path { .. }
            | GraphPattern::Values { .. }
            | GraphPattern::Service { .. } => {
                let certain = pattern.certain_variables();
                let binds_all = self
                    .variables
                    .iter()
                    .all(|variable| certain.contains(variable));
                start
                    .or_else(|| (!binds_all).then(|| self.focus.clone()))
                    .unwrap_or_default()
                    .join(pattern)
            }
            GraphPattern::Join { left, right } if start.is_none() && !self.depends(&left) => {
                left.join(self.bind(*right, None))
            }
            GraphPattern::Union { left, right } => start
                .unwrap_or_default()
                .join(self.bind(*left, None).union(self.bind(*right, None))),
            GraphPattern::Minus { left, right } if self.depends(&right) => {
                return self.minus(*left, *right, start);
            }
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => {
                return self.group(*inner, variables, aggregates, start);
            }
            // SPARQL 1.1 has no limit for each value of a variable.
            GraphPattern::Slice {
                inner,
                start: offset,
                length,
            } => {
                let mut passed_in = PreBinding {
                    focus: GraphPattern::default(),
                    fresh: self.fresh,
                    ..*self
                };
                let slice = GraphPattern::Slice {
                    inner: passed_in.bind(*inner, None).into(),
                    start: offset,
                    length,
                };
                if self.focus.is_unit() {
                    slice
                } else {
                    start.unwrap_or_else(|| self.focus.clone()).lateral(slice)
                }
            }
            mut operator => {
                let mut children = operator.children_mut().patterns.into_iter();
                if let Some(first) = children.next() {
                    first.apply(|first| self.bind(first, start.clone()));
                }
                for other in children
                    .filter(|other| self.depends(other))
                    .collect::<Vec<_>>()
                {
                    other.apply(|other| self.bind(other, None));
                }
                operator
            }
        };
        if let GraphPattern::Project { variables, .. } = &mut bound {
            self.add_to(variables);
        }
        self.inside_exists(&mut bound);
        bound
    }

    fn add_to(&self, list: &mut Vec<Variable>) {
        let missing: Vec<_> = self
            .variables
            .iter()
            .filter(|variable| !list.contains(variable))
            .cloned()
            .collect();
        list.extend(missing);
    }

    /// `EXISTS` passes values in by itself, but not into subqueries.
    fn inside_exists(&mut self, operator: &mut GraphPattern) {
        for expression in operator.children_mut().expressions {
            expression.rewrite(&mut |part| {
                if let Expression::Exists(inner) = part
                    && inner
                        .parts()
                        .any(|part| has_scopes(part) && self.depends(part))
                {
                    inner.apply(|inner| self.bind(inner, None));
                }
            });
        }
    }

    /// A pre-bound variable is like a constant, and so is none that the two sides share.
    fn minus(&mut self, left: GraphPattern, mut right: GraphPattern, start: Start) -> GraphPattern {
        let in_right = selected_variables(&right);
        let mut shared = selected_variables(&left);
        shared.retain(|variable| in_right.contains(variable) && !self.variables.contains(variable));
        let certain = &left.certain_variables() & &right.certain_variables();
        let always_overlap = shared.iter().any(|variable| certain.contains(variable));
        let left = self.bind(left, start);
        if shared.is_empty() {
            return left;
        } else if always_overlap {
            return GraphPattern::Minus {
                left: Box::new(left),
                right: Box::new(self.bind(right, None)),
            };
        }
        let mut copies = HashMap::new();
        right.for_each_variable(&mut |variable| {
            if !self.variables.contains(variable) {
                *variable = copies
                    .entry(variable.clone())
                    .or_insert_with_key(|written| self.fresh.make(written.as_str()))
                    .clone();
            }
        });
        let agree = |default| {
            let pairs = shared
                .iter()
                .map(|variable| same_term(variable.clone(), copies[variable].clone()));
            pairs.map(move |same| Expression::Coalesce(vec![same, truth(default)]))
        };
        left.filter_not_exists(
            self.bind(right, None)
                .filter(all(agree(true).chain([any(agree(false))]))),
        )
    }

    fn group(
        &mut self,
        inner: GraphPattern,
        mut keys: Vec<Variable>,
        mut aggregates: Vec<(Variable, AggregateExpression)>,
        start: Start,
    ) -> GraphPattern {
        let is_one_group = keys.is_empty();
        let inner = Box::new(self.bind(
            inner,
            (!is_one_group && start.is_some()).then(|| self.focus.clone()),
        ));
        self.add_to(&mut keys);
        // Without keys there is a group even if there is no solution, so a focus node may need its values of none.
        let rows = self.fresh.make("rows");
        let mut defaults = Vec::new();
        for (variable, aggregate) in aggregates.iter_mut().filter(|_| is_one_group) {
            if let Some(value) = of_no_solution(aggregate) {
                let stand_in = self.fresh.make(variable.as_str());
                let value = if_else(
                    Expression::Bound(rows.clone()),
                    stand_in.clone().into(),
                    value.into(),
                );
                defaults.push((std::mem::replace(variable, stand_in), value));
            }
        }
        if !defaults.is_empty() {
            aggregates.push((
                rows,
                AggregateExpression::CountSolutions { distinct: false },
            ));
        }
        let mut group = GraphPattern::Group {
            inner,
            variables: keys,
            aggregates,
        };
        self.inside_exists(&mut group);
        if is_one_group {
            group = start.unwrap_or_else(|| self.focus.clone()).optional(group);
        }
        defaults
            .into_iter()
            .fold(group, |pattern, (variable, value)| {
                pattern.extend(variable, value)
            })
    }
}

/// Whether an operator hides the variables of an enclosing pattern from one of its operands.
fn has_scopes(operator: &GraphPattern) -> bool {
    matches!(
        operator,
        GraphPattern::Project { .. } | GraphPattern::Minus { .. }
    )
}

fn of_no_solution(aggregate: &AggregateExpression) -> Option<Literal> {
    use AggregateFunction::{Avg, Count, GroupConcat, Sum};
    match aggregate {
        AggregateExpression::CountSolutions { .. }
        | AggregateExpression::FunctionCall {
            name: Count | Sum | Avg,
            ..
        } => Some(0.into()),
        AggregateExpression::FunctionCall {
            name: GroupConcat { .. },
            ..
        } => Some("".into()),
        AggregateExpression::FunctionCall { .. } => None,
    }
}
