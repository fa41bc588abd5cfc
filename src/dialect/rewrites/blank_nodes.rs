//! The ways to make a blank node for each solution, in terms of one another.

use super::shared::refusal;
use crate::algebra::{
    Construct, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, PatternExt,
    TermPattern, any, call, if_else, selected_variables,
};
use crate::diagnostic::Result;
use oxigraph::model::{BlankNode, Variable};
use std::collections::HashMap;

/// A new label gives a new node, also where `BNODE()` is evaluated only once.
pub fn label(pattern: &mut GraphPattern) {
    pattern.rewrite_expressions(&mut |expression| {
        if *expression == call(Function::BNode, []) {
            *expression = call(Function::BNode, [call(Function::StrUuid, [])]);
        }
    });
    pattern.rewrite(&mut |part| {
        if let GraphPattern::Extend {
            inner, expression, ..
        } = part
            && expression.calls().any(is_uuid)
            && inner.parts().any(has_cases)
        {
            *expression = after_all_of(inner, expression);
        }
        true
    });
}

fn is_uuid(function: &Function) -> bool {
    matches!(function, Function::Uuid | Function::StrUuid)
}

fn has_cases(pattern: &GraphPattern) -> bool {
    matches!(
        pattern,
        GraphPattern::LeftJoin { .. } | GraphPattern::Union { .. }
    )
}

/// The same value, in words that name each variable of a pattern.
///
/// Blazegraph moves an assignment ahead of the `OPTIONAL`s and unions that it does not read. Several solutions
/// would then share one new term.
fn after_all_of(pattern: &GraphPattern, value: &Expression) -> Expression {
    let variables = selected_variables(pattern).into_iter();
    let is_any_bound = any(variables.map(Expression::Bound));
    if_else(is_any_bound, value.clone(), value.clone())
}

/// Assigns `BNODE()` for each blank node of the template.
pub fn move_to_pattern(query: &mut Construct) {
    let mut fresh = query.fresh_variables();
    let mut variables = HashMap::new();
    for triple in &mut query.template {
        triple.for_each_leaf(&mut |term| {
            let TermPattern::BlankNode(node) = term else {
                return;
            };
            let variable = variables.entry(node.clone()).or_insert_with(|| {
                let variable = fresh.make("node");
                query
                    .pattern
                    .apply(|pattern| pattern.extend(variable.clone(), call(Function::BNode, [])));
                variable
            });
            *term = variable.clone().into();
        });
    }
}

/// A blank node in the template is the same as `BNODE()`, if no join follows.
pub fn move_to_template(query: &mut Construct) -> Result<()> {
    let mut moved = Vec::new();
    take_final_blank_nodes(&mut query.pattern, &mut moved);
    query.pattern.rewrite(&mut |part| {
        while let GraphPattern::Filter {
            inner,
            expr: Expression::Bound(variable),
        } = part
            && moved.contains(variable)
        {
            *part = std::mem::take(inner);
        }
        true
    });
    let is_read = query
        .pattern
        .expressions()
        .flat_map(ExpressionExt::variables)
        .any(|variable| moved.contains(variable))
        || query.pattern.parts().any(|part| {
            matches!(part, GraphPattern::Bgp { .. } | GraphPattern::Graph { .. })
                && part
                    .mentions()
                    .into_iter()
                    .any(|variable| moved.contains(variable))
        });
    if is_read
        || query
            .pattern
            .expressions()
            .flat_map(ExpressionExt::calls)
            .any(|function| *function == Function::BNode)
    {
        let help = "write a blank node in the head, or assign `BNODE()` after the last pattern and use it in the head only";
        return Err(refusal("it has no working `BNODE`").note(help).into());
    }
    for triple in &mut query.template {
        triple.for_each_leaf(&mut |term| {
            if let Some(number) = moved
                .iter()
                .position(|variable| matches!(term, TermPattern::Variable(v) if v == variable))
            {
                *term = BlankNode::new_unchecked(format!("new{number}")).into();
            }
        });
    }
    Ok(())
}

fn take_final_blank_nodes(pattern: &mut GraphPattern, moved: &mut Vec<Variable>) {
    match pattern {
        GraphPattern::Extend {
            inner,
            variable,
            expression: Expression::FunctionCall(Function::BNode, _),
        } => {
            moved.push(variable.clone());
            *pattern = std::mem::take(inner);
            take_final_blank_nodes(pattern, moved);
        }
        GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } => {
            take_final_blank_nodes(inner, moved);
        }
        _ => (),
    }
}
