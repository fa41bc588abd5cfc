//! Conjuncts with their variables numbered and their terms encoded.

use super::batch::{Operand, Slot};
use super::compute::Computation;
use super::group::Grouping;
use crate::analysis::Functions;
use crate::graph::{Dictionary, Id};
use crate::rules::ExpressionExt;
use crate::sparql::{Conjunct, View};
use hashbrown::HashMap;
use oxigraph::model::Variable;
use oxiri::Iri;
use spargebra::algebra::Expression;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

pub struct Body {
    pub goals: Vec<Goal>,
    pub slots: usize,
    /// The slots that are read from its solutions.
    pub results: Vec<Slot>,
    /// Whether solutions that agree on the results must all be found.
    pub counts_solutions: bool,
}

pub struct Goal {
    pub kind: GoalKind,
    /// The slots that must be bound first.
    pub needs: Vec<Slot>,
    /// Nothing may be moved across a volatile goal.
    pub is_volatile: bool,
    /// The position of the conjunct that it comes from.
    pub conjunct: usize,
}

pub enum GoalKind {
    Match([Operand; 3], View),
    /// The slot holds the triple term with these parts. Either side gives the other.
    Triple(Slot, [Operand; 3]),
    Test(Computation),
    Bind(Computation, Slot),
    Absent(Vec<Goal>),
    Group(Box<Grouping>, Vec<Slot>),
    Nothing,
}

impl Goal {
    /// The slots that have a value after this goal, with repeats.
    pub fn binds(&self) -> impl Iterator<Item = Slot> {
        let (operands, slots): (&[Operand], &[Slot]) = match &self.kind {
            GoalKind::Match(operands, _) => (operands, &[]),
            GoalKind::Triple(slot, operands) => (operands, std::slice::from_ref(slot)),
            GoalKind::Bind(_, slot) => (&[], std::slice::from_ref(slot)),
            GoalKind::Group(_, slots) => (&[], slots),
            GoalKind::Test(_) | GoalKind::Absent(_) | GoalKind::Nothing => (&[], &[]),
        };
        operands.iter().filter_map(|operand| operand.slot()).chain(slots.iter().copied())
    }
}

pub struct Compiler<'a> {
    pub terms: &'a mut Dictionary,
    pub functions: &'a Functions,
    pub base: Option<&'a Iri<String>>,
    names: HashMap<&'a Variable, Slot>,
    conjunct: usize,
    slots: usize,
}

impl<'a> Compiler<'a> {
    pub fn new(terms: &'a mut Dictionary, functions: &'a Functions, base: Option<&'a Iri<String>>) -> Self {
        Self { terms, functions, base, names: HashMap::new(), conjunct: 0, slots: 0 }
    }

    /// A compiler for a subquery, which has its own variables.
    pub fn inner(&mut self) -> Compiler<'_> {
        Compiler::new(self.terms, self.functions, self.base)
    }

    pub fn finish(self, goals: Vec<Goal>, results: Vec<Slot>, counts_solutions: bool) -> Body {
        Body { goals, slots: self.slots, results, counts_solutions }
    }

    pub fn slot(&mut self, variable: &'a Variable) -> Slot {
        *self.names.entry(variable).or_insert_with(|| {
            self.slots += 1;
            self.slots - 1
        })
    }

    pub fn goals(&mut self, body: &[Conjunct<'a>]) -> Vec<Goal> {
        let mut goals = Vec::with_capacity(body.len());
        for (position, conjunct) in body.iter().enumerate() {
            self.conjunct = position;
            let kind = match conjunct {
                Conjunct::Pattern(triple, view) => GoalKind::Match(self.operands(triple, &mut goals), *view),
                Conjunct::Filter(expression) => {
                    self.tests(expression, &mut goals);
                    continue;
                }
                Conjunct::Bind(variable, expression) => {
                    GoalKind::Bind(Computation::value(expression, self), self.slot(variable))
                }
                Conjunct::Absent(inner) => GoalKind::Absent(self.goals(inner)),
                Conjunct::Subquery(subquery) => {
                    let grouping = Box::new(Grouping::new(subquery, self.inner()));
                    GoalKind::Group(grouping, subquery.columns().map(|variable| self.slot(variable)).collect())
                }
                Conjunct::Nothing(_) => GoalKind::Nothing,
            };
            let needs = conjunct.reads().into_iter().map(|variable| self.slot(variable)).collect();
            goals.push(Goal { kind, needs, is_volatile: conjunct.is_volatile(), conjunct: position });
        }
        goals
    }

    /// Each side of `&&` is a test of its own, to be made as early as it can.
    fn tests(&mut self, expression: &'a Expression, goals: &mut Vec<Goal>) {
        match expression {
            Expression::And(left, right) if expression.walk().nth(64).is_none() => {
                self.tests(left, goals);
                self.tests(right, goals);
            }
            _ => goals.push(Goal {
                kind: GoalKind::Test(Computation::truth(expression, self)),
                needs: expression.variables().map(|variable| self.slot(variable)).collect(),
                is_volatile: expression.is_volatile(),
                conjunct: self.conjunct,
            }),
        }
    }

    fn operands(&mut self, triple: &'a TriplePattern, goals: &mut Vec<Goal>) -> [Operand; 3] {
        let mut operand = |compiler: &mut Self, term: &'a TermPattern| match term {
            TermPattern::Triple(inner) => {
                let parts = compiler.operands(inner, goals);
                let slot = compiler.slots;
                compiler.slots += 1;
                goals.push(Goal {
                    kind: GoalKind::Triple(slot, parts),
                    needs: Vec::new(),
                    is_volatile: false,
                    conjunct: compiler.conjunct,
                });
                Operand::Slot(slot)
            }
            leaf => compiler.leaf(leaf),
        };
        [operand(self, &triple.subject), self.predicate(&triple.predicate), operand(self, &triple.object)]
    }

    pub fn predicate(&mut self, predicate: &'a NamedNodePattern) -> Operand {
        match predicate {
            NamedNodePattern::NamedNode(iri) => Operand::Constant(self.terms.insert(iri)),
            NamedNodePattern::Variable(variable) => Operand::Slot(self.slot(variable)),
        }
    }

    /// Blank nodes and triple terms are the caller's job.
    pub fn leaf(&mut self, term: &'a TermPattern) -> Operand {
        match term {
            TermPattern::Variable(variable) => Operand::Slot(self.slot(variable)),
            TermPattern::NamedNode(iri) => Operand::Constant(self.terms.insert(iri)),
            TermPattern::Literal(literal) => Operand::Constant(self.terms.insert(literal)),
            TermPattern::BlankNode(_) | TermPattern::Triple(_) => Operand::Constant(Id::NONE),
        }
    }
}
