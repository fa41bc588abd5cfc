//! What a SPARQL query can read.

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::rules::{ExpressionExt, PatternExt};
use crate::sparql::any_triple;
use oxigraph::model::Variable;
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, Expression, GraphPattern, OrderExpression, PropertyPathExpression as Path,
};
use spargebra::term::{TermPattern, TriplePattern};

/// Whether Oxigraph's recursive parser can be trusted with a text. Brackets in strings count too.
pub fn is_modest(text: &str) -> bool {
    let mut depth = 0_usize;
    text.len() <= limits::QUERY_BYTES
        && text.bytes().all(|byte| {
            match byte {
                b'(' | b'{' | b'[' => depth += 1,
                b')' | b'}' | b']' => depth = depth.saturating_sub(1),
                _ => (),
            }
            depth <= limits::NESTING
        })
}

/// Patterns without blank nodes that match every triple on which the answer can depend.
pub fn read_by(query: &Query) -> Result<Vec<TriplePattern>> {
    let (Query::Select { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    let mut found = Vec::from_iter(matches!(query, Query::Describe { .. }).then(|| any_triple("")));
    let mut pending = vec![pattern];
    let mut needs_graphs = query.dataset().is_some();
    let mut size = 0;
    while let Some(pattern) = pending.pop() {
        let mut expressions = Vec::new();
        match pattern {
            GraphPattern::Bgp { patterns } => found.extend(patterns.iter().cloned()),
            GraphPattern::Path { path, .. } => read_by_path(path, &mut found),
            GraphPattern::Values { .. } => (),
            GraphPattern::Graph { .. } | GraphPattern::Service { .. } => needs_graphs = true,
            GraphPattern::Join { left, right }
            | GraphPattern::Lateral { left, right }
            | GraphPattern::Union { left, right }
            | GraphPattern::Minus { left, right } => {
                pending.extend([&**left, right]);
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                pending.extend([&**left, right]);
                expressions.extend(expression);
            }
            GraphPattern::Filter { inner, expr: expression } | GraphPattern::Extend { inner, expression, .. } => {
                pending.push(inner);
                expressions.push(expression);
            }
            GraphPattern::OrderBy { inner, expression } => {
                pending.push(inner);
                expressions
                    .extend(expression.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key));
            }
            GraphPattern::Group { inner, aggregates, .. } => {
                pending.push(inner);
                expressions.extend(aggregates.iter().filter_map(|(_, aggregate)| match aggregate {
                    AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                    AggregateExpression::CountSolutions { .. } => None,
                }));
            }
            GraphPattern::Project { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner }
            | GraphPattern::Slice { inner, .. } => {
                pending.push(inner);
            }
        }
        size += 1;
        if size + found.len() > 2 * limits::BODY_ELEMENTS
            || expressions.iter().any(|expression| expression.depth() > limits::EXPRESSION_DEPTH)
        {
            let message = format!(
                "the query is past the limit of {} patterns, or of {} operators in a row",
                limits::BODY_ELEMENTS,
                limits::EXPRESSION_DEPTH
            );
            return Err(Diagnostic::new(Code::TooLarge, message).into());
        }
        let parts = expressions.into_iter().flat_map(ExpressionExt::walk);
        pending
            .extend(parts.filter_map(|part| if let Expression::Exists(inner) = part { Some(&**inner) } else { None }));
    }
    if needs_graphs {
        let error = Diagnostic::new(
            Code::Usage,
            "the query has `FROM`, `GRAPH` or `SERVICE`, but there is only the default graph",
        );
        return Err(error.advise("choose the graphs of the data with `DataParser::with_graph`").into());
    }
    let mut blank_nodes = 0;
    for pattern in &mut found {
        pattern.for_each_leaf(&mut |term| {
            if matches!(term, TermPattern::BlankNode(_)) {
                blank_nodes += 1;
                *term = Variable::new_unchecked(format!("blank node {blank_nodes}")).into();
            }
        });
    }
    Ok(found)
}

fn read_by_path(path: &Path, found: &mut Vec<TriplePattern>) {
    match path {
        Path::NamedNode(iri) => found.push(TriplePattern { predicate: iri.clone().into(), ..any_triple("") }),
        Path::Reverse(inner) | Path::OneOrMore(inner) => read_by_path(inner, found),
        Path::Sequence(left, right) | Path::Alternative(left, right) => {
            [left, right].into_iter().for_each(|side| read_by_path(side, found));
        }
        // A path of no steps matches every node of the graph.
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) | Path::NegatedPropertySet(_) => found.push(any_triple("")),
    }
}
