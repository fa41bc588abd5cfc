//! Makes a transitive rule linear, whatever else it asks of the nodes or derives from them.
//!
//! `?x P ?y . ?y P ?z` finds each pair once for every node between its ends. It is enough to extend
//! new pairs by the [edges](View::Edges) of `P`, if the conditions let a path be built from one end.

use crate::algebra::{
    Construct, Expression, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, TermPattern, TriplePattern,
    View, conjuncts,
};
use oxigraph::model::Variable;
use std::collections::BTreeSet;

/// The analysis takes cubic time in the parts of a body.
const MOST_PARTS: usize = 32;

/// Has each variant that reads one link from the delta read the other from the edges. Says whether any did.
pub fn linearise(query: &Construct, variants: &mut Vec<Construct>) -> bool {
    let Some(body) = variants.first().filter(|_| !query.makes_new_terms()).and_then(Body::of) else { return false };
    // What another branch derives is an edge too, which is known only of the first round.
    if has_branches(query) && variants.len() != body.links.len() || !body.can_be_linear(query) {
        return false;
    }
    variants.retain(|variant| delta_of(variant).is_none_or(|delta| !body.implied.contains(&delta)));
    for variant in variants {
        let delta = delta_of(variant);
        let other_link = body.links.iter().position(|link| delta.as_ref() == Some(link)).map(|at| &body.links[1 - at]);
        variant.pattern.rewrite(&mut |part| {
            let Some((view, triples)) = View::reading(part) else { return true };
            let read = |triple: &TriplePattern| match view {
                _ if other_link == Some(triple) => View::Edges.read(vec![triple.clone()]),
                // It has no variant of its own.
                View::Old if body.implied.contains(triple) => View::All.read(vec![triple.clone()]),
                _ => view.read(vec![triple.clone()]),
            };
            *part = triples.iter().map(read).fold(GraphPattern::default(), GraphPatternExt::join);
            false
        });
    }
    true
}

fn has_branches(query: &Construct) -> bool {
    query.pattern.parts().any(|part| matches!(part, GraphPattern::Union { .. }))
}

fn delta_of(variant: &Construct) -> Option<TriplePattern> {
    variant.pattern.parts().filter_map(View::reading).find(|(view, _)| *view == View::Delta)?.1.first().cloned()
}

struct Body {
    head: TriplePattern,
    links: [TriplePattern; 2],
    /// `?x`, `?y` and `?z`.
    nodes: [Variable; 3],
    /// Patterns that only ask for a link again.
    implied: Vec<TriplePattern>,
    conditions: Vec<GraphPattern>,
}

impl Body {
    fn of(variant: &Construct) -> Option<Self> {
        let mut pattern = &variant.pattern;
        while let GraphPattern::Distinct { inner } | GraphPattern::Project { inner, .. } = pattern {
            pattern = inner;
        }
        let mut conditions = split(pattern)?;
        let triples = Vec::from_iter(conditions.iter().filter_map(as_triple).cloned());
        let (head, links) = variant.template.iter().find_map(|head| Some((head.clone(), links_of(head, &triples)?)))?;
        let nodes = [&head.subject, &links[0].object, &head.object].map(|term| match term {
            TermPattern::Variable(variable) => Some(variable.clone()),
            _ => None,
        });
        let nodes: [_; 3] = Vec::from_iter(nodes.into_iter().flatten()).try_into().ok()?;
        let all: BTreeSet<_> = links.iter().flat_map(PatternExt::variables).collect();
        if all.len() != nodes.len() + usize::from(matches!(head.predicate, NamedNodePattern::Variable(_))) {
            return None;
        }

        let mut mentions = pattern.mentions();
        mentions.extend(variant.template.iter().flat_map(PatternExt::variables));
        let is_free = |term: &TermPattern| matches!(term, TermPattern::Variable(own) if mentions.iter().filter(|other| **other == own).count() == 1);
        let is_implied = |own: &TriplePattern| {
            let fits = |link: &TriplePattern| {
                own.subject == link.subject && is_free(&own.object)
                    || own.object == link.object && is_free(&own.subject)
            };
            own.predicate == head.predicate && links.iter().any(fits)
        };
        let implied = Vec::from_iter(triples.into_iter().filter(is_implied));
        conditions.retain(|part| as_triple(part).is_none_or(|own| !links.contains(own) && !implied.contains(own)));
        Some(Self { head, links, nodes, implied, conditions })
    }

    fn can_be_linear(&self, query: &Construct) -> bool {
        let others = Vec::from_iter(query.template.iter().filter(|triple| **triple != self.head));
        // A path can do without its loops, though the other triples of a head cannot.
        let conditions =
            Vec::from_iter(self.conditions.iter().filter(|own| !others.is_empty() || !self.is_inequality(own)));
        let [on_x, on_y, on_z] = self.nodes.each_ref().map(|node| self.around(node, &conditions));
        let [x, y, z] = &self.nodes;
        let is_apart = on_x.0.is_disjoint(&on_y.0) && on_y.0.is_disjoint(&on_z.0) && on_x.0.is_disjoint(&on_z.0);

        let is_harmless = |other: &&TriplePattern| {
            self.is_foreign(other) && other.variables().iter().all(|variable| !on_y.0.contains(variable))
        };
        // A path grows at an end if each node inside it may be that end.
        let can_grow = implies((y, &on_y.1), (x, &on_x.1)) || implies((y, &on_y.1), (z, &on_z.1));
        // If both ends ask the same, it grows by paths of one or two triples, and those are among the edges.
        let is_fixed = |condition: &&GraphPattern| as_triple(condition).is_some_and(|own| self.is_foreign(own));
        let has_like_ends = implies((x, &on_x.1), (z, &on_z.1))
            && implies((z, &on_z.1), (x, &on_x.1))
            && on_x.1.iter().all(is_fixed)
            && others.is_empty()
            && !has_branches(query);
        is_apart && others.iter().all(is_harmless) && (can_grow || has_like_ends)
    }

    /// Whether a pattern has nothing in common with the head.
    fn is_foreign(&self, triple: &TriplePattern) -> bool {
        let is_constant = |triple: &TriplePattern| matches!(triple.predicate, NamedNodePattern::NamedNode(_));
        is_constant(triple) && is_constant(&self.head) && triple.predicate != self.head.predicate
    }

    /// The variables and the conditions that hang on a node, other than by the predicate.
    fn around<'a>(
        &'a self,
        node: &'a Variable,
        conditions: &[&'a GraphPattern],
    ) -> (BTreeSet<&'a Variable>, Vec<&'a GraphPattern>) {
        let (mut variables, mut found) = (BTreeSet::from([node]), Vec::new());
        while let Some(&next) = conditions
            .iter()
            .find(|own| !found.contains(*own) && own.mentions().iter().any(|variable| variables.contains(variable)))
        {
            variables.extend(next.mentions().into_iter().filter(|&own| self.head.predicate != own.clone().into()));
            found.push(next);
        }
        (variables, found)
    }

    fn is_inequality(&self, condition: &GraphPattern) -> bool {
        let is_node = |side: &Expression| matches!(side, Expression::Variable(own) if self.nodes.contains(own));
        let GraphPattern::Filter { inner, expr: Expression::Not(test) } = condition else { return false };
        inner.is_unit()
            && matches!(&**test, Expression::Equal(a, b) | Expression::SameTerm(a, b) if is_node(a) && is_node(b))
    }
}

/// Whether the conditions on the first node include those on the second.
fn implies((node, given): (&Variable, &[&GraphPattern]), (other, wanted): (&Variable, &[&GraphPattern])) -> bool {
    wanted.iter().all(|&condition| {
        let mut moved = condition.clone();
        moved.for_each_variable(&mut |variable| {
            if variable == other {
                *variable = node.clone();
            }
        });
        as_triple(condition).is_some() && given.contains(&&moved)
    })
}

/// Two patterns that lead from the subject of the head to its object.
fn links_of(head: &TriplePattern, triples: &[TriplePattern]) -> Option<[TriplePattern; 2]> {
    triples.iter().filter(|first| first.subject == head.subject && first.predicate == head.predicate).find_map(
        |first| {
            let second = TriplePattern { subject: first.object.clone(), ..head.clone() };
            triples.contains(&second).then(|| [first.clone(), second])
        },
    )
}

fn as_triple(part: &GraphPattern) -> Option<&TriplePattern> {
    match View::reading(part)? {
        (View::All, [triple]) => Some(triple),
        _ => None,
    }
}

/// Each triple pattern, test or other step through which all solutions go. `None` if there are too many.
fn split(pattern: &GraphPattern) -> Option<Vec<GraphPattern>> {
    let (mut pending, mut parts) = (vec![pattern], Vec::new());
    while let Some(next) = pending.pop().filter(|_| parts.len() <= MOST_PARTS) {
        match (View::reading(next), next) {
            (Some((View::Base, _)), _) => parts.push(next.clone()),
            (Some((_, triples)), _) => parts.extend(triples.iter().map(|triple| View::All.read(vec![triple.clone()]))),
            (_, GraphPattern::Join { left, right }) => pending.extend([&**left, right]),
            (_, GraphPattern::Filter { inner, expr }) => {
                parts.extend(conjuncts(expr).into_iter().map(|test| GraphPattern::default().filter(test.clone())));
                pending.push(inner);
            }
            (
                _,
                GraphPattern::Extend { inner: first, .. }
                | GraphPattern::LeftJoin { left: first, .. }
                | GraphPattern::Minus { left: first, .. },
            ) => {
                let mut rest = next.clone();
                *rest.children_mut().0[0] = GraphPattern::default();
                parts.push(rest);
                pending.push(first);
            }
            _ => parts.push(next.clone()),
        }
    }
    (parts.len() <= MOST_PARTS).then_some(parts)
}
