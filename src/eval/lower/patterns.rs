//! Triple patterns and property paths.

use super::goal::{Branch, Goal, GoalKind, Operand, Path, slots_of};
use super::lowering::{Clause, Lowering};
use super::scope::{Binding, Name, Scope, Surroundings};
use crate::algebra::{
    NamedNodePattern, PropertyPathExpression as Expression, TermPattern, TriplePattern,
};
use crate::diagnostic::Result;

impl<'a> Lowering<'_, 'a> {
    pub fn triples(
        &mut self,
        triples: &'a [TriplePattern],
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Scope<'a> {
        let mut scope = Scope::default();
        let start = goals.len();
        for triple in triples {
            self.start(match around.graph {
                Some(graph) => Clause::Quad(triple, graph.written),
                None => Clause::Triple(triple, around.view),
            });
            let operands = self.operands(triple, &mut scope, goals);
            goals.push(self.goal(matching(operands, around), Vec::new()));
        }
        self.correlate(scope, around, start, goals)
    }

    fn operands(
        &mut self,
        triple: &'a TriplePattern,
        scope: &mut Scope<'a>,
        goals: &mut Vec<Goal>,
    ) -> [Operand; 3] {
        let subject = self.term(&triple.subject, scope, goals);
        let predicate = match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => Operand::Constant(self.terms.insert(iri)),
            NamedNodePattern::Variable(variable) => self.named(variable.into(), scope),
        };
        [subject, predicate, self.term(&triple.object, scope, goals)]
    }

    fn term(
        &mut self,
        term: &'a TermPattern,
        scope: &mut Scope<'a>,
        goals: &mut Vec<Goal>,
    ) -> Operand {
        match term {
            TermPattern::NamedNode(iri) => Operand::Constant(self.terms.insert(iri)),
            TermPattern::Literal(literal) => Operand::Constant(self.terms.insert(literal)),
            TermPattern::Variable(variable) => self.named(variable.into(), scope),
            TermPattern::BlankNode(node) => self.named(Name::BlankNode(node.as_str()), scope),
            TermPattern::Triple(inner) => {
                let parts = self.operands(inner, scope, goals);
                let slot = self.slot();
                goals.push(self.goal(GoalKind::Triple(slot, parts), Vec::new()));
                Operand::Slot(slot)
            }
        }
    }

    fn named(&mut self, name: Name<'a>, scope: &mut Scope<'a>) -> Operand {
        Operand::Slot(
            scope
                .names
                .entry(name)
                .or_insert_with(|| Binding {
                    slot: self.slot(),
                    is_certain: true,
                })
                .slot,
        )
    }

    pub fn path_pattern(
        &mut self,
        ends: [&'a TermPattern; 2],
        path: &Expression,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let mut scope = Scope::default();
        let start = goals.len();
        let ends = ends.map(|end| self.term(end, &mut scope, goals));
        self.path_between(ends, path, around, goals)?;
        Ok(self.correlate(scope, around, start, goals))
    }

    /// What is a join, a union or a triple pattern by definition becomes one, so that it counts solutions as they do.
    fn path_between(
        &mut self,
        [from, to]: [Operand; 2],
        path: &Expression,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<()> {
        let graph = around.graph.map(|graph| graph.operand);
        let kind = match path {
            Expression::NamedNode(iri) => matching(
                [from, Operand::Constant(self.terms.insert(iri)), to],
                around,
            ),
            Expression::Reverse(inner) => {
                return self.path_between([to, from], inner, around, goals);
            }
            Expression::Sequence(first, second) => {
                let middle = Operand::Slot(self.slot());
                self.path_between([from, middle], first, around, goals)?;
                return self.path_between([middle, to], second, around, goals);
            }
            Expression::NegatedPropertySet(excluded) => {
                let predicate = self.slot();
                goals.push(self.is_none_of(predicate, excluded)?);
                matching([from, Operand::Slot(predicate), to], around)
            }
            Expression::Alternative(left, right) => {
                let mut slots = slots_of([from, to]);
                slots.dedup();
                slots.extend(graph.and_then(Operand::slot));
                let mut branches = Vec::new();
                for side in [left, right] {
                    let mut goals = Vec::new();
                    self.path_between([from, to], side, around, &mut goals)?;
                    branches.push(Branch {
                        goals,
                        results: slots.iter().copied().map(Operand::Slot).collect(),
                    });
                }
                GoalKind::Union(branches, slots)
            }
            Expression::ZeroOrMore(_) | Expression::OneOrMore(_) | Expression::ZeroOrOne(_) => {
                match graph {
                    Some(graph) => GoalKind::PathInGraph([from, to, graph], self.path(path)),
                    None => GoalKind::Path([from, to], self.path(path), around.view),
                }
            }
        };
        goals.push(self.goal(kind, Vec::new()));
        Ok(())
    }

    fn path(&mut self, path: &Expression) -> Path {
        let (inner, may_be_empty, may_repeat) = match path {
            Expression::NamedNode(iri) => return Path::Link(self.terms.insert(iri)),
            Expression::NegatedPropertySet(iris) => {
                return Path::AllBut(iris.iter().map(|iri| self.terms.insert(iri)).collect());
            }
            Expression::Reverse(inner) => return Path::Reverse(Box::new(self.path(inner))),
            Expression::Sequence(first, second) => {
                return Path::Sequence(Box::new([self.path(first), self.path(second)]));
            }
            Expression::Alternative(left, right) => {
                return Path::Alternative(Box::new([self.path(left), self.path(right)]));
            }
            Expression::ZeroOrMore(inner) => (inner, true, true),
            Expression::OneOrMore(inner) => (inner, false, true),
            Expression::ZeroOrOne(inner) => (inner, true, false),
        };
        Path::Repeat {
            inner: Box::new(self.path(inner)),
            may_be_empty,
            may_repeat,
        }
    }
}

fn matching([subject, predicate, object]: [Operand; 3], around: Surroundings<'_, '_>) -> GoalKind {
    match around.graph {
        Some(graph) => GoalKind::Quad([subject, predicate, object, graph.operand]),
        None => GoalKind::Match([subject, predicate, object], around.view),
    }
}
