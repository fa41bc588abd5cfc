//! Tests of what a query relies on, which decide the probes that it needs.

use crate::algebra::{
    AggregateExpression, Construct, Expression, ExpressionExt, Function, GraphPattern,
    GraphPatternExt, PatternExt, TermPattern, TriplePattern, conjuncts, selected_variables,
};
use crate::dialect::Rewrite;
use crate::dialect::rewrites::equality::tell_types_apart;
use crate::dialect::rewrites::lookups::guard_predicates;
use crate::dialect::rewrites::order::operands_of_any_kind;
use crate::dialect::rewrites::paths::hierarchy;
use crate::dialect::rewrites::patterns::{hide_equalities, joins_subquery_in_exists};
use oxigraph::model::vocab::xsd;
use std::collections::BTreeSet;

pub fn has(query: &Construct, is_it: impl Fn(&Expression) -> bool) -> bool {
    query
        .pattern
        .expressions()
        .flat_map(ExpressionExt::walk)
        .any(is_it)
}

pub fn calls(query: &Construct, functions: &[Function]) -> bool {
    has(
        query,
        |part| matches!(part, Expression::FunctionCall(function, _) if functions.contains(function)),
    )
}

pub fn assigns(query: &Construct) -> bool {
    query
        .pattern
        .parts()
        .any(|part| matches!(part, GraphPattern::Extend { .. }))
}

pub fn has_rows(pattern: &GraphPattern) -> bool {
    pattern
        .parts()
        .any(|part| matches!(part, GraphPattern::Values { bindings, .. } if !bindings.is_empty()))
}

pub fn has_expressions(pattern: &GraphPattern) -> bool {
    pattern.expressions().next().is_some()
}

/// The patterns of those `EXISTS` that read no data.
pub fn tests_without_triples(query: &Construct) -> impl Iterator<Item = &GraphPattern> {
    let reads = |part: &GraphPattern| {
        matches!(part, GraphPattern::Bgp { .. } | GraphPattern::Path { .. }) && !part.is_unit()
    };
    query
        .pattern
        .expressions()
        .flat_map(ExpressionExt::walk)
        .filter_map(move |part| match part {
            Expression::Exists(test) if !test.parts().any(reads) => Some(&**test),
            _ => None,
        })
}

/// Whether an operator has an `EXISTS` in which `VALUES` has a variable of the operator's solutions.
pub fn tests_own_variable_by_rows(operator: &GraphPattern) -> bool {
    let tests = operator
        .children()
        .expressions
        .into_iter()
        .flat_map(ExpressionExt::walk)
        .filter_map(|part| match part {
            Expression::Exists(test) => Some(test),
            _ => None,
        });
    tests.flat_map(|test| test.parts()).any(|part| match part {
        GraphPattern::Values {
            variables,
            bindings,
        } if !bindings.is_empty() => selected_variables(operator)
            .iter()
            .any(|variable| variables.contains(variable)),
        _ => false,
    })
}

pub fn has_typed_object(triple: &TriplePattern) -> bool {
    matches!(&triple.object, TermPattern::Literal(literal) if literal.datatype() != xsd::STRING && literal.language().is_none())
}

pub fn patterns(query: &Construct) -> impl Iterator<Item = &TriplePattern> {
    query.pattern.parts().flat_map(|part| {
        if let GraphPattern::Bgp { patterns } = part {
            &patterns[..]
        } else {
            &[]
        }
    })
}

pub fn aggregates(query: &Construct) -> impl Iterator<Item = &AggregateExpression> {
    let groups = query.pattern.parts().filter_map(|part| match part {
        GraphPattern::Group { aggregates, .. } => Some(aggregates),
        _ => None,
    });
    groups.flatten().map(|(_, aggregate)| aggregate)
}

/// Whether a query has more than the body of an SRL rule can, so that scopes and unbound variables matter.
pub fn is_nested(query: &Construct) -> bool {
    let tests: Vec<_> = query.pattern.expressions().flat_map(conjuncts).collect();
    query.pattern.parts().any(|part| match part {
        GraphPattern::Bgp { .. } | GraphPattern::Service { .. } | GraphPattern::Distinct { .. } => {
            false
        }
        GraphPattern::Path { .. } => hierarchy(part).is_none() || !has_start(query, part),
        GraphPattern::Join { right, .. } => matches!(
            **right,
            GraphPattern::Filter { .. } | GraphPattern::Extend { .. }
        ),
        GraphPattern::Extend {
            variable,
            expression,
            ..
        } => expression.has_exists() || !tests.contains(&&Expression::Bound(variable.clone())),
        GraphPattern::Filter { expr, .. } => {
            expr.walk().any(has_nested_test) || reads_unbound(query, expr)
        }
        GraphPattern::Project { inner, .. } => !matches!(**inner, GraphPattern::Group { .. }),
        GraphPattern::Group {
            variables, inner, ..
        } => {
            let certain = inner.certain_variables();
            part.children()
                .expressions
                .into_iter()
                .flat_map(ExpressionExt::variables)
                .chain(variables)
                .any(|variable| !certain.contains(variable))
        }
        _ => true,
    })
}

/// Whether a triple pattern has the lower end of a hierarchy.
fn has_start(query: &Construct, path: &GraphPattern) -> bool {
    hierarchy(path).is_some_and(|(below, ..)| {
        patterns(query).any(|triple| triple.object == below.clone().into())
    })
}

/// Whether it is an `EXISTS` with more than triple patterns and plain filters.
fn has_nested_test(expression: &Expression) -> bool {
    let Expression::Exists(pattern) = expression else {
        return false;
    };
    let has_scope = |part: &GraphPattern| {
        matches!(
            part,
            GraphPattern::Project { .. } | GraphPattern::Extend { .. }
        )
    };
    pattern.parts().any(has_scope) || pattern.expressions().any(ExpressionExt::has_exists)
}

/// Whether an expression reads a variable that is in no triple pattern of the query, nor assigned.
fn reads_unbound(query: &Construct, expression: &Expression) -> bool {
    let in_scope = selected_variables(&query.pattern);
    let is_matched =
        |variable| patterns(query).any(|triple| triple.variables().contains(&variable));
    expression
        .variables()
        .any(|variable| !in_scope.contains(variable) && !is_matched(variable))
}

/// Whether it matters to some comparison that a term without an order is an error beside itself, not just "not less".
pub fn orders_any_terms(query: &Construct) -> bool {
    query.pattern.parts().any(|part| {
        let expressions = part.children().expressions.into_iter();
        let is_filter = matches!(
            part,
            GraphPattern::Filter { .. } | GraphPattern::LeftJoin { .. }
        );
        expressions.flat_map(conjuncts).any(|test| {
            let is_strict = matches!(test, Expression::Less(..) | Expression::Greater(..));
            test.walk()
                .skip(usize::from(is_filter && is_strict))
                .any(|part| operands_of_any_kind(part).is_some())
        })
    })
}

/// Whether a filter has an equality of which the triple patterns beside it do not bind both sides.
pub fn equates_beyond_triples(query: &Construct) -> bool {
    let mut hidden = query.pattern.clone();
    hide_equalities(&mut hidden);
    hidden != query.pattern
}

/// Whether it matters to some equality that it is false, and no error, between two types of literal.
pub fn compares_any_types(query: &Construct) -> bool {
    let mut rewritten = query.pattern.clone();
    let unbound = query.fresh_variables().make("nothing");
    tell_types_apart(&mut rewritten, &unbound).is_err() || rewritten != query.pattern
}

/// Whether an outer variable is a predicate in an `EXISTS`.
pub fn guards_predicates(query: &Construct) -> bool {
    let mut guarded = query.pattern.clone();
    guard_predicates(&mut guarded);
    guarded != query.pattern
}

pub fn has_triple_term(query: &Construct) -> bool {
    let is_triple_term = &mut |term: &TermPattern| matches!(term, TermPattern::Triple(_));
    patterns(query)
        .chain(&query.template)
        .any(|triple| triple.any_term(is_triple_term))
        || calls(
            query,
            &[
                Function::Triple,
                Function::IsTriple,
                Function::Subject,
                Function::Predicate,
                Function::Object,
            ],
        )
}

/// Whether the flat form of a query joins a subquery inside an `EXISTS`.
pub fn joins_subquery_in_a_test(query: &Construct) -> bool {
    let mut flat = query.clone();
    let is_flat = is_nested(query)
        && Rewrite::FlatPatterns
            .apply(&mut flat, &BTreeSet::new(), &mut Vec::new())
            .is_ok();
    joins_subquery_in_exists(if is_flat {
        &flat.pattern
    } else {
        &query.pattern
    })
}
