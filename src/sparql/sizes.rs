//! An order for the triple patterns of each join, when it is known how many triples fit each.

use super::algebra::View;
use super::order::{Known, Read, order};
use crate::rules::{PatternExt, TermExt};
use oxigraph::model::vocab::rdf;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// A pattern goes before the delta if it narrows that, and is so many times smaller.
const MUCH_SMALLER: u64 = 10;
/// The share of a predicate's triples that a constant subject or object is taken to leave.
const BY_CONSTANT: u64 = 10;

/// Starts from the delta, or from the smallest pattern, and goes on by the narrowest link.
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
