//! Brings parsed algebra to the form that the rule model wants, with the same meaning.

use super::tokens::{Kind, Token};
use crate::algebra::{
    AggregateExpression, Expression, FreshVariables, Function, GraphPattern, GraphPatternExt,
    PatternExt, TermPattern, TriplePattern, all, call, conjuncts, if_else, not_exists,
    selected_variables, truth,
};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{BlankNode, Literal, Variable};

/// Jena's function for the end of an IRI, which published rules call.
const LOCAL_NAME: [&str; 2] = [
    "http://jena.apache.org/ARQ/function#localname",
    "http://jena.hpl.hp.com/ARQ/function#localname",
];

/// Puts variables in place of the blank nodes, and of the random names that the parser makes up.
pub fn name_variables(pattern: &mut GraphPattern, tokens: &[Token<'_>]) {
    let written = tokens
        .iter()
        .filter(|token| token.kind == Kind::Variable)
        .map(|token| Variable::new_unchecked(&token.text[1..]));
    let written: HashSet<_> = written.collect();
    let mut fresh = FreshVariables::new(&written);
    // Where all variables count, or none is selected, those for blank nodes must not become part of the result.
    pattern.rewrite(&mut |part| {
        match part {
            GraphPattern::Group {
                inner, aggregates, ..
            } if aggregates
                .iter()
                .any(|(_, aggregate)| counts_distinct_rows(aggregate)) =>
            {
                let variables = selected_variables(inner);
                inner.apply(|inner| inner.select(variables));
            }
            GraphPattern::Project { inner, variables } if variables.is_empty() => {
                variables.push(Variable::new_unchecked(BlankNode::default().into_string()));
                inner.apply(|inner| inner.extend(variables[0].clone(), truth(true)));
            }
            _ => (),
        }
        true
    });
    let mut names = HashMap::new();
    pattern.for_each_variable(&mut |variable| {
        if !written.contains(variable) {
            *variable = names
                .entry(variable.clone())
                .or_insert_with(|| fresh.make("value"))
                .clone();
        }
    });
    let mut nodes = HashMap::new();
    pattern.for_each_leaf(&mut |term| {
        if let TermPattern::BlankNode(node) = term {
            *term = nodes
                .entry(node.clone())
                .or_insert_with(|| fresh.make("node"))
                .clone()
                .into();
        }
    });
    let unbound = fresh.make("unbound");
    pattern.rewrite_expressions(&mut |expression| {
        if let Expression::FunctionCall(Function::Custom(name), arguments) = expression
            && let [iri] = arguments.as_slice()
            && LOCAL_NAME.contains(&name.as_str())
        {
            let [search, name] =
                [r"^.+?([\p{L}_][\p{L}\p{N}_.\-]*)?$", "$1"].map(|text| Literal::from(text).into());
            let local = call(
                Function::Replace,
                [call(Function::Str, [iri.clone()]), search, name],
            );
            *expression = if_else(
                call(Function::IsIri, [iri.clone()]),
                local,
                unbound.clone().into(),
            );
        }
    });
}

fn counts_distinct_rows(aggregate: &AggregateExpression) -> bool {
    *aggregate == AggregateExpression::CountSolutions { distinct: true }
}

/// Numbers the blank nodes of a template, whose labels may be random.
pub fn name_blank_nodes(template: &mut [TriplePattern]) {
    let mut labels = HashMap::new();
    for triple in template {
        triple.for_each_leaf(&mut |term| {
            if let TermPattern::BlankNode(node) = term {
                let next = labels.len() + 1;
                *node = BlankNode::new_unchecked(format!(
                    "b{}",
                    labels.entry(node.clone()).or_insert(next)
                ));
            }
        });
    }
}

/// Without the `SELECT *` that the parser puts around it, or an order that nothing reads.
pub fn bare(pattern: GraphPattern) -> GraphPattern {
    match pattern {
        GraphPattern::Project { inner, .. } => match *inner {
            GraphPattern::OrderBy { inner, .. } => *inner,
            inner => inner,
        },
        pattern => pattern,
    }
}

/// Drops a `FILTER NOT EXISTS` of the one triple that the template gives. It changes no result, but would be a negation.
pub fn without_guard(template: &[TriplePattern], pattern: GraphPattern) -> GraphPattern {
    match pattern {
        GraphPattern::Filter { inner, expr } if template.len() == 1 => {
            let guard = not_exists(GraphPattern::Bgp {
                patterns: template.to_vec(),
            });
            let tests = conjuncts(&expr);
            match tests
                .iter()
                .filter(|&&test| *test != guard)
                .copied()
                .cloned()
                .collect::<Vec<_>>()
            {
                rest if rest.len() == tests.len() => inner.filter(expr),
                rest if rest.is_empty() => *inner,
                rest => inner.filter(all(rest)),
            }
        }
        pattern => pattern,
    }
}
