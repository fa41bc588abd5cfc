//! Recognises transitive rules. A plain join would find each of their pairs once for every node between its ends.

use super::conjunction::{Conjunction, only_template, variable_ends};
use crate::algebra::{
    Construct, Expression, ExpressionExt, GraphPattern, GraphPatternExt, NamedNodePattern,
    PatternExt, PropertyPathExpression as Path, TriplePattern, View, internal_variable, not,
    same_term,
};
use crate::rule::Rule;
use oxigraph::model::{NamedNode, Variable};
use std::collections::VecDeque;

/// The core of every transitive rule: `?x P ?z` from two or more links of `P` that lead from `?x` to `?z`.
pub struct Chain {
    pub head: TriplePattern,
    pub links: Vec<TriplePattern>,
    /// From `?x` to `?z`. They differ from one another and from a variable `P`.
    pub nodes: Vec<Variable>,
}

impl Chain {
    /// Looks for the shortest among the triple patterns of a body.
    pub fn find(head: &TriplePattern, triples: &[TriplePattern]) -> Option<Self> {
        let [start, end] = variable_ends(head)?;
        let is_predicate = |node: &Variable| head.predicate == node.clone().into();
        let mut visited = vec![start];
        let mut ways = VecDeque::from([(vec![start], Vec::new())]);
        while let Some((nodes, links)) = ways.pop_front() {
            let last = *nodes.last().filter(|last| !is_predicate(last))?;
            if last == end {
                return Some(Self {
                    head: head.clone(),
                    links: links.into_iter().cloned().collect(),
                    nodes: nodes.into_iter().cloned().collect(),
                });
            }
            for link in triples
                .iter()
                .filter(|link| link.predicate == head.predicate && *link != head)
            {
                if let Some([from, to]) = variable_ends(link)
                    && from == last
                    && !visited.contains(&to)
                {
                    visited.push(to);
                    ways.push_back(([&nodes[..], &[to]].concat(), [&links[..], &[link]].concat()));
                }
            }
        }
        None
    }
}

/// A rule that gives the transitive closure of each predicate that its guard allows, and nothing else.
#[derive(Clone, Debug)]
pub struct Transitivity {
    pub predicate: NamedNodePattern,
    /// `?y`. A rule that is written as the path `P+` has none.
    pub middle: Option<Variable>,
    /// The rest of the body. It says nothing about the nodes.
    pub guard: Conjunction,
    /// Whether a filter keeps `?x` and `?z` apart.
    pub is_irreflexive: bool,
}

impl Transitivity {
    pub fn of_rule(rule: &Rule) -> Option<Self> {
        Self::of(only_template(rule)?, &rule.body.pattern)
    }

    /// `head` must be the whole head.
    pub fn of(head: &TriplePattern, body: &GraphPattern) -> Option<Self> {
        variable_ends(head)?;
        let predicate = head.predicate.clone();
        if let GraphPattern::Path {
            subject,
            path: Path::OneOrMore(link),
            object,
        } = body
        {
            let follows_head =
                matches!(&**link, Path::NamedNode(iri) if predicate == iri.clone().into());
            let closure = Self {
                predicate,
                middle: None,
                guard: Conjunction::default(),
                is_irreflexive: false,
            };
            return (follows_head && *subject == head.subject && *object == head.object)
                .then_some(closure);
        }

        let mut guard = Conjunction::of(body)?;
        let Chain { links, nodes, .. } = Chain::find(head, &guard.patterns)?;
        // A longer chain skips some pairs of the closure.
        let [x, y, z] = <[Variable; 3]>::try_from(nodes).ok()?;
        guard.patterns.retain(|pattern| !links.contains(pattern));
        let is_irreflexive = guard.take_inequality([&x, &z]);
        // A step from a node to itself leads to nothing new, so these two tests change no result.
        guard.take_inequality([&x, &y]);
        guard.take_inequality([&y, &z]);

        let mut tested: Vec<_> = guard
            .tests
            .iter()
            .flat_map(ExpressionExt::variables)
            .collect();
        if let NamedNodePattern::Variable(variable) = &predicate {
            tested.push(variable);
        }
        let is_apart = [&x, &y, &z].iter().all(|node| !guard.binds(node))
            && tested.iter().all(|variable| guard.binds(variable));
        is_apart.then_some(Self {
            predicate,
            middle: Some(y),
            guard,
            is_irreflexive,
        })
    }

    /// A query for the predicates to close, and its one variable.
    pub fn predicates(&self) -> (Construct, Variable) {
        let result = internal_variable("predicate");
        let predicate = match self.predicate.clone() {
            NamedNodePattern::NamedNode(iri) => Expression::from(iri),
            NamedNodePattern::Variable(variable) => variable.into(),
        };
        let pattern = self.guard.to_pattern().extend(result.clone(), predicate);
        (Construct::of_pattern(pattern), result)
    }

    /// A body with the same fixpoint, which puts one of the [edges](View::Edges) before each pair.
    ///
    /// It finds a pair once for each edge that leads towards its end, and not once for each node on the way.
    pub fn by_edges(&self, head: &TriplePattern) -> GraphPattern {
        let [first, second] = links(head, &internal_variable("middle"));
        let steps = View::Edges
            .read(vec![first])
            .join(View::All.read(vec![second]));
        let pattern = self.guard.to_pattern().join(steps);
        match variable_ends(head) {
            Some([start, end]) if self.is_irreflexive => {
                pattern.filter(not(same_term(start.clone(), end.clone())))
            }
            _ => pattern,
        }
    }

    /// The one variant that is enough if no other rule of the cycle derives the predicate: it extends each new
    /// pair by the relation as `edges` shows it, which must be at least as it was before the first round.
    pub fn edge_by_edge(&self, head: &TriplePattern, edges: View) -> Option<Construct> {
        let middle = self
            .middle
            .as_ref()
            .filter(|_| self.guard.is_empty() && !self.is_irreflexive)?;
        let [first, second] = links(head, middle);
        let pattern = View::Delta.read(vec![first]).join(edges.read(vec![second]));
        Some(Construct {
            template: vec![head.clone()],
            pattern,
            base: None,
        })
    }
}

/// The two steps from the subject of a head to its object, by way of another node.
fn links(head: &TriplePattern, middle: &Variable) -> [TriplePattern; 2] {
    let first = TriplePattern {
        object: middle.clone().into(),
        ..head.clone()
    };
    let second = TriplePattern {
        subject: middle.clone().into(),
        ..head.clone()
    };
    [first, second]
}

/// A predicate `L` such that every path `L+` gives a result of the rule. `feeders` are the rules that it reads.
///
/// That is the head's own predicate if the rule is transitive. Otherwise it is the predicate by which the rule
/// extends its results, if another rule of the stage copies that to start them.
pub fn path_link<'a>(
    rule: &Rule,
    mut feeders: impl Iterator<Item = &'a Rule>,
) -> Option<NamedNode> {
    let (derived, steps) = as_path(rule)?;
    let link = match steps.as_slice() {
        [first, second] if *first == derived => second,
        [first, second] if *second == derived => first,
        _ => return None,
    };
    let copy = Some((derived.clone(), vec![link.clone()]));
    let is_copied = feeders
        .any(|feeder| feeder.placement.stage == rule.placement.stage && as_path(feeder) == copy);
    (*link == derived || is_copied).then(|| link.clone())
}

/// The predicates of the head and of the body, if that is no more than a way from one end of the head to the other.
fn as_path(rule: &Rule) -> Option<(NamedNode, Vec<NamedNode>)> {
    let head = only_template(rule)?;
    let [start, end] = variable_ends(head)?;
    let body = Conjunction::of(&rule.body.pattern).filter(|body| body.tests.is_empty())?;
    let mut visited = vec![start];
    let mut steps = Vec::new();
    for _ in &body.patterns {
        let here = *visited.last()?;
        let step = body
            .patterns
            .iter()
            .find(|pattern| variable_ends(pattern).is_some_and(|[from, _]| from == here))?;
        let [_, next] = variable_ends(step)?;
        if visited.contains(&next) {
            return None;
        }
        visited.push(next);
        steps.push(step.predicate_iri()?.clone());
    }
    (visited.last() == Some(&end)).then_some((head.predicate_iri()?.clone(), steps))
}
