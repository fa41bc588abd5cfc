//! Finds out whether rules gave a node the value that a result complains of.

use super::local::LocalData;
use super::result::ValidationResult;
use crate::algebra::PropertyPathExpression as Path;
use crate::frontend::{Check, ShapeChecks};
use crate::graph::Id;
use oxigraph::model::Triple;
use oxigraph::model::vocab::rdf;

/// An inferred triple on the way from the focus node to the value, or to any value if there are too many.
/// For a node shape, it is a type of the node.
pub fn inferred_triple(
    data: &LocalData<'_>,
    shape: &ShapeChecks,
    check: &Check,
    result: &ValidationResult,
) -> Option<Triple> {
    let terms = &data.graph.terms;
    let focus = terms.find(&result.focus_node)?;
    let value = match &result.value {
        Some(value) => Some(terms.find(value)?),
        None if check.is_about_excess => None,
        None => return None,
    };
    let all_ways = match (&result.predicate, &shape.path) {
        (Some(predicate), _) => ways_along(data, focus, &predicate.clone().into(), false),
        (None, Some(path)) => ways_along(data, focus, &path.path, false),
        (None, None) if check.is_about_excess => {
            let types = ways_along(data, focus, &rdf::TYPE.into_owned().into(), false);
            return types
                .into_iter()
                .find_map(|way| terms.triple(way.inferred?));
        }
        (None, None) => return None,
    };
    let ways = Vec::from_iter(
        all_ways
            .into_iter()
            .filter(|way| value.is_none_or(|value| value == way.end)),
    );
    // A value that the input has too was not caused by the rules.
    let is_given = value.is_some() && ways.iter().any(|way| way.inferred.is_none());
    ways.into_iter()
        .filter(|_| !is_given)
        .find_map(|way| terms.triple(way.inferred?))
}

/// One way along a path.
struct Way {
    end: Id,
    /// The last inferred triple on it.
    inferred: Option<[Id; 3]>,
}

/// The ways along a path that repeats no step.
fn ways_along(data: &LocalData<'_>, from: Id, path: &Path, is_reversed: bool) -> Vec<Way> {
    let triples = &data.graph.triples;
    match path {
        Path::NamedNode(link) => {
            let Some(link) = data.graph.terms.find(link) else {
                return Vec::new();
            };
            let pattern = [
                (!is_reversed).then_some(from),
                Some(link),
                is_reversed.then_some(from),
            ];
            let ways = triples.matching(pattern).map(|triple| Way {
                end: triple[if is_reversed { 0 } else { 2 }],
                inferred: (triples.epoch_of(triple) >= Some(data.input_end)).then_some(triple),
            });
            ways.collect()
        }
        Path::Reverse(inner) => ways_along(data, from, inner, !is_reversed),
        Path::Alternative(left, right) => [left, right]
            .into_iter()
            .flat_map(|side| ways_along(data, from, side, is_reversed))
            .collect(),
        Path::Sequence(first, second) => {
            let (first, second) = if is_reversed {
                (second, first)
            } else {
                (first, second)
            };
            let mut ways = Vec::new();
            for start in ways_along(data, from, first, is_reversed) {
                let onward = ways_along(data, start.end, second, is_reversed).into_iter();
                ways.extend(onward.map(|way| Way {
                    inferred: way.inferred.or(start.inferred),
                    ..way
                }));
            }
            ways
        }
        _ => Vec::new(),
    }
}
