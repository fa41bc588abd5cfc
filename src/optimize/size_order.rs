//! An order for the triple patterns of each join, when it is known how many triples fit each.

use super::connected_order::{Known, Read, order};
use crate::algebra::{
    GraphPattern, NamedNodePattern, PatternExt, TermExt, TermPattern, TriplePattern, View,
};
use oxigraph::model::vocab::rdf;

/// The ratio of sizes from which it pays to start a join from the smaller pattern.
const MUCH_SMALLER: u64 = 10;
/// The share of a predicate's triples that a constant subject or object is taken to leave.
const BY_CONSTANT: u64 = 10;

/// Starts from the delta, or from the smallest pattern, and goes on by the narrowest link.
///
/// Unless a pattern `is_counted`, its size is only a lower bound.
pub fn order_by_size(
    pattern: &mut GraphPattern,
    size: impl Fn(&TriplePattern, View) -> u64,
    is_counted: impl Fn(&TriplePattern) -> bool,
) {
    let size = |(view, triple): &Read| {
        let is_class = triple.predicate == rdf::TYPE.into_owned().into();
        let is_narrowed = triple.subject.variables().is_empty()
            || triple.object.variables().is_empty() && !is_class;
        size(triple, *view) / if is_narrowed { BY_CONSTANT } else { 1 }
    };
    order(pattern, &Known::new(), &|reads, known| {
        let positions = 0..reads.len();
        let narrowest = positions
            .clone()
            .min_by_key(|&at| (link(&reads[at].1, known), size(&reads[at])))
            .unwrap_or(0);
        let Some(delta) = reads.iter().position(|(view, _)| *view == View::Delta) else {
            return narrowest;
        };
        if !known.is_empty() {
            let is_linked = |at: usize| link(&reads[at].1, known) != Link::None;
            return if !is_linked(delta) && is_linked(narrowest) {
                narrowest
            } else {
                delta
            };
        }
        // From a delta that is about as large as the rest, a longer join would fan out before the smallest narrows it.
        let is_comparable =
            |read: &Read| is_counted(&read.1) && size(read) <= size(&reads[delta]) * MUCH_SMALLER;
        if reads.len() > 2 && reads.iter().all(is_comparable) {
            return narrowest;
        }
        let variables = reads[delta].1.variables();
        let narrows = |&at: &usize| {
            reads[at]
                .1
                .variables()
                .iter()
                .any(|variable| variables.contains(variable))
                && size(&reads[at]) * MUCH_SMALLER < size(&reads[delta])
        };
        positions
            .filter(narrows)
            .min_by_key(|&at| size(&reads[at]))
            .unwrap_or(delta)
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
    let is_known = |term: &TermPattern| {
        term.variables()
            .into_iter()
            .all(|variable| known.contains(variable))
    };
    let is_linked = |term: &TermPattern| {
        term.variables()
            .into_iter()
            .any(|variable| known.contains(variable))
    };
    let predicate = triple.predicate.clone().into();
    let is_class = triple.predicate == NamedNodePattern::from(rdf::TYPE.into_owned());
    match [&triple.subject, &triple.object].map(is_linked) {
        _ if is_known(&triple.subject) && is_known(&triple.object) => Link::BothEnds,
        [true, _] | [_, true] if !is_known(&predicate) => Link::End,
        [true, _] => Link::Subject,
        [_, true] if !is_class => Link::Object,
        [_, by_class] if by_class || is_linked(&predicate) => Link::PredicateOrClass,
        _ => Link::None,
    }
}
