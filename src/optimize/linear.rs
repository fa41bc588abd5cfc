//! Makes a transitive rule linear, whatever else it asks of the nodes or derives from them.
//!
//! `?x P ?y . ?y P ?z` finds each pair once for every node between its ends. It is enough to extend
//! new pairs by the [edges](View::Edges) of `P`, if the conditions let a path be built from one end.

use super::conjunction::inequality;
use super::transitivity::Chain;
use crate::algebra::{
    Construct, Expression, ExpressionExt, GraphPattern, GraphPatternExt, PatternExt, TermPattern,
    TriplePattern, View, conjuncts,
};
use oxigraph::model::Variable;
use std::collections::BTreeSet;

/// The analysis takes cubic time in the parts of a body.
const MOST_PARTS: usize = 32;

/// Has each variant that reads one link from the delta read the others from the edges. Says whether it could.
pub fn linearize(query: &Construct, variants: &mut Vec<Construct>) -> bool {
    if variants.len() < 2 || query.makes_new_terms() {
        return false;
    }
    let Some(body) = ConditionalChain::of(&variants[0]) else {
        return false;
    };
    let links = &body.chain.links;
    // What another branch derives is an edge too, which is known only of the first round.
    if has_branches(query) && variants.len() != links.len() || !body.can_be_linear(query) {
        return false;
    }
    variants.retain(|variant| delta_of(variant).is_none_or(|delta| !body.implied.contains(&delta)));
    for variant in variants {
        let new_link = delta_of(variant).filter(|delta| links.contains(delta));
        let is_other_link = |triple: &TriplePattern| {
            new_link.as_ref().is_some_and(|new| new != triple) && links.contains(triple)
        };
        variant.pattern.rewrite(&mut |part| {
            let Some((view, triples)) = View::reading(part) else {
                return !matches!(part, GraphPattern::Graph { .. });
            };
            let mut rewritten = GraphPattern::default();
            for triple in triples {
                let view = if is_other_link(triple) {
                    View::Edges
                } else if view == View::Old && body.implied.contains(triple) {
                    // It has lost the variant that would have found its new matches.
                    View::All
                } else {
                    view
                };
                rewritten = rewritten.join(view.read(vec![triple.clone()]));
            }
            *part = rewritten;
            false
        });
    }
    true
}

fn has_branches(query: &Construct) -> bool {
    query
        .pattern
        .parts()
        .any(|part| matches!(part, GraphPattern::Union { .. }))
}

/// The triple pattern that a variant reads from the delta.
fn delta_of(variant: &Construct) -> Option<TriplePattern> {
    let (_, triples) = variant
        .pattern
        .parts()
        .filter_map(View::reading)
        .find(|(view, _)| *view == View::Delta)?;
    triples.first().cloned()
}

/// A body that has a [`Chain`], and whatever else.
struct ConditionalChain {
    chain: Chain,
    /// Patterns such as `?x P ?any`, which only ask for a link again.
    implied: Vec<TriplePattern>,
    /// All other parts of the body.
    conditions: Vec<GraphPattern>,
}

/// A node of the chain, with the conditions that hang on it other than by the predicate.
struct Node<'a> {
    variable: &'a Variable,
    conditions: Vec<&'a GraphPattern>,
    /// The node's variable, and those of its conditions.
    variables: BTreeSet<&'a Variable>,
}

impl ConditionalChain {
    fn of(variant: &Construct) -> Option<Self> {
        let mut pattern = &variant.pattern;
        while let GraphPattern::Distinct { inner } | GraphPattern::Project { inner, .. } = pattern {
            pattern = inner;
        }
        let mut conditions = split(pattern)?;
        let mut triples: Vec<_> = conditions.iter().filter_map(as_triple).cloned().collect();
        let chain = variant
            .template
            .iter()
            .find_map(|head| Chain::find(head, &triples))?;

        let mut mentions = pattern.mentions();
        mentions.extend(variant.template.iter().flat_map(PatternExt::variables));
        triples.retain(|triple| {
            chain
                .links
                .iter()
                .any(|link| is_implied_by(triple, link, &mentions))
        });
        conditions.retain(|part| {
            as_triple(part)
                .is_none_or(|triple| !chain.links.contains(triple) && !triples.contains(triple))
        });
        Some(Self {
            chain,
            implied: triples,
            conditions,
        })
    }

    fn can_be_linear(&self, query: &Construct) -> bool {
        let other_heads: Vec<_> = query
            .template
            .iter()
            .filter(|triple| **triple != self.chain.head)
            .collect();
        let mut conditions: Vec<_> = self.conditions.iter().collect();
        let has_two_links = self.chain.links.len() == 2;
        // A path can do without its loops, unless its length matters, or other triples of the head do.
        if has_two_links && other_heads.is_empty() {
            conditions.retain(|condition| !self.is_inequality_of_nodes(condition));
        }
        let nodes = Vec::from_iter(
            self.chain
                .nodes
                .iter()
                .map(|variable| self.node(variable, &conditions)),
        );
        let [x, middle @ .., z] = nodes.as_slice() else {
            return false;
        };

        let mut seen = BTreeSet::new();
        let are_apart = nodes
            .iter()
            .flat_map(|node| &node.variables)
            .all(|variable| seen.insert(variable));
        // The linear form finds each pair, but not each node in its middle.
        let is_in_middle =
            |variable: &&Variable| middle.iter().any(|y| y.variables.contains(variable));
        let other_heads_are_safe = other_heads
            .iter()
            .all(|triple| self.is_foreign(triple) && !triple.variables().iter().any(is_in_middle));
        // A path grows at an end if each node inside it may be that end, or any other node in the middle.
        let may_be = |other: &Node<'_>| {
            middle
                .iter()
                .all(|y| y.variable == other.variable || y.implies(other))
        };
        let can_grow = middle.iter().all(may_be) && (may_be(x) || may_be(z));
        // If both ends ask the same, it grows by paths of one or two triples, and those are among the edges.
        let has_like_ends = has_two_links
            && x.implies(z)
            && z.implies(x)
            && x.conditions
                .iter()
                .all(|condition| as_triple(condition).is_none_or(|triple| self.is_foreign(triple)))
            && other_heads.is_empty()
            && !has_branches(query);
        are_apart && other_heads_are_safe && (can_grow || has_like_ends)
    }

    /// Whether no triple can match both a pattern and the head.
    fn is_foreign(&self, triple: &TriplePattern) -> bool {
        triple
            .predicate_iri()
            .zip(self.chain.head.predicate_iri())
            .is_some_and(|(predicate, derived)| predicate != derived)
    }

    fn node<'a>(&'a self, variable: &'a Variable, all_conditions: &[&'a GraphPattern]) -> Node<'a> {
        let mut node = Node {
            variable,
            conditions: Vec::new(),
            variables: BTreeSet::from([variable]),
        };
        while let Some(&next) = all_conditions.iter().find(|condition| {
            !node.conditions.contains(*condition)
                && condition
                    .mentions()
                    .iter()
                    .any(|variable| node.variables.contains(variable))
        }) {
            node.variables.extend(
                next.mentions()
                    .into_iter()
                    .filter(|&variable| self.chain.head.predicate != variable.clone().into()),
            );
            node.conditions.push(next);
        }
        node
    }

    fn is_inequality_of_nodes(&self, condition: &GraphPattern) -> bool {
        as_test(condition)
            .and_then(inequality)
            .is_some_and(|pair| pair.iter().all(|side| self.chain.nodes.contains(side)))
    }
}

impl Node<'_> {
    /// Whether a term that may be this node may also be the other.
    fn implies(&self, other: &Self) -> bool {
        other.conditions.iter().all(|&condition| {
            let mut moved = condition.clone();
            moved.for_each_variable(&mut |variable| {
                if variable == other.variable {
                    *variable = self.variable.clone();
                }
            });
            let is_comparable = as_triple(condition).is_some()
                || as_test(condition).is_some_and(|test| !test.has_exists());
            is_comparable && self.conditions.contains(&&moved)
        })
    }
}

/// Whether a pattern is a link with one end replaced by a variable that nothing else mentions.
fn is_implied_by(triple: &TriplePattern, link: &TriplePattern, mentions: &[&Variable]) -> bool {
    let is_free = |term: &TermPattern| matches!(term, TermPattern::Variable(variable) if mentions.iter().filter(|other| **other == variable).count() == 1);
    triple.predicate == link.predicate
        && (triple.subject == link.subject && is_free(&triple.object)
            || triple.object == link.object && is_free(&triple.subject))
}

fn as_triple(part: &GraphPattern) -> Option<&TriplePattern> {
    match View::reading(part)? {
        (View::All, [triple]) => Some(triple),
        _ => None,
    }
}

fn as_test(part: &GraphPattern) -> Option<&Expression> {
    match part {
        GraphPattern::Filter { inner, expr } if inner.is_unit() => Some(expr),
        _ => None,
    }
}

/// Each triple pattern, test or other step through which all solutions go. `None` if there are too many.
fn split(pattern: &GraphPattern) -> Option<Vec<GraphPattern>> {
    let mut pending = vec![pattern];
    let mut parts = Vec::new();
    while let Some(next) = pending.pop().filter(|_| parts.len() <= MOST_PARTS) {
        match (View::reading(next), next) {
            (Some((View::Input, _)), _) => parts.push(next.clone()),
            (Some((_, triples)), _) => parts.extend(
                triples
                    .iter()
                    .map(|triple| View::All.read(vec![triple.clone()])),
            ),
            (_, GraphPattern::Join { left, right }) => pending.extend([&**left, right]),
            (_, GraphPattern::Filter { inner, expr }) => {
                parts.extend(
                    conjuncts(expr)
                        .into_iter()
                        .map(|test| GraphPattern::default().filter(test.clone())),
                );
                pending.push(inner);
            }
            (
                _,
                GraphPattern::Extend { inner: first, .. }
                | GraphPattern::LeftJoin { left: first, .. }
                | GraphPattern::Minus { left: first, .. },
            ) => {
                parts.push(next.without_first_operand());
                pending.push(first);
            }
            _ => parts.push(next.clone()),
        }
    }
    (parts.len() <= MOST_PARTS).then_some(parts)
}
