//! Spells out a property path, all but the `+` of a link that has at least one step.

use super::branch::{Branch, Step};
use crate::algebra::{
    Expression, FreshVariables, GraphPattern, GraphPatternExt, PropertyPathExpression as Path,
    TermExt, TermPattern, any_of, may_be_empty, not, once_for, same_term, triple,
};
use crate::dialect::rewrites::shared::inside_out;

pub struct PathSpeller<'a> {
    pub fresh: &'a mut FreshVariables,
    /// Whether it matters how often a solution occurs.
    pub counts: bool,
}

impl PathSpeller<'_> {
    /// The nodes within the path are in no scope.
    pub fn branches(&mut self, ends: [&TermPattern; 2], path: &Path) -> Vec<Branch> {
        let mut branches = self.spell(ends, path);
        for branch in &mut branches {
            branch.bound = ends
                .into_iter()
                .flat_map(TermExt::variables)
                .cloned()
                .collect();
        }
        branches
    }

    fn spell(&mut self, ends @ [from, to]: [&TermPattern; 2], path: &Path) -> Vec<Branch> {
        if parts_without_steps(path) == 0 {
            return vec![Branch::matching(self.pattern(ends, path))];
        }
        match path {
            Path::Reverse(inner) => self.spell([to, from], inner),
            Path::Alternative(left, right) => {
                [self.spell(ends, left), self.spell(ends, right)].concat()
            }
            Path::Sequence(first, second) => {
                let middle = self.fresh.make("node").into();
                // Starting from a constant end spares a listing of all nodes.
                let mut halves = [
                    self.spell([from, &middle], first),
                    self.spell([&middle, to], second),
                ];
                if !matches!(to, TermPattern::Variable(_)) {
                    halves.reverse();
                }
                let mut branches = Vec::new();
                for start in &halves[0] {
                    branches.extend(halves[1].iter().map(|end| start.clone().joined(end)));
                }
                branches
            }
            _ if may_be_empty(path) => {
                let stay = Branch {
                    steps: vec![Step::Stay(ends.map(Clone::clone))],
                    ..Branch::default()
                };
                std::iter::once(stay)
                    .chain(self.moving(ends, path))
                    .collect()
            }
            _ => vec![Branch::matching(self.pattern(ends, &with_steps(path)))],
        }
    }

    /// The solutions of a `*` or `?` other than those of no steps.
    fn moving(&mut self, ends: [&TermPattern; 2], path: &Path) -> Option<Branch> {
        if ends[0] == ends[1] {
            return None;
        }
        let steps = with_steps(path);
        let pattern = self.pattern(ends, &steps);
        if !self.counts {
            return Some(Branch::matching(pattern));
        }
        let variables = ends
            .into_iter()
            .flat_map(TermExt::variables)
            .cloned()
            .collect();
        let step = match steps {
            Path::NamedNode(_) | Path::OneOrMore(_) => Step::Match(pattern),
            _ => Step::Subquery(once_for(variables, pattern)),
        };
        let [from, to] = ends.map(as_expression);
        Branch {
            steps: vec![step],
            ..Branch::default()
        }
        .tested(not(same_term(from?, to?)))
    }

    /// A path without `*` or `?`.
    fn pattern(&mut self, ends @ [from, to]: [&TermPattern; 2], path: &Path) -> GraphPattern {
        match path {
            Path::NamedNode(iri) => triple(from.clone(), iri.clone(), to.clone()),
            Path::Reverse(inner) => self.pattern([to, from], inner),
            Path::Sequence(first, second) => {
                let middle = self.fresh.make("node").into();
                self.pattern([from, &middle], first)
                    .join(self.pattern([&middle, to], second))
            }
            Path::Alternative(left, right) => {
                any_of([self.pattern(ends, left), self.pattern(ends, right)])
            }
            Path::NegatedPropertySet(excluded) => {
                let predicate = self.fresh.make("predicate");
                let excluded = excluded.iter().cloned().map(Into::into).collect();
                triple(from.clone(), predicate.clone(), to.clone())
                    .filter(not(Expression::In(Box::new(predicate.into()), excluded)))
            }
            Path::ZeroOrOne(_) | Path::ZeroOrMore(_) | Path::OneOrMore(_) => GraphPattern::Path {
                subject: from.clone(),
                path: with_steps(path),
                object: to.clone(),
            },
        }
    }
}

/// Blazegraph overlooks that both ends of a path are one variable, as they may also have become by a substitution.
pub fn separate_ends(pattern: &mut GraphPattern, fresh: &mut FreshVariables) {
    inside_out(pattern, &mut |part| match part {
        GraphPattern::Path {
            subject: TermPattern::Variable(start),
            path,
            object: TermPattern::Variable(end),
        } if start == end => {
            let end = fresh.make(start.as_str());
            let open = GraphPattern::Path {
                subject: start.clone().into(),
                path,
                object: end.clone().into(),
            };
            open.filter(same_term(start, end))
        }
        other => other,
    });
}

/// `None` for a triple term or a blank node, which no expression can be.
pub fn as_expression(term: &TermPattern) -> Option<Expression> {
    match term {
        TermPattern::NamedNode(iri) => Some(iri.clone().into()),
        TermPattern::Literal(literal) => Some(literal.clone().into()),
        TermPattern::Variable(variable) => Some(variable.clone().into()),
        TermPattern::BlankNode(_) | TermPattern::Triple(_) => None,
    }
}

/// The number of `*` and `?` in a path.
pub fn parts_without_steps(path: &Path) -> u32 {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => 0,
        Path::Reverse(inner) | Path::OneOrMore(inner) => parts_without_steps(inner),
        Path::ZeroOrMore(inner) | Path::ZeroOrOne(inner) => 1 + parts_without_steps(inner),
        Path::Sequence(left, right) | Path::Alternative(left, right) => {
            parts_without_steps(left) + parts_without_steps(right)
        }
    }
}

/// A path without `*` or `?` that connects what this one does by at least one step.
pub fn with_steps(path: &Path) -> Path {
    let boxed = |path: &Path| Box::new(with_steps(path));
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => path.clone(),
        Path::Reverse(inner) => Path::Reverse(boxed(inner)),
        Path::ZeroOrOne(inner) => with_steps(inner),
        Path::ZeroOrMore(link) | Path::OneOrMore(link) => Path::OneOrMore(Box::new(as_link(link))),
        Path::Alternative(left, right) => Path::Alternative(boxed(left), boxed(right)),
        Path::Sequence(first, second) => {
            let mut either = Path::Sequence(boxed(first), boxed(second));
            for (skipped, taken) in [(first, second), (second, first)] {
                if may_be_empty(skipped) {
                    either = Path::Alternative(Box::new(either), boxed(taken));
                }
            }
            either
        }
    }
}

/// Like [`with_steps`], for a path that is repeated anyway, and so needs no `+` of its own.
fn as_link(path: &Path) -> Path {
    let boxed = |path: &Path| Box::new(as_link(path));
    match path {
        Path::ZeroOrOne(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => as_link(inner),
        Path::Reverse(inner) => Path::Reverse(boxed(inner)),
        Path::Alternative(left, right) => Path::Alternative(boxed(left), boxed(right)),
        Path::Sequence(first, second) if may_be_empty(path) => {
            Path::Alternative(boxed(first), boxed(second))
        }
        _ => with_steps(path),
    }
}
