//! Checks one node against one unit, given the verdicts on other pairs.

use super::bag::{self, Class};
use super::hooks::Hooks;
use crate::diagnostic::{Code, Diagnostic, Result, quoted};
use crate::graph::{Graph, Id, Matches};
use crate::shex::compile::{Bag, Check, Compiled, CompiledShape, Constraint};
use crate::shex::model::{NodeConstraint, SemanticAction, ShapeExpr};
use hashbrown::HashMap;
use oxigraph::model::{NamedNodeRef, Term};
use std::cell::{OnceCell, RefCell};

#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub enum Node {
    Known(Id),
    /// One of those that a shape map names, but the graph does not have.
    Other(u32),
}

/// Why a node does not satisfy an expression.
pub enum Failure<'c> {
    Unit(Pair),
    Node(&'c NodeConstraint, &'static str),
    Negation(&'c ShapeExpr),
    Alternatives(Vec<Self>),
    External,
    Action(&'c str),
    /// A triple whose value fits no constraint on its predicate; how it fails the first.
    Value(&'c Constraint<'c>, Id, Box<Self>),
    /// A triple whose predicate a closed shape does not have.
    Closed([Id; 3]),
    /// The triples fit their constraints, but their numbers do not fit this expression.
    Count(&'c CompiledShape<'c>, &'c Bag<'c>, Vec<u64>),
}

impl Failure<'_> {
    /// The pair whose failure this comes down to, if there is one.
    pub fn cause(&self) -> Option<Pair> {
        match self {
            Self::Unit(pair) => Some(*pair),
            Self::Value(.., inner) => inner.cause(),
            _ => None,
        }
    }
}

type Verdict<'c> = Result<Option<Failure<'c>>>;

pub struct Checker<'a> {
    hooks: &'a Hooks<'a>,
    pub schema: &'a Compiled<'a>,
    pub graph: &'a Graph,
    others: Vec<Term>,
    predicates: RefCell<HashMap<*const str, Option<Id>>>,
    /// The subject and predicate of every triple, sorted; made if a closed shape needs it.
    subjects: OnceCell<Vec<(Id, Id)>>,
}

impl<'a> Checker<'a> {
    pub fn new(hooks: &'a Hooks<'a>, schema: &'a Compiled<'a>, graph: &'a Graph) -> Self {
        Self {
            hooks,
            schema,
            graph,
            others: Vec::new(),
            predicates: RefCell::default(),
            subjects: OnceCell::new(),
        }
    }

    pub fn node(&mut self, term: &Term) -> Node {
        self.graph.terms.find(term).map_or_else(
            || {
                self.others.push(term.clone());
                Node::Other(self.others.len() as u32 - 1)
            },
            Node::Known,
        )
    }

    pub fn term(&self, node: Node) -> Term {
        match node {
            Node::Known(id) => self.graph.terms.term(id),
            Node::Other(number) => self.others[number as usize].clone(),
        }
    }

    fn predicate(&self, iri: &str) -> Option<Id> {
        *self
            .predicates
            .borrow_mut()
            .entry(iri)
            .or_insert_with(|| self.graph.terms.find(NamedNodeRef::new_unchecked(iri)))
    }

    /// The other ends of the node's triples that have the predicate and direction of a constraint.
    fn values(&self, node: Node, constraint: &Constraint<'_>) -> &'a [Id] {
        let relation = self
            .predicate(constraint.predicate)
            .and_then(|id| self.graph.triples.relation(id));
        let (Node::Known(id), Some(relation)) = (node, relation) else {
            return &[];
        };
        let (subject, object) = if constraint.node.inverse {
            (None, Some(id))
        } else {
            (Some(id), None)
        };
        match relation.matches(subject, object, &(0..u32::MAX)) {
            Matches::Values(values) => values,
            _ => &[],
        }
    }

    pub fn for_each_dependency(&self, (node, unit): Pair, found: &mut dyn FnMut(Pair)) {
        self.dependencies(node, &self.schema.units[unit].check, found);
    }

    fn dependencies(&self, node: Node, check: &Check<'_>, found: &mut dyn FnMut(Pair)) {
        match check {
            Check::Unit(unit) => found((node, *unit)),
            Check::And(members) | Check::Or(members) => {
                for member in members.iter() {
                    self.dependencies(node, member, found);
                }
            }
            Check::Not(inner, _) => self.dependencies(node, inner, found),
            Check::Shape(shape) => {
                for constraint in &shape.constraints {
                    if let Some(check) = constraint
                        .value
                        .as_ref()
                        .filter(|check| !matches!(check, Check::Node(_)))
                    {
                        for &value in self.values(node, constraint).iter() {
                            self.dependencies(Node::Known(value), check, found);
                        }
                    }
                }
            }
            Check::Node(_) | Check::External(_) => (),
        }
    }

    pub fn check_pair(&self, (node, unit): Pair, holds: &dyn Fn(Pair) -> bool) -> Verdict<'a> {
        let unit = &self.schema.units[unit];
        self.check(node, &unit.check, holds).map_err(|error| {
            error.map(|e| {
                e.note(format!(
                    "while checking {} against {}",
                    quoted(self.term(node)),
                    quoted(unit.label)
                ))
            })
        })
    }

    fn check(&self, node: Node, check: &'a Check<'a>, holds: &dyn Fn(Pair) -> bool) -> Verdict<'a> {
        Ok(match check {
            Check::Unit(unit) => (!holds((node, *unit))).then_some(Failure::Unit((node, *unit))),
            Check::And(members) => members
                .iter()
                .find_map(|member| self.check(node, member, holds).transpose())
                .transpose()?,
            Check::Or(members) => {
                let failures = members
                    .iter()
                    .map(|member| self.check(node, member, holds).transpose());
                failures
                    .collect::<Option<Result<_>>>()
                    .transpose()?
                    .map(Failure::Alternatives)
            }
            Check::Not(inner, expression) => self
                .check(node, inner, holds)?
                .is_none()
                .then_some(Failure::Negation(expression)),
            Check::Node(test) => test
                .fault(&self.term(node))?
                .map(|fault| Failure::Node(test.constraint, fault)),
            Check::Shape(shape) => self.shape(node, shape, holds)?,
            Check::External(label) => {
                let Some(has_shape) = self.hooks.externals.get(*label) else {
                    let message = format!(
                        "the shape {} is `EXTERNAL`, and nothing defines it",
                        quoted(label)
                    );
                    return Err(Diagnostic::new(Code::InvalidSchema, message).into());
                };
                (!has_shape(&self.term(node))).then_some(Failure::External)
            }
        })
    }

    fn act(
        &self,
        actions: &'a [SemanticAction],
        node: Node,
        triple: Option<[Id; 3]>,
    ) -> Option<Failure<'a>> {
        actions.first()?;
        let triple = triple.and_then(|ids| self.graph.terms.triple(ids));
        self.hooks
            .first_to_fail(actions, Some(&self.term(node)), triple.as_ref())
            .map(Failure::Action)
    }

    fn shape(
        &self,
        node: Node,
        shape: &'a CompiledShape<'a>,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        let mut counts = vec![0; shape.constraints.len()];
        let mut classes = HashMap::<Vec<usize>, u64>::new();
        let mut fitting = Vec::new();
        for arc in &shape.arcs {
            let first = &shape.constraints[arc[0]];
            for &value in self.values(node, first) {
                let mut failure = None;
                fitting.clear();
                for &number in arc {
                    match self.value(node, &shape.constraints[number], value, holds)? {
                        None => fitting.push(number),
                        found => failure = failure.or(found),
                    }
                }
                match (&fitting[..], failure) {
                    ([], Some(failure))
                        if !shape.shape.extra.iter().any(|iri| iri == first.predicate) =>
                    {
                        return Ok(Some(Failure::Value(first, value, Box::new(failure))));
                    }
                    ([], _) => (),
                    ([only], _) => counts[*only] += 1,
                    (several, _) => *classes.entry_ref(several).or_default() += 1,
                }
            }
        }
        if let Some(triple) = self.unlisted_triple(node, shape) {
            return Ok(Some(Failure::Closed(triple)));
        }
        if let Some(expression) = &shape.expression {
            let mut classes: Vec<_> = classes
                .into_iter()
                .map(|(constraints, triples)| Class {
                    constraints,
                    triples,
                })
                .collect();
            classes.sort_by(|a, b| a.constraints.cmp(&b.constraints));
            let is_barred = |group: &Bag<'a>| {
                group.constraint.is_none() && self.act(&group.node.sem_acts, node, None).is_some()
            };
            if let Some((part, counts)) = bag::mismatch(expression, counts, &classes, &is_barred)? {
                return Ok(self
                    .act(&part.node.sem_acts, node, None)
                    .filter(|_| is_barred(part))
                    .or(Some(Failure::Count(shape, part, counts))));
            }
        }
        Ok(self.act(&shape.shape.sem_acts, node, None))
    }

    fn value(
        &self,
        node: Node,
        constraint: &'a Constraint<'a>,
        value: Id,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        let failure = constraint.value.as_ref().map_or(Ok(None), |check| {
            self.check(Node::Known(value), check, holds)
        })?;
        Ok(failure.or_else(|| {
            constraint.node.sem_acts.first()?;
            let (Node::Known(id), predicate) = (node, self.predicate(constraint.predicate)?) else {
                return None;
            };
            self.act(
                &constraint.node.sem_acts,
                node,
                Some(if constraint.node.inverse {
                    [value, predicate, id]
                } else {
                    [id, predicate, value]
                }),
            )
        }))
    }

    fn unlisted_triple(&self, node: Node, shape: &CompiledShape<'_>) -> Option<[Id; 3]> {
        let (Node::Known(id), true) = (node, shape.shape.closed) else {
            return None;
        };
        let subjects = self.subjects.get_or_init(|| {
            let mut pairs: Vec<_> = self
                .graph
                .triples
                .matching([None; 3])
                .map(|[subject, predicate, _]| (subject, predicate))
                .collect();
            pairs.sort_by_key(|&(subject, _)| subject);
            pairs.dedup();
            pairs
        });
        let outgoing = shape
            .arcs
            .iter()
            .map(|arc| &shape.constraints[arc[0]])
            .filter(|constraint| !constraint.node.inverse);
        let listed: Vec<_> = outgoing
            .filter_map(|constraint| self.predicate(constraint.predicate))
            .collect();
        let of_node = subjects[subjects.partition_point(|&(subject, _)| subject < id)..]
            .iter()
            .take_while(|&&(subject, _)| subject == id);
        let predicate = of_node
            .map(|&(_, predicate)| predicate)
            .find(|predicate| !listed.contains(predicate))?;
        self.graph
            .triples
            .matching([Some(id), Some(predicate), None])
            .next()
    }
}

/// A node and the number of a unit.
pub type Pair = (Node, usize);
