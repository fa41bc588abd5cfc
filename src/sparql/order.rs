//! An order for the triple patterns of each join, since many stores take them as they are written.

use super::algebra::View;
use crate::rules::{ExpressionExt, GraphPatternExt, PatternExt, TermExt, selected_variables};
use oxigraph::model::Variable;
use oxigraph::model::vocab::rdf;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::HashSet;

/// A pattern goes before the delta if it narrows that, and is so many times smaller.
const MUCH_SMALLER: u64 = 10;
/// The share of a predicate's triples that a constant subject or object is taken to leave.
const BY_CONSTANT: u64 = 10;

type Read = (View, TriplePattern);
type Known = HashSet<Variable>;
/// Gives the position of the pattern to take next.
type Choice<'a> = &'a dyn Fn(&[Read], &Known) -> usize;

/// Keeps the written order, but for putting off a pattern that shares no variable with those before it.
pub fn connect(pattern: &mut GraphPattern) {
    let is_linked = |(_, triple): &Read, known: &Known| triple.variables().into_iter().any(|own| known.contains(own));
    let is_test = |(_, triple): &Read| triple.variables().is_empty();
    order(pattern, &Known::new(), &|reads, known| {
        reads.iter().position(|read| is_linked(read, known) || is_test(read) && !known.is_empty()).unwrap_or(0)
    });
}

/// Starts from the delta, or from the smallest pattern, and goes on by the narrowest link.
#[cfg(feature = "endpoint")]
pub fn order_by_size(pattern: &mut GraphPattern, size: impl Fn(&TriplePattern, View) -> u64) {
    let size = |(view, triple): &Read| {
        let is_class = triple.predicate == rdf::TYPE.into_owned().into();
        let is_narrowed = triple.subject.variables().is_empty() || triple.object.variables().is_empty() && !is_class;
        size(triple, *view) / if is_narrowed { BY_CONSTANT } else { 1 }
    };
    order(pattern, &Known::new(), &|reads, known| {
        let positions = 0..reads.len();
        let Some(delta) = reads.iter().position(|(view, _)| *view == View::Delta) else {
            return positions.min_by_key(|&at| (link(&reads[at].1, known), size(&reads[at]))).unwrap_or(0);
        };
        let variables = reads[delta].1.variables();
        let narrows = |&at: &usize| {
            reads[at].1.variables().iter().any(|own| variables.contains(own))
                && size(&reads[at]) * MUCH_SMALLER < size(&reads[delta])
        };
        positions.filter(|at| known.is_empty() && narrows(at)).min_by_key(|&at| size(&reads[at])).unwrap_or(delta)
    });
}

/// How a pattern hangs on the known variables. The first give the fewest solutions.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
enum Link {
    BothEnds,
    Subject,
    Object,
    /// One end, and any predicate.
    End,
    PredicateOrClass,
    None,
}

fn link(triple: &TriplePattern, known: &Known) -> Link {
    let is_known = |term: &TermPattern| term.variables().into_iter().all(|variable| known.contains(variable));
    let is_linked = |term: &TermPattern| term.variables().into_iter().any(|variable| known.contains(variable));
    let (predicate, is_class) =
        (triple.predicate.clone().into(), triple.predicate == NamedNodePattern::from(rdf::TYPE.into_owned()));
    match [&triple.subject, &triple.object].map(is_linked) {
        _ if is_known(&triple.subject) && is_known(&triple.object) => Link::BothEnds,
        [true, _] | [_, true] if !is_known(&predicate) => Link::End,
        [true, _] => Link::Subject,
        [_, true] if !is_class => Link::Object,
        [_, by_class] if by_class || is_linked(&predicate) => Link::PredicateOrClass,
        _ => Link::None,
    }
}

fn order(pattern: &mut GraphPattern, outer: &Known, choose: Choice<'_>) {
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
    let (children, expressions) = pattern.children_mut();
    let is_read = children.len() > 1 || expressions.iter().any(|expression| expression.has_exists());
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

fn append(pattern: &mut GraphPattern, mut pending: Vec<Read>, known: &mut Known, choose: Choice<'_>) {
    let mut reads = Vec::new();
    while !pending.is_empty() {
        let read = pending.remove(choose(&pending, known));
        known.extend(read.1.variables().into_iter().cloned());
        reads.push(read);
    }
    for run in reads.chunk_by(|a, b| a.0 == b.0) {
        pattern.apply(|before| before.join(run[0].0.read(run.iter().map(|(_, triple)| triple.clone()).collect())));
    }
}

/// The patterns that a tree of joins joins, from left to right.
pub fn operands(pattern: GraphPattern) -> Vec<GraphPattern> {
    let (mut pending, mut operands) = (vec![pattern], Vec::new());
    while let Some(next) = pending.pop() {
        match next {
            GraphPattern::Join { left, right } => pending.extend([*right, *left]),
            operand => operands.push(operand),
        }
    }
    operands
}

fn reads_of(pattern: &GraphPattern) -> Option<Vec<Read>> {
    let (view, triples) = View::reading(pattern)?;
    Some(triples.iter().map(|triple| (view, triple.clone())).collect())
}
