//! An order for the triple patterns of each join, since many stores take them as they are written.

use crate::algebra::{
    Children, Expression, ExpressionExt, GraphPattern, GraphPatternExt, PatternExt, TriplePattern,
    View, operands, selected_variables,
};
use oxigraph::model::Variable;
use std::collections::HashSet;

pub type Read = (View, TriplePattern);
pub type Known = HashSet<Variable>;
/// Gives the position of the pattern to take next.
type Choice<'a> = &'a dyn Fn(&[Read], &Known) -> usize;

/// Keeps the written order, but for putting off a pattern that shares no variable with those before it.
pub fn connect_joins(pattern: &mut GraphPattern) {
    let is_test = |(_, triple): &Read| triple.variables().is_empty();
    order(pattern, &Known::new(), &|reads, known| {
        reads
            .iter()
            .position(|read| is_linked(read, known) || is_test(read) && !known.is_empty())
            .unwrap_or(0)
    });
}

/// Whether a pattern has a variable that is known.
fn is_linked((_, triple): &Read, known: &Known) -> bool {
    triple
        .variables()
        .into_iter()
        .any(|variable| known.contains(variable))
}

pub fn order(pattern: &mut GraphPattern, outer: &Known, choose: Choice<'_>) {
    let mut known = outer.clone();
    if matches!(pattern, GraphPattern::Join { .. }) || reads_of(pattern).is_some() {
        let mut pending = Vec::new();
        for mut operand in operands(std::mem::take(pattern)) {
            if let Some(reads) = reads_of(&operand) {
                pending.extend(reads);
                continue;
            }
            append(pattern, std::mem::take(&mut pending), &mut known, choose);
            order(&mut operand, &known, choose);
            known.extend(selected_variables(&operand));
            pattern.apply(|before| before.join(operand));
        }
        return append(pattern, pending, &mut known, choose);
    }
    if matches!(pattern, GraphPattern::Project { .. }) {
        known.clear();
    }
    let is_sequence = !matches!(pattern, GraphPattern::Union { .. });
    let Children {
        patterns: children,
        expressions,
    } = pattern.children_mut();
    let is_read =
        children.len() > 1 || expressions.iter().any(|expression| expression.has_exists());
    for child in children {
        order(child, &known, choose);
        if is_sequence && is_read {
            known.extend(selected_variables(child));
        }
    }
    for expression in expressions {
        expression.rewrite(&mut |part| {
            if let Expression::Exists(inner) = part {
                order(inner, &known, choose);
            }
        });
    }
}

fn append(
    pattern: &mut GraphPattern,
    mut pending: Vec<Read>,
    known: &mut Known,
    choose: Choice<'_>,
) {
    let mut reads = Vec::new();
    while !pending.is_empty() {
        let read = pending.remove(choose(&pending, known));
        known.extend(read.1.variables().into_iter().cloned());
        reads.push(read);
    }
    for run in reads.chunk_by(|a, b| a.0 == b.0) {
        pattern.apply(|before| {
            before.join(
                run[0]
                    .0
                    .read(run.iter().map(|(_, triple)| triple.clone()).collect()),
            )
        });
    }
}

fn reads_of(pattern: &GraphPattern) -> Option<Vec<Read>> {
    let (view, triples) = View::reading(pattern)?;
    Some(
        triples
            .iter()
            .map(|triple| (view, triple.clone()))
            .collect(),
    )
}
