//! The constraints on the number of value nodes.

use super::logic::negated;
use super::violations::{NodeTest, Site, Violations};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, GraphPatternExt, all, any,
    exists, integer, not, same_term, truth,
};
use crate::frontend::shacl::model::Bound;
use crate::frontend::shacl::reader::{Read, Reader};
use crate::graph::Id;
use oxigraph::model::Variable;

impl<'a> Reader<'a> {
    /// The focus nodes for which the number of different value nodes that pass a test is out of a bound.
    pub(super) fn wrong_numbers(
        &mut self,
        site: &Site<'_>,
        bound: Bound,
        test: NodeTest<'_, 'a>,
    ) -> Read<Violations> {
        let needs_aggregate = matches!(bound, Bound::AtLeast(3..) | Bound::AtMost(2..));
        let has_plain_values = site.shape.path.is_some() && !self.has_derived_values(site.shape);
        if !needs_aggregate || !has_plain_values || site.start.is_unit() {
            return Ok(site.unless(self.has_number(site, bound, test)?));
        }
        // One grouping of all focus nodes costs less than a subquery for each.
        let (values, node) = self.passing_nodes(&site.inside(&GraphPattern::default()), test)?;
        let start = site.start.clone();
        Ok(Violations::of_focus(match bound {
            Bound::AtLeast(least) => {
                self.counted(start.optional(values), site.focus, node, |found| {
                    Expression::Less(found, number(least))
                })
            }
            Bound::AtMost(most) => self.counted(start.join(values), site.focus, node, |found| {
                Expression::Greater(found, number(most))
            }),
        }))
    }

    /// Whether the number of different value nodes that pass a test is within a bound.
    pub(super) fn has_number(
        &mut self,
        site: &Site<'_>,
        bound: Bound,
        test: NodeTest<'_, 'a>,
    ) -> Read<Expression> {
        let unit = GraphPattern::default();
        let site = site.inside(&unit);
        match bound {
            Bound::AtLeast(least) => self.at_least(&site, least, test),
            Bound::AtMost(most) => Ok(negated(self.at_least(
                &site,
                most.saturating_add(1),
                test,
            )?)),
        }
    }

    fn at_least(
        &mut self,
        site: &Site<'_>,
        count: usize,
        test: NodeTest<'_, 'a>,
    ) -> Read<Expression> {
        if count == 0 || count > 1 && site.shape.path.is_none() {
            return Ok(truth(count == 0));
        }
        let (values, node) = self.passing_nodes(site, test)?;
        Ok(exists(match count {
            1 => values,
            2 => {
                let (others, other) = self.passing_nodes(site, test)?;
                values.join(others).filter(not(same_term(node, other)))
            }
            _ => self.counted(values, site.focus, node, |found| {
                Expression::GreaterOrEqual(found, number(count))
            }),
        }))
    }

    /// The focus nodes of a pattern for which the number of different values of `node` passes a test.
    fn counted(
        &mut self,
        values: GraphPattern,
        focus: &Variable,
        node: Variable,
        test: impl FnOnce(Box<Expression>) -> Expression,
    ) -> GraphPattern {
        let found = self.fresh.make("count");
        let aggregate = AggregateExpression::FunctionCall {
            name: AggregateFunction::Count,
            expr: node.into(),
            distinct: true,
        };
        let group = GraphPattern::Group {
            inner: values.into(),
            variables: vec![focus.clone()],
            aggregates: vec![(found.clone(), aggregate)],
        };
        group
            .select(vec![focus.clone(), found.clone()])
            .filter(test(Box::new(found.into())))
    }

    /// A pattern for the value nodes that pass a test, and its variable for them.
    fn passing_nodes(
        &mut self,
        site: &Site<'_>,
        test: NodeTest<'_, 'a>,
    ) -> Read<(GraphPattern, Variable)> {
        let (values, node) = self.value_nodes(site)?;
        let test = test(self, &node)?;
        Ok((
            if test == truth(true) {
                values
            } else {
                values.filter(test)
            },
            node,
        ))
    }

    pub(super) fn qualifies(
        &mut self,
        shape: Id,
        siblings: &[Id],
        node: &Variable,
    ) -> Read<Expression> {
        let others = siblings.iter().map(|&sibling| self.meets(sibling, node));
        let others = others.collect::<Read<Vec<_>>>()?;
        Ok(all([self.meets(shape, node)?, negated(any(others))]))
    }
}

fn number(count: usize) -> Box<Expression> {
    Box::new(integer(i64::try_from(count).unwrap_or(i64::MAX)))
}
