//! The triples along a property path.

use crate::algebra::PropertyPathExpression as Path;
use crate::diagnostic::Result;
use crate::eval::Solver;
use crate::graph::Epoch;
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Term, Triple};

/// A node, and the last link of the way to it.
type Reached = (Term, Option<usize>);

struct Walker<'s, 'a> {
    solver: &'s mut Solver<'a>,
    before: Epoch,
    /// Each with the link before it.
    links: Vec<(Triple, Option<usize>)>,
}

/// One way between two nodes, among the triples older than an epoch.
pub fn trail(
    solver: &mut Solver<'_>,
    [from, to]: [Term; 2],
    path: &Path,
    before: Epoch,
) -> Result<Vec<Triple>> {
    let mut walker = Walker {
        solver,
        before,
        links: Vec::new(),
    };
    let last = walker
        .reach(path, vec![(from, None)], true)?
        .into_iter()
        .find(|(node, _)| *node == to)
        .and_then(|(_, link)| link);
    let links = std::iter::successors(last, |&link| walker.links[link].1);
    let mut triples: Vec<_> = links.map(|link| walker.links[link].0.clone()).collect();
    triples.reverse();
    Ok(triples)
}

impl Walker<'_, '_> {
    fn reach(
        &mut self,
        path: &Path,
        starts: Vec<Reached>,
        is_forward: bool,
    ) -> Result<Vec<Reached>> {
        self.solver.check()?;
        Ok(match path {
            Path::NamedNode(iri) => self.step(&starts, Some(iri), &[], is_forward),
            Path::NegatedPropertySet(excluded) => self.step(&starts, None, excluded, is_forward),
            Path::Reverse(inner) => self.reach(inner, starts, !is_forward)?,
            Path::Sequence(first, second) => {
                let (first, second) = if is_forward {
                    (first, second)
                } else {
                    (second, first)
                };
                let middle = self.reach(first, starts, is_forward)?;
                self.reach(second, middle, is_forward)?
            }
            Path::Alternative(left, right) => [
                self.reach(left, starts.clone(), is_forward)?,
                self.reach(right, starts, is_forward)?,
            ]
            .concat(),
            Path::ZeroOrOne(inner) => {
                [starts.clone(), self.reach(inner, starts, is_forward)?].concat()
            }
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                let mut all = Vec::new();
                let mut seen = HashSet::new();
                let mut newest = if matches!(path, Path::OneOrMore(_)) {
                    self.reach(inner, starts, is_forward)?
                } else {
                    starts
                };
                while !newest.is_empty() {
                    newest.retain(|(node, _)| seen.insert(node.clone()));
                    all.extend_from_slice(&newest);
                    newest = self.reach(inner, newest, is_forward)?;
                }
                all
            }
        })
    }

    fn step(
        &mut self,
        starts: &[Reached],
        predicate: Option<&NamedNode>,
        excluded: &[NamedNode],
        is_forward: bool,
    ) -> Vec<Reached> {
        let mut reached = Vec::new();
        let mut seen = HashSet::new();
        for (start, way) in starts {
            for triple in self
                .solver
                .triples_at(start, is_forward, predicate, self.before)
            {
                let node = if is_forward {
                    triple.object.clone()
                } else {
                    triple.subject.clone().into()
                };
                if !excluded.contains(&triple.predicate) && seen.insert(node.clone()) {
                    reached.push((node, Some(self.links.len())));
                    self.links.push((triple, *way));
                }
            }
        }
        reached
    }
}
