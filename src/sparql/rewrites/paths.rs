//! Rewrites for a store whose property paths cannot be trusted.

use super::inside_out;
use crate::rules::{FreshVariables, GraphPatternExt, TermExt, may_be_empty, not, triple, truth};
use crate::sparql::layout::once_for;
use oxigraph::model::{NamedNode, Variable};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression as Path};
use spargebra::term::{GroundTerm, TermPattern};

/// Starts the predicate of the pairs that a repeated path connects.
pub const CLOSURE: &str = "urn:sparule:closure:";

/// The parts of `?below link* top`, which is how SHACL finds the subclasses of a class.
pub fn hierarchy(pattern: &GraphPattern) -> Option<(&Variable, &Path, &NamedNode)> {
    match pattern {
        GraphPattern::Path {
            subject: TermPattern::Variable(below),
            path: Path::ZeroOrMore(link),
            object: TermPattern::NamedNode(top),
        } if matches!(**link, Path::NamedNode(_)) => Some((below, link, top)),
        _ => None,
    }
}

/// Makes each [`hierarchy`] a subquery, with the path of no steps as a branch of its own.
pub fn separate(pattern: &mut GraphPattern) {
    inside_out(pattern, &mut |part| {
        let Some((below, link, top)) = hierarchy(&part) else { return part };
        let (subject, path) = (below.clone().into(), Path::OneOrMore(Box::new(link.clone())));
        let itself = only(below, top.clone());
        GraphPattern::Path { subject, path, object: top.clone().into() }
            .union(itself)
            .select_distinct(vec![below.clone()])
    });
}

/// Spells out each path but a [`hierarchy`] as triple patterns. Returns the links whose [`closure`] they read.
pub fn expand(pattern: &mut GraphPattern, fresh: &mut FreshVariables) -> Vec<Path> {
    let mut expansion = Expansion { fresh, links: Vec::new() };
    inside_out(pattern, &mut |part| match &part {
        GraphPattern::Path { subject, path, object } if hierarchy(&part).is_none() => {
            expansion.path([subject, object], path)
        }
        _ => part,
    });
    expansion.links
}

/// The predicate that stands for one or more steps of a link.
pub fn closure(link: &Path) -> NamedNode {
    NamedNode::new_unchecked(format!("{CLOSURE}{}", utf8_percent_encode(&link.to_string(), NON_ALPHANUMERIC)))
}

struct Expansion<'a> {
    fresh: &'a mut FreshVariables,
    links: Vec<Path>,
}

impl Expansion<'_> {
    fn path(&mut self, ends @ [from, to]: [&TermPattern; 2], path: &Path) -> GraphPattern {
        match path {
            Path::NamedNode(iri) => triple(from.clone(), iri.clone(), to.clone()),
            Path::Reverse(inner) => self.path([to, from], inner),
            Path::Sequence(first, second) => {
                let middle = self.fresh.make("node").into();
                self.path([from, &middle], first).join(self.path([&middle, to], second))
            }
            Path::Alternative(left, right) => self.path(ends, left).union(self.path(ends, right)),
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh.make("predicate");
                let excluded = excluded.iter().cloned().map(Into::into).collect();
                triple(from.clone(), predicate.clone(), to.clone())
                    .filter(not(Expression::In(Box::new(predicate.into()), excluded)))
            }
            Path::ZeroOrOne(inner) => once_each(ends, self.path(ends, inner).union(self.no_steps(ends))),
            Path::ZeroOrMore(link) | Path::OneOrMore(link) if may_be_empty(path) => {
                once_each(ends, self.repeated(ends, link).union(self.no_steps(ends)))
            }
            Path::ZeroOrMore(link) | Path::OneOrMore(link) => self.repeated(ends, link),
        }
    }

    /// A closure is kept as triples, which cannot start at a literal. A path that may do so from either end is left.
    fn repeated(&mut self, [from, to]: [&TermPattern; 2], link: &Path) -> GraphPattern {
        let (from, link, to) = if starts_at_subject(link, true) {
            (from, link.clone(), to)
        } else if starts_at_subject(link, false) {
            (to, Path::Reverse(Box::new(link.clone())), from)
        } else {
            let path = Path::OneOrMore(Box::new(link.clone()));
            return GraphPattern::Path { subject: from.clone(), path, object: to.clone() };
        };
        let pairs = triple(from.clone(), closure(&link), to.clone());
        self.links.push(link);
        pairs
    }

    fn no_steps(&mut self, ends: [&TermPattern; 2]) -> GraphPattern {
        match ends {
            [TermPattern::Variable(from), TermPattern::Variable(to)] => {
                let [predicate, other] = ["predicate", "node"].map(|hint| self.fresh.make(hint));
                let nodes = triple(from.clone(), predicate.clone(), other.clone()).union(triple(
                    other,
                    predicate,
                    from.clone(),
                ));
                if from == to { nodes } else { nodes.extend(to.clone(), from.clone().into()) }
            }
            [TermPattern::Variable(free), TermPattern::NamedNode(iri)]
            | [TermPattern::NamedNode(iri), TermPattern::Variable(free)] => only(free, iri.clone()),
            [TermPattern::Variable(free), TermPattern::Literal(literal)]
            | [TermPattern::Literal(literal), TermPattern::Variable(free)] => only(free, literal.clone()),
            [from, to] => GraphPattern::default().filter(truth(from == to)),
        }
    }
}

/// Whether the first step of a path, read forwards or backwards, is from a subject to its object.
fn starts_at_subject(path: &Path, is_forward: bool) -> bool {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => is_forward,
        Path::Reverse(inner) => starts_at_subject(inner, !is_forward),
        Path::Sequence(left, right) => {
            let (first, second) = if is_forward { (left, right) } else { (right, left) };
            starts_at_subject(first, is_forward) && (!may_be_empty(first) || starts_at_subject(second, is_forward))
        }
        Path::Alternative(left, right) => starts_at_subject(left, is_forward) && starts_at_subject(right, is_forward),
        Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
            starts_at_subject(inner, is_forward)
        }
    }
}

fn once_each(ends: [&TermPattern; 2], matches: GraphPattern) -> GraphPattern {
    once_for(ends.into_iter().flat_map(TermExt::variables).cloned().collect(), matches)
}

/// With `BIND` in a union, Virtuoso would skip a later `NOT EXISTS` for that solution.
fn only(variable: &Variable, value: impl Into<GroundTerm>) -> GraphPattern {
    GraphPattern::Values { variables: vec![variable.clone()], bindings: vec![vec![Some(value.into())]] }
}
