//! Counts the triples of each predicate and class, to order patterns and to leave out those with no match.
//!
//! A [`Key`] is *closed* if it names one class, or one predicate other than `rdf:type`. Any other is *open*,
//! and can be divided into narrower ones.

use super::patterns::{COUNT, number};
use super::session::Session;
use crate::algebra::{GraphPattern, GraphPatternExt, TriplePattern, View, any_of, count_by};
use crate::diagnostic::Result;
use crate::dialect::{Counts, Key, Layout, union};
use crate::optimize::order_by_size;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// An input may be huge, so its triples of one key are counted up to this.
const ENOUGH: usize = 10_000;
pub const KEYS_PER_QUERY: usize = 50;
/// Some servers cut a longer answer.
const MOST_GROUPS: usize = 2000;

/// Counts the triples that fit some patterns, in each input graph.
pub fn count_input<'a>(
    session: &mut Session<'_>,
    layout: &mut Layout,
    patterns: impl Iterator<Item = &'a TriplePattern>,
) -> Result<()> {
    let keys: BTreeSet<_> = patterns.map(Key::of).collect();
    let keys: Vec<_> = keys.into_iter().collect();
    for graph in &layout.input {
        let whole = if keys.len() > KEYS_PER_QUERY {
            count_whole(session, graph)?
        } else {
            None
        };
        let counts = match whole {
            Some(counts) => counts,
            None => Counts::of_some(count_keys(session, graph, &keys)?),
        };
        layout.counts.insert(graph.clone(), counts);
    }
    Ok(())
}

/// Counts a graph by all the keys that it has, if it is small.
fn count_whole(session: &mut Session<'_>, graph: &Option<NamedNode>) -> Result<Option<Counts>> {
    let total = session.count(at_most(union(&Key::Any.pattern(), [graph.clone()]), ENOUGH))?;
    let Some(total) = total.filter(|&total| total < ENOUGH as u64) else {
        return Ok(None);
    };
    let rows = session.solutions(any_of(breakdown(graph, &Key::Any)))?;
    Ok(rows.map(|rows| read_breakdown(&rows, &Key::Any, total)))
}

/// A key is left out if the server gives no number for it.
pub fn count_keys(
    session: &mut Session<'_>,
    graph: &Option<NamedNode>,
    keys: &[Key],
) -> Result<HashMap<Key, u64>> {
    let mut counted = HashMap::new();
    for keys in keys.chunks(KEYS_PER_QUERY) {
        let mut counts = Vec::new();
        for (position, key) in keys.iter().enumerate() {
            let triples = at_most(union(&key.pattern(), [graph.clone()]), ENOUGH);
            counts.push(count_by(triples, Vec::new(), &column(position)));
        }
        let rows = session.solutions(any_of(counts))?.unwrap_or_default();
        for (position, key) in keys.iter().enumerate() {
            let found = rows
                .iter()
                .find_map(|row| number(row, column(position).as_str()));
            if let Some(triples) = found {
                counted.insert(key.clone(), triples);
            }
        }
    }
    Ok(counted)
}

/// Counts many closed keys by one grouping, which stores plan much faster than a count for each.
///
/// A key that the answer lacks gets 0, so the caller must check the sum. Without an answer, none is counted.
pub fn count_together(
    session: &mut Session<'_>,
    graph: &NamedNode,
    keys: &[Key],
) -> Result<HashMap<Key, u64>> {
    let mut counted = HashMap::from_iter(keys.iter().map(|key| (key.clone(), 0)));
    for (divided, column) in divisions(&Key::Any) {
        let by_iri = BTreeMap::from_iter(keys.iter().filter_map(|key| match (key, &divided) {
            (Key::Predicate(iri), Key::Any) | (Key::Class(iri), Key::Predicate(_)) => {
                Some((iri, key))
            }
            _ => None,
        }));
        if by_iri.is_empty() {
            continue;
        }
        let triples = table(column.clone(), by_iri.keys().copied())
            .join(union(&divided.pattern(), [Some(graph.clone())]));
        let Some(rows) = session.solutions(count_by(
            triples,
            vec![column.clone()],
            &Variable::new_unchecked(COUNT),
        ))?
        else {
            return Ok(HashMap::new());
        };
        for row in rows {
            if let (Some(Term::NamedNode(iri)), Some(triples)) =
                (row.get(&column), number(&row, COUNT))
                && let Some(&key) = by_iri.get(iri)
            {
                counted.insert(key.clone(), triples);
            }
        }
    }
    Ok(counted)
}

/// A solution for each IRI.
fn table<'a>(variable: Variable, iris: impl Iterator<Item = &'a NamedNode>) -> GraphPattern {
    let bindings = iris.map(|iri| vec![Some(iri.clone().into())]).collect();
    GraphPattern::Values {
        variables: vec![variable],
        bindings,
    }
}

/// The variable for one of several counts in a query.
pub fn column(number: usize) -> Variable {
    Variable::new_unchecked(format!("{COUNT}{number}"))
}

pub fn at_most(pattern: GraphPattern, solutions: usize) -> GraphPattern {
    GraphPattern::Slice {
        inner: pattern.into(),
        start: 0,
        length: Some(solutions),
    }
}

/// The keys that divide an open one, each with the variable of [`Key::pattern`] that tells their triples apart.
fn divisions(key: &Key) -> impl Iterator<Item = (Key, Variable)> {
    let all = [(Key::Any, "p"), (Key::Predicate(rdf::TYPE.into()), "o")].into_iter();
    all.filter(move |(divided, _)| divided.clone().and_wider().any(|wider| wider == *key))
        .map(|(divided, name)| (divided, Variable::new_unchecked(name)))
}

/// Counts the triples of a graph that have an open key, by predicate and by class.
pub fn breakdown(graph: &Option<NamedNode>, key: &Key) -> impl Iterator<Item = GraphPattern> {
    divisions(key).map(|(key, column)| {
        let triples = union(&key.pattern(), [graph.clone()]);
        at_most(
            count_by(triples, vec![column], &Variable::new_unchecked("triples")),
            MOST_GROUPS,
        )
    })
}

/// Reads the answer to a [`breakdown`] of so many triples. Whatever it lacks may have any key.
pub fn read_breakdown(rows: &[QuerySolution], key: &Key, total: u64) -> Counts {
    let mut counts = Counts::default();
    // The triples of the key `rest` that no row has accounted for yet. The rows by predicate come first,
    // and leave the triples of `rdf:type` to those by class.
    let mut left = total;
    let types = Key::Predicate(rdf::TYPE.into());
    let mut rest = key.clone();
    for (divided, column) in divisions(key) {
        let mut of_types = 0;
        for (term, triples) in rows
            .iter()
            .filter_map(|row| row.get(&column).zip(number(row, "triples")))
        {
            left = left.saturating_sub(triples);
            match (term, &divided) {
                (Term::NamedNode(iri), Key::Any) if *iri == rdf::TYPE => of_types = triples,
                (Term::NamedNode(iri), Key::Any) => {
                    counts.add(&Key::Predicate(iri.clone()), triples);
                }
                (Term::NamedNode(iri), _) => counts.add(&Key::Class(iri.clone()), triples),
                // No pattern has such a class for its key.
                _ => counts.add(&Key::Class(rdf::NIL.into()), triples),
            }
        }
        counts.add(&rest, left);
        left = of_types;
        rest = types.clone();
    }
    counts.add(&rest, left);
    counts
}

/// About how many triples fit a pattern. A zero is exact.
fn size(layout: &Layout, triple: &TriplePattern, view: View) -> u64 {
    layout
        .graphs(triple, view)
        .iter()
        .map(|graph| layout.count(graph, triple))
        .sum::<u64>()
}

/// Puts the patterns of each join in the order that their counts suggest.
pub fn order(layout: &Layout, pattern: &mut GraphPattern) {
    let is_counted = |triple: &TriplePattern| {
        layout
            .input
            .iter()
            .all(|graph| layout.count(graph, triple) < ENOUGH as u64)
    };
    order_by_size(
        pattern,
        |triple, view| size(layout, triple, view),
        is_counted,
    );
}

/// As many as the smallest pattern has, and at least one.
pub fn guess_solutions(layout: &Layout, pattern: &GraphPattern) -> u64 {
    let readings = pattern.parts_in_default_graph().filter_map(View::reading);
    let sizes = readings
        .flat_map(|(view, triples)| triples.iter().map(move |triple| size(layout, triple, view)));
    sizes
        .filter(|&triples| triples > 0)
        .min()
        .unwrap_or(1)
        .min(ENOUGH as u64)
}

/// False if a pattern that every solution needs has no match.
pub fn may_match(layout: &Layout, pattern: &GraphPattern) -> bool {
    match (View::reading(pattern), pattern) {
        (Some((view, triples)), _) => triples.iter().all(|triple| size(layout, triple, view) > 0),
        (_, GraphPattern::Join { left, right }) => {
            may_match(layout, left) && may_match(layout, right)
        }
        (_, GraphPattern::Union { left, right }) => {
            may_match(layout, left) || may_match(layout, right)
        }
        (
            _,
            GraphPattern::Group {
                inner, variables, ..
            },
        ) => variables.is_empty() || may_match(layout, inner),
        (_, GraphPattern::Graph { .. } | GraphPattern::Service { .. }) => true,
        // Any other operator gives solutions only for those of its first pattern.
        _ => pattern
            .children()
            .patterns
            .first()
            .is_none_or(|first| may_match(layout, first)),
    }
}
