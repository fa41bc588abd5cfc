//! Semi-naive evaluation, as a rewrite of the algebra.
//!
//! A solution that a query did not have in the last round uses at least one new triple. So the query gets
//! a variant for each recursive triple pattern, which reads that pattern from the delta, and those before it
//! from the old triples. Each new solution is then found by one variant: that of its first new triple.

use crate::algebra::{Construct, GraphPattern, GraphPatternExt, TriplePattern, View, any_triple};
use crate::rule::{Atom, Usage};
use hashbrown::HashSet;
use oxigraph::model::NamedNode;
use std::ops::ControlFlow;

/// How to find the solutions that a query did not have when it last ran.
#[derive(Default)]
pub struct Variants {
    /// Each reads one triple pattern from the delta.
    pub queries: Vec<Construct>,
    /// If the delta has a match for one of these, the variants are not enough, and the query itself must run.
    pub rerun_if: Vec<TriplePattern>,
    /// Each path of this predicate gives a result, so a store that follows paths can skip the rounds.
    pub path_link: Option<NamedNode>,
}

impl Variants {
    /// `recursive` are the atoms of the query that can get new matches.
    pub fn new<'a>(query: &Construct, recursive: impl Iterator<Item = &'a Atom>) -> Self {
        let mut joined = HashSet::new();
        let mut rerun_if = Vec::new();
        for Atom { triple, usage, .. } in recursive {
            match usage {
                Usage::Joined => {
                    joined.insert(triple);
                }
                // The graph only grows, so a solution that a negation rules out stays out.
                Usage::Negated => {}
                Usage::Tested | Usage::Optional | Usage::Aggregated => {
                    if !rerun_if.contains(triple) {
                        rerun_if.push(triple.clone());
                    }
                }
            }
        }

        let mut queries = Vec::new();
        while !joined.is_empty() {
            let mut pattern = query.pattern.clone();
            if place_delta(&mut pattern, &joined, queries.len()).is_continue() {
                break;
            }
            queries.push(query.with_pattern(pattern));
        }
        Self {
            queries,
            rerun_if,
            path_link: None,
        }
    }

    /// The variants that run the whole query in each round.
    pub fn naive() -> Self {
        Self {
            rerun_if: vec![any_triple("")],
            ..Self::default()
        }
    }
}

/// Has the first `skipped` of the recursive triple patterns read old triples, and the next one the delta.
///
/// It breaks once the delta is placed, and otherwise continues with the number that are still to be skipped.
fn place_delta(
    pattern: &mut GraphPattern,
    recursive: &HashSet<&TriplePattern>,
    skipped: usize,
) -> ControlFlow<(), usize> {
    match pattern {
        GraphPattern::Bgp { patterns } => {
            let mut progress = ControlFlow::Continue(skipped);
            let mut blocks: Vec<(View, Vec<TriplePattern>)> = Vec::new();
            for triple in std::mem::take(patterns) {
                let mut view = View::All;
                if let ControlFlow::Continue(skipped) = progress
                    && recursive.contains(&triple)
                {
                    view = if skipped == 0 { View::Delta } else { View::Old };
                    progress = skipped
                        .checked_sub(1)
                        .map_or(ControlFlow::Break(()), ControlFlow::Continue);
                }
                match blocks.last_mut() {
                    Some((last_view, triples)) if *last_view == view => triples.push(triple),
                    _ => blocks.push((view, vec![triple])),
                }
            }
            *pattern = blocks
                .into_iter()
                .map(|(view, triples)| view.read(triples))
                .fold(GraphPattern::default(), GraphPatternExt::join);
            progress
        }
        GraphPattern::Join { left, right } => {
            let skipped = place_delta(left, recursive, skipped)?;
            place_delta(right, recursive, skipped)
        }
        // Only the branch that reads the delta has new solutions.
        GraphPattern::Union { left, right } => {
            let branch = match place_delta(left, recursive, skipped) {
                ControlFlow::Break(()) => left,
                ControlFlow::Continue(skipped) => match place_delta(right, recursive, skipped) {
                    ControlFlow::Break(()) => right,
                    still_skipping => return still_skipping,
                },
            };
            *pattern = std::mem::take(branch);
            ControlFlow::Break(())
        }
        // No triple pattern inside these is both joined and recursive.
        GraphPattern::Group { .. } | GraphPattern::Slice { .. } | GraphPattern::Graph { .. } => {
            ControlFlow::Continue(skipped)
        }
        _ if View::reading(pattern).is_some() => ControlFlow::Continue(skipped),
        // Any other operator passes on the solutions of its first operand.
        _ => match pattern.children_mut().patterns.into_iter().next() {
            Some(first) => place_delta(first, recursive, skipped),
            None => ControlFlow::Continue(skipped),
        },
    }
}
