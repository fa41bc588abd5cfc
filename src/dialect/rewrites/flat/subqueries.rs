//! `DISTINCT`, `GROUP BY` and `LIMIT`, which need all solutions of their pattern at once.

use super::branch::{Branch, Step};
use super::expressions::never_fails;
use super::layout::{Writer, hide};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, FreshVariables, GraphPattern,
    GraphPatternExt, Variables, once_for, selected_variables,
};
use crate::dialect::rewrites::shared::ERROR;
use oxigraph::model::{Literal, Variable};
use std::collections::BTreeMap;

/// Sorts branches by which of some variables they bind. Solutions from two sorts never agree on all of those.
pub fn by_bound(branches: Vec<Branch>, variables: &Variables) -> BTreeMap<Variables, Vec<Branch>> {
    let mut sorts = BTreeMap::<_, Vec<_>>::new();
    for branch in branches {
        sorts
            .entry(&branch.bound & variables)
            .or_default()
            .push(branch);
    }
    sorts
}

/// Each solution of some branches once.
pub fn distinct(branches: Vec<Branch>, writer: &mut Writer<'_>) -> Vec<Branch> {
    let all_variables = branches.iter().flat_map(Branch::in_scope).collect();
    let mut subqueries = Vec::new();
    for (bound, sort) in by_bound(branches, &all_variables) {
        let select = once_for(bound.clone(), writer.union(sort));
        subqueries.push(subquery(select, bound, writer.fresh));
    }
    subqueries
}

/// A branch that has only a subquery, whose columns are `bound` or loose.
pub fn subquery(select: GraphPattern, bound: Variables, fresh: &mut FreshVariables) -> Branch {
    let columns = Variables::from_iter(selected_variables(&select));
    let mut branch = Branch {
        steps: vec![Step::Subquery(select)],
        loose: &columns - &bound,
        bound,
    };
    // Some stores join the inner variables of a subquery with those of the same name outside it.
    hide(&mut branch, |variable| !columns.contains(variable), fresh);
    branch
}

/// The groups of some branches that all bind the `keys`. With `needs_solution`, none is empty, even without keys.
pub fn group(
    branches: Vec<Branch>,
    keys: Variables,
    needs_solution: bool,
    aggregates: &[(Variable, AggregateExpression)],
    writer: &mut Writer<'_>,
) -> Branch {
    let mut aggregates = aggregates.to_vec();
    let mut bound = keys.clone();
    bound.extend(
        aggregates
            .iter()
            .filter(|(_, aggregate)| is_count(aggregate))
            .map(|(variable, _)| variable.clone()),
    );
    let size = (needs_solution && keys.is_empty()).then(|| writer.fresh.make("size"));
    aggregates.extend(size.clone().map(|size| {
        (
            size,
            AggregateExpression::CountSolutions { distinct: false },
        )
    }));
    if aggregates.is_empty() && keys.is_empty() {
        return Branch::default();
    }

    let in_scope = Variables::from_iter(branches.iter().flat_map(Branch::in_scope));
    let mut inner = writer.union(branches);
    let distinct_solutions = AggregateExpression::CountSolutions { distinct: true };
    if !in_scope.is_empty()
        && aggregates
            .iter()
            .any(|(_, aggregate)| *aggregate == distinct_solutions)
    {
        // The variables that are out of scope must not tell solutions apart.
        inner = inner.select(Vec::from_iter(in_scope));
    }
    let results = aggregates.iter().map(|(variable, _)| variable);
    let columns = keys.iter().chain(results).cloned().collect();
    let group = GraphPattern::Group {
        inner: inner.into(),
        variables: Vec::from_iter(keys),
        aggregates,
    };
    let mut branch = subquery(group.select(columns), bound, writer.fresh);
    if let Some(size) = size {
        branch.loose.remove(&size);
        branch.steps.push(Step::Test(Expression::Greater(
            Box::new(size.into()),
            Box::new(Literal::from(0).into()),
        )));
    }
    branch
}

fn is_count(aggregate: &AggregateExpression) -> bool {
    matches!(
        aggregate,
        AggregateExpression::CountSolutions { .. }
            | AggregateExpression::FunctionCall {
                name: AggregateFunction::Count,
                ..
            }
    )
}

/// The argument of an aggregate, if that is more than a variable.
pub fn computed_argument(aggregate: &mut AggregateExpression) -> Option<&mut Expression> {
    match aggregate {
        AggregateExpression::FunctionCall { expr, .. }
            if !matches!(expr, Expression::Variable(_)) =>
        {
            Some(expr)
        }
        _ => None,
    }
}

/// An unbound value makes a sum an error, but RDF4J skips it. So an IRI takes its place, which no store can add.
pub fn fail_on_unbound(aggregate: &mut AggregateExpression, branches: &[Branch]) {
    if let AggregateExpression::FunctionCall {
        name: AggregateFunction::Sum | AggregateFunction::Avg,
        expr,
        ..
    } = aggregate
        && !branches
            .iter()
            .all(|branch| never_fails(expr, &branch.bound))
    {
        *expr = Expression::Coalesce(vec![expr.clone(), ERROR.into_owned().into()]);
    }
}
