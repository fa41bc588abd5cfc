//! Rewrites of triple patterns and of the graphs that they read.

use super::operands::{Type, and, equal, has_datatype, truth};
use super::shared::{inside_out, tests_kind};
use crate::algebra::{
    Construct, Expression, ExpressionExt, FreshVariables, Function, GraphPattern, GraphPatternExt,
    NamedNodePattern, PatternExt, TermPattern, TriplePattern, Variables, View, call, conjuncts,
    if_else, in_named_graph, not, selected_variables,
};
use oxigraph::model::Literal;
use oxigraph::model::vocab::xsd;
use std::collections::HashSet;

/// Lets `loosen` change each triple pattern, and add the tests that make up for it.
pub fn with_tests(
    pattern: &mut GraphPattern,
    mut loosen: impl FnMut(&mut TriplePattern, &mut Vec<Expression>),
) {
    inside_out(pattern, &mut |part| match part {
        GraphPattern::Bgp { mut patterns } => {
            let mut tests = Vec::new();
            for triple in patterns.iter_mut() {
                loosen(triple, &mut tests);
            }
            tests
                .into_iter()
                .fold(GraphPattern::Bgp { patterns }, GraphPatternExt::filter)
        }
        // Keeps each view around a plain list of patterns.
        _ if let Some((view, inner)) = View::wrapping(&part) => {
            lift_filters(inner.clone(), |inner| view.wrap(inner))
        }
        GraphPattern::Graph { name, inner } => {
            lift_filters(*inner, |inner| in_named_graph(&name, inner))
        }
        other => other,
    });
}

fn lift_filters(
    pattern: GraphPattern,
    wrap: impl FnOnce(GraphPattern) -> GraphPattern,
) -> GraphPattern {
    match pattern {
        GraphPattern::Filter { inner, expr } => lift_filters(*inner, wrap).filter(expr),
        core => wrap(core),
    }
}

/// In a union, Virtuoso may miss or ignore that a variable occurs twice in a pattern.
pub fn separate_repeats(
    triple: &mut TriplePattern,
    fresh: &mut FreshVariables,
    tests: &mut Vec<Expression>,
) {
    let mut seen = Vec::new();
    triple.for_each_leaf(&mut |term| {
        let TermPattern::Variable(variable) = term else {
            return;
        };
        if seen.contains(variable) {
            let original = std::mem::replace(variable, fresh.make(variable.as_str()));
            // A bare `=` would make it merge the two again.
            tests.push(if_else(
                equal(original.into(), variable.clone().into()),
                truth(true),
                truth(false),
            ));
        }
        seen.push(variable.clone());
    });
}

/// Virtuoso matches `true` with `1` and `1` with `1.0`, but not `"a"` with `"a"^^xsd:string`.
pub fn match_by_test(pattern: &mut GraphPattern, kinds: &[Type], fresh: &mut FreshVariables) {
    with_tests(pattern, |triple, tests| {
        tests.extend(test_for(&mut triple.object, kinds, fresh));
    });
}

fn test_for(
    object: &mut TermPattern,
    kinds: &[Type],
    fresh: &mut FreshVariables,
) -> Option<Expression> {
    let TermPattern::Literal(literal) = object.clone() else {
        return None;
    };
    let kind = Type::of(&literal);
    if !kinds.contains(&kind) {
        return None;
    }
    let variable = fresh.make("object");
    *object = variable.clone().into();
    let found = Expression::from(variable);
    let has_type = has_datatype(&found, literal.datatype());
    let has_value = match literal.value() {
        _ if kind == Type::String => equal(call(Function::Str, [found]), literal.into()),
        "true" | "1" if literal.datatype() == xsd::BOOLEAN => found,
        _ if literal.datatype() == xsd::BOOLEAN => not(found),
        // `=` would make Virtuoso put the constant back, and test the constant's type.
        _ => and(
            Expression::LessOrEqual(found.clone().into(), Box::new(literal.clone().into())),
            Expression::GreaterOrEqual(found.into(), Box::new(literal.into())),
        ),
    };
    Some(and(has_type, has_value))
}

/// A pattern that reads several graphs gets a variable for them.
pub fn merge_unions(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    pattern.rewrite(&mut |part| {
        if !matches!(part, GraphPattern::Union { .. }) {
            return true;
        }
        let Some((graphs, inner)) = graphs_of(part) else {
            return true;
        };
        let variable = fresh.make("graph");
        let is_read = Expression::In(Box::new(variable.clone().into()), graphs);
        *part = GraphPattern::Graph {
            name: variable.into(),
            inner: Box::new(inner.clone()),
        }
        .filter(is_read);
        false
    });
}

/// The named graphs in which a union matches one and the same pattern.
fn graphs_of(pattern: &GraphPattern) -> Option<(Vec<Expression>, &GraphPattern)> {
    match pattern {
        GraphPattern::Graph {
            name: NamedNodePattern::NamedNode(name),
            inner,
        } => Some((vec![name.clone().into()], inner)),
        GraphPattern::Union { left, right } => {
            let (first_graphs, first) = graphs_of(left)?;
            let (second_graphs, second) = graphs_of(right)?;
            // A graph that is read twice gives each solution twice.
            let are_apart = first_graphs
                .iter()
                .all(|graph| !second_graphs.contains(graph));
            (first == second && are_apart).then(|| ([first_graphs, second_graphs].concat(), first))
        }
        _ => None,
    }
}

/// Blazegraph fails on a branch of a union that has only another union and filters.
pub fn filter_branches(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |part| match part {
        GraphPattern::Union { left, right } => {
            with_filters_inside(*left).union(with_filters_inside(*right))
        }
        other => other,
    });
}

fn with_filters_inside(branch: GraphPattern) -> GraphPattern {
    match branch {
        GraphPattern::Filter { inner, expr } => filter_each(with_filters_inside(*inner), &expr),
        other => other,
    }
}

fn filter_each(pattern: GraphPattern, test: &Expression) -> GraphPattern {
    match pattern {
        GraphPattern::Union { left, right } => {
            filter_each(*left, test).union(filter_each(*right, test))
        }
        branch => branch.filter(test.clone()),
    }
}

/// RDF4J moves what two branches start with out of their union. If that is `VALUES` or `BIND`, it then loses each
/// solution that lacks one of the variables. It leaves a branch alone that has a filter.
pub fn guard_branches(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |part| match part {
        GraphPattern::Union { left, right } => guarded(*left).union(guarded(*right)),
        other => other,
    });
}

fn guarded(branch: GraphPattern) -> GraphPattern {
    let has_own_values = matches!(branch, GraphPattern::Join { .. })
        && branch.parts().any(|part| {
            matches!(
                part,
                GraphPattern::Values { .. } | GraphPattern::Extend { .. }
            )
        });
    let always_bound = branch.certain_variables().into_iter().min().cloned();
    match always_bound {
        Some(variable) if has_own_values => branch.filter(Expression::Bound(variable)),
        _ => branch,
    }
}

/// An optimiser takes an equality in a filter for leave to put one term in the place of the other. That is wrong
/// unless only triple patterns beside the filter bind both, so any other equality is hidden from it.
pub fn hide_equalities(pattern: &mut GraphPattern) {
    hide_equalities_in(pattern, false);
}

/// In a test or a union, which `is_nested` stands for, any variable may also occur outside.
fn hide_equalities_in(pattern: &mut GraphPattern, is_nested: bool) {
    let is_nested = is_nested || matches!(pattern, GraphPattern::Union { .. });
    let children = pattern.children_mut();
    for child in children.patterns {
        hide_equalities_in(child, is_nested);
    }
    for expression in children.expressions {
        expression.rewrite(&mut |part| {
            if let Expression::Exists(test) = part {
                hide_equalities_in(test, true);
            }
        });
    }
    if let GraphPattern::Filter { inner, expr } = pattern
        && has_equality(expr)
        && (is_nested
            || has_alternatives(expr)
            || merges_variables(expr)
            || !only_matches(inner, expr))
    {
        *expr = Expression::Coalesce(vec![expr.clone(), Literal::from(false).into()]);
    }
}

/// Stores make a union of a `||` or an `IN`, and so repeat a solution that passes it in two ways.
fn has_alternatives(test: &Expression) -> bool {
    test.walk().any(|part| match part {
        Expression::In(_, members) => !are_distinct_iris(members),
        _ => matches!(part, Expression::Or(..)),
    })
}

/// RDF4J renames one variable of a `sameTerm` to the other, and overlooks those in a union of graphs.
fn merges_variables(test: &Expression) -> bool {
    conjuncts(test)
        .into_iter()
        .any(|part| matches!(part, Expression::SameTerm(..)) && part.variables().count() > 1)
}

fn are_distinct_iris(terms: &[Expression]) -> bool {
    let mut seen = HashSet::new();
    terms
        .iter()
        .all(|term| matches!(term, Expression::NamedNode(iri) if seen.insert(iri)))
}

/// Whether a pattern, apart from its last filters, is a join of triple patterns that bind all variables of a test.
fn only_matches(pattern: &GraphPattern, test: &Expression) -> bool {
    if let GraphPattern::Filter { inner, .. } = pattern {
        return only_matches(inner, test);
    }
    let is_plain = pattern
        .parts()
        .all(|part| matches!(part, GraphPattern::Join { .. }) || View::reading(part).is_some());
    let certain = pattern.certain_variables();
    is_plain && test.variables().all(|variable| certain.contains(variable))
}

/// Whether a test is an equality, or joins one with others by `&&` and `||`.
fn has_equality(test: &Expression) -> bool {
    match test {
        Expression::And(left, right) | Expression::Or(left, right) => {
            has_equality(left) || has_equality(right)
        }
        _ => matches!(
            test,
            Expression::Equal(..) | Expression::SameTerm(..) | Expression::In(..)
        ),
    }
}

/// Blazegraph passes a variable on to a nested `EXISTS` only if the one around it has that variable too.
///
/// The pattern must be flat, so that the `outer` variables and its own are all bound.
pub fn pass_variables(pattern: &mut GraphPattern, outer: &Variables) {
    for child in pattern.children_mut().patterns {
        pass_variables(child, outer);
    }
    if !pattern
        .children()
        .expressions
        .into_iter()
        .any(ExpressionExt::has_exists)
    {
        return;
    }
    let mut known = outer.clone();
    known.extend(
        pattern
            .children()
            .patterns
            .into_iter()
            .flat_map(selected_variables),
    );
    for expression in pattern.children_mut().expressions {
        expression.rewrite(&mut |part| {
            let Expression::Exists(inner) = part else {
                return;
            };
            pass_variables(inner, &known);
            let matched = selected_variables(inner);
            let nested = inner
                .expressions()
                .flat_map(ExpressionExt::walk)
                .flat_map(|part| match part {
                    Expression::Exists(nested) => nested.mentions(),
                    _ => Vec::new(),
                });
            let passed: Variables = nested
                .filter(|variable| known.contains(variable) && !matched.contains(variable))
                .cloned()
                .collect();
            for variable in passed {
                inner.apply(|inner| inner.filter(Expression::Bound(variable)));
            }
            declare_outer_variables(inner, &known, &mut Variables::new());
        });
    }
}

/// In a union or a subquery, Blazegraph takes an outer variable for unbound if an `EXISTS` has it only in an
/// expression. A row that leaves the variable undefined changes no solution, and brings it into scope.
///
/// `read` has the outer variables of the expressions around `pattern`.
fn declare_outer_variables(pattern: &mut GraphPattern, outer: &Variables, read: &mut Variables) {
    match pattern {
        GraphPattern::Filter {
            inner,
            expr: expression,
        }
        | GraphPattern::Extend {
            inner, expression, ..
        } => {
            read.extend(
                expression
                    .variables()
                    .filter(|variable| outer.contains(variable))
                    .cloned(),
            );
            declare_outer_variables(inner, outer, read);
        }
        GraphPattern::Union { left, right } => {
            for branch in [left, right] {
                declare_outer_variables(branch, outer, &mut read.clone());
            }
        }
        _ => {
            let matched = selected_variables(pattern);
            let variables = Vec::from_iter(
                read.iter()
                    .filter(|variable| !matched.contains(variable))
                    .cloned(),
            );
            if !variables.is_empty() {
                let bindings = vec![vec![None; variables.len()]];
                pattern.apply(|pattern| {
                    pattern.join(GraphPattern::Values {
                        variables,
                        bindings,
                    })
                });
            }
        }
    }
}

/// Virtuoso 7.2.16 loses a filter that is one bare `EXISTS`, if it is in a `SELECT DISTINCT` that is joined.
pub fn negate_twice(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Filter { expr, .. } = part {
            negate_conjuncts_twice(expr);
        }
        true
    });
}

fn negate_conjuncts_twice(test: &mut Expression) {
    match test {
        Expression::And(left, right) => {
            negate_conjuncts_twice(left);
            negate_conjuncts_twice(right);
        }
        Expression::Exists(_) => *test = not(not(test.clone())),
        _ => (),
    }
}

/// Virtuoso finds no solution for a union, or drops a branch, if that starts from a bare `VALUES`.
pub fn select_values(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |mut part| {
        if let GraphPattern::Union { left, right } = &mut part {
            select_start(left);
            select_start(right);
        }
        part
    });
}

fn select_start(branch: &mut GraphPattern) {
    match branch {
        GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } => {
            select_start(inner);
        }
        GraphPattern::Join { left, right } => {
            select_start(left);
            select_start(right);
        }
        GraphPattern::Values { variables, .. } if !variables.is_empty() => {
            let variables = variables.clone();
            branch.apply(|values| values.select(variables));
        }
        _ => (),
    }
}

/// Puts each `VALUES` in a subquery, where Blazegraph would otherwise start the whole query from its rows.
///
/// It then tests a filter before it can compute with them, and finds no match for them in a `SELECT DISTINCT`.
pub fn separate_values(pattern: &mut GraphPattern) {
    let computes = |part: &Expression| match part {
        Expression::FunctionCall(function, _) => !tests_kind(function),
        Expression::Add(..)
        | Expression::Subtract(..)
        | Expression::Multiply(..)
        | Expression::Divide(..)
        | Expression::UnaryMinus(_) => true,
        _ => false,
    };
    let has_computation = pattern
        .expressions()
        .flat_map(ExpressionExt::walk)
        .any(computes);
    let has_distinct = pattern.parts().any(|part| {
        matches!(
            part,
            GraphPattern::Distinct { .. } | GraphPattern::Reduced { .. }
        )
    });
    if !has_computation && !has_distinct {
        return;
    }
    inside_out(pattern, &mut |part| match &part {
        GraphPattern::Values { variables, .. } if !variables.is_empty() => {
            let columns = variables.clone();
            part.select(columns)
        }
        _ => part,
    });
}

/// Gives a group that matches nothing a row to start from.
pub fn anchor(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    match pattern {
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::Join { left: inner, .. } => anchor(inner, fresh),
        _ if pattern.is_unit() => *pattern = one_row(fresh),
        _ => (),
    }
}

/// Gives a variable to the solutions that a `COUNT(*)` counts, if they may have none.
pub fn anchor_counts(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Group { inner, .. } = part
            && inner.certain_variables().is_empty()
        {
            inner.apply(|pattern| one_row(fresh).join(pattern));
        }
        true
    });
}

fn one_row(fresh: &mut FreshVariables) -> GraphPattern {
    GraphPattern::Values {
        variables: vec![fresh.make("one")],
        bindings: vec![vec![Some(Literal::from(1).into())]],
    }
}

/// Takes the typed literals of a template from assignments. Facts need none, since they are sent alone.
pub fn assign_constants(query: &mut Construct, fresh: &mut FreshVariables) {
    if query.pattern.is_unit() && query.template.len() > 1 {
        return;
    }
    for triple in &mut query.template {
        if let TermPattern::Literal(literal) = triple.object.clone()
            && !matches!(Type::of(&literal), Type::String | Type::Text)
        {
            let variable = fresh.make("constant");
            query
                .pattern
                .apply(|pattern| pattern.extend(variable.clone(), literal.into()));
            triple.object = variable.into();
        }
    }
}

pub fn joins_subquery_in_exists(pattern: &GraphPattern) -> bool {
    let mut tests = pattern.expressions().flat_map(ExpressionExt::walk);
    tests.any(|test| matches!(test, Expression::Exists(inner) if joins_subquery(inner) || compares_subquery(inner)))
}

/// Whether the pattern of an `EXISTS` has a subquery, and after it an expression that reads an outer variable.
fn compares_subquery(pattern: &GraphPattern) -> bool {
    let (GraphPattern::Filter { inner, expr }
    | GraphPattern::Extend {
        inner,
        expression: expr,
        ..
    }) = pattern
    else {
        return false;
    };
    let in_scope = selected_variables(inner);
    let reads_outer = expr
        .variables()
        .any(|variable| !in_scope.contains(variable));
    has_subquery(inner) && (reads_outer || compares_subquery(inner))
}

/// Whether a pattern joins a subquery, leaving aside what its subqueries and its own `EXISTS` do.
fn joins_subquery(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Project { .. } => false,
        GraphPattern::Join { .. } => has_subquery(pattern),
        _ => pattern.children().patterns.into_iter().any(joins_subquery),
    }
}

fn has_subquery(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Project { .. })
        || pattern.children().patterns.into_iter().any(has_subquery)
}
