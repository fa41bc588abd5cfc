//! Checks one node against one unit, given the verdicts on other pairs.

use super::bag::{self, Class};
use super::hooks::Hooks;
use super::share::{Link, Share, Ways};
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

/// How many triples fit each constraint of a shape, and each set of several.
struct Tally {
    counts: Vec<u64>,
    classes: HashMap<Vec<usize>, u64>,
}

impl Tally {
    fn new(shape: &CompiledShape<'_>) -> Self {
        Self {
            counts: vec![0; shape.constraints.len()],
            classes: HashMap::new(),
        }
    }

    fn add(&mut self, constraints: &[usize]) {
        match constraints {
            [only] => self.counts[*only] += 1,
            several => *self.classes.entry_ref(several).or_default() += 1,
        }
    }
}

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
                for restriction in &shape.restrictions {
                    self.dependencies_in_place(node, &restriction.check, found);
                }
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

    /// A restriction is about a part of the triples, so it cannot take the verdict on a shape that it refers to.
    fn dependencies_in_place(&self, node: Node, check: &Check<'_>, found: &mut dyn FnMut(Pair)) {
        match check {
            Check::Unit(unit) => {
                self.dependencies_in_place(node, &self.schema.units[*unit].check, found);
            }
            Check::And(members) | Check::Or(members) => {
                for member in members {
                    self.dependencies_in_place(node, member, found);
                }
            }
            Check::Not(inner, _) => self.dependencies_in_place(node, inner, found),
            _ => self.dependencies(node, check, found),
        }
    }

    pub fn check_pair(&self, (node, unit): Pair, holds: &dyn Fn(Pair) -> bool) -> Verdict<'a> {
        let unit = &self.schema.units[unit];
        self.check(node, &unit.check, None, holds).map_err(|error| {
            error.map(|e| {
                e.note(format!(
                    "while checking {} against {}",
                    quoted(self.term(node)),
                    quoted(unit.label)
                ))
            })
        })
    }

    /// With a `share`, the node has only those triples.
    fn check(
        &self,
        node: Node,
        check: &'a Check<'a>,
        share: Option<&Share>,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        Ok(match check {
            Check::Unit(unit) if share.is_some() => {
                self.check(node, &self.schema.units[*unit].check, share, holds)?
            }
            Check::Unit(unit) => (!holds((node, *unit))).then_some(Failure::Unit((node, *unit))),
            Check::And(members) => members
                .iter()
                .find_map(|member| self.check(node, member, share, holds).transpose())
                .transpose()?,
            Check::Or(members) => {
                let failures = members
                    .iter()
                    .map(|member| self.check(node, member, share, holds).transpose());
                failures
                    .collect::<Option<Result<_>>>()
                    .transpose()?
                    .map(Failure::Alternatives)
            }
            Check::Not(inner, expression) => self
                .check(node, inner, share, holds)?
                .is_none()
                .then_some(Failure::Negation(expression)),
            Check::Node(test) => test
                .fault(&self.term(node))?
                .map(|fault| Failure::Node(test.constraint, fault)),
            Check::Shape(shape) => self.shape(node, shape, share, holds)?,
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
        share: Option<&Share>,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        let mut tally = Tally::new(shape);
        let mut fits = Vec::new();
        let mut fitting = Vec::new();
        for arc in &shape.arcs {
            let first = &shape.constraints[arc[0]];
            let Some(predicate) = self.predicate(first.predicate) else {
                continue;
            };
            for &value in self.values(node, first) {
                let link = Link {
                    predicate,
                    value,
                    is_inverse: first.node.inverse,
                };
                if share.is_some_and(|share| share.hidden.contains(&link)) {
                    continue;
                }
                let mut failure = None;
                fitting.clear();
                for &number in arc {
                    match self.value(node, &shape.constraints[number], value, holds)? {
                        None => fitting.push(number),
                        found => failure = failure.or(found),
                    }
                }
                match (&fitting[..], failure) {
                    ([], Some(failure)) if !shape.is_extra(first.predicate) => {
                        return Ok(Some(Failure::Value(first, value, Box::new(failure))));
                    }
                    ([], _) => (),
                    _ if shape.restrictions.is_empty() => tally.add(&fitting),
                    _ => fits.push((link, fitting.clone())),
                }
            }
        }
        if let Some(triple) = self.unlisted_triple(node, shape, share) {
            return Ok(Some(Failure::Closed(triple)));
        }
        let failure = match shape.restrictions.is_empty() {
            true => self.miscount(node, shape, tally)?,
            false => self.no_way_to_share(node, shape, Ways::new(shape, fits), share, holds)?,
        };
        Ok(failure.or_else(|| {
            shape
                .members
                .iter()
                .find_map(|member| self.act(&member.sem_acts, node, None))
        }))
    }

    fn miscount(&self, node: Node, shape: &'a CompiledShape<'a>, tally: Tally) -> Verdict<'a> {
        let Some(expression) = &shape.expression else {
            return Ok(None);
        };
        let classes = tally
            .classes
            .into_iter()
            .map(|(constraints, triples)| Class {
                constraints,
                triples,
            });
        let mut classes = Vec::from_iter(classes);
        classes.sort_by(|a, b| a.constraints.cmp(&b.constraints));
        let is_barred = |group: &Bag<'a>| {
            group.constraint.is_none() && self.act(&group.node.sem_acts, node, None).is_some()
        };
        let Some((part, counts)) = bag::mismatch(expression, tally.counts, &classes, &is_barred)?
        else {
            return Ok(None);
        };
        let action = self
            .act(&part.node.sem_acts, node, None)
            .filter(|_| is_barred(part));
        Ok(action.or(Some(Failure::Count(shape, part, counts))))
    }

    /// Fails unless some way fits both the counts and the restrictions. A restriction that fails tells more than a count.
    fn no_way_to_share(
        &self,
        node: Node,
        shape: &'a CompiledShape<'a>,
        mut ways: Ways,
        outer: Option<&Share>,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        let mut of_count = None;
        let mut of_restriction = None;
        loop {
            let mut tally = Tally::new(shape);
            for (_, constraints) in ways.current() {
                tally.add(constraints);
            }
            if let Some(failure) = self.miscount(node, shape, tally)? {
                of_count.get_or_insert(failure);
            } else if let Some(failure) =
                self.unmet_restriction(node, shape, &ways, outer, holds)?
            {
                of_restriction.get_or_insert(failure);
            } else {
                return Ok(None);
            }
            if !ways.advance()? {
                return Ok(of_restriction.or(of_count));
            }
        }
    }

    fn unmet_restriction(
        &self,
        node: Node,
        shape: &'a CompiledShape<'a>,
        ways: &Ways,
        outer: Option<&Share>,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        for restriction in &shape.restrictions {
            let mut share = Share {
                own: Vec::new(),
                hidden: outer.map(|outer| outer.hidden.clone()).unwrap_or_default(),
            };
            for (link, constraints) in ways.current() {
                if restriction.sees(constraints[0]) {
                    share.own.push(link);
                } else {
                    share.hidden.insert(link);
                }
            }
            if let Some(failure) = self.check(node, &restriction.check, Some(&share), holds)? {
                return Ok(Some(failure));
            }
        }
        Ok(None)
    }

    fn value(
        &self,
        node: Node,
        constraint: &'a Constraint<'a>,
        value: Id,
        holds: &dyn Fn(Pair) -> bool,
    ) -> Verdict<'a> {
        let failure = constraint.value.as_ref().map_or(Ok(None), |check| {
            self.check(Node::Known(value), check, None, holds)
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

    fn unlisted_triple(
        &self,
        node: Node,
        shape: &CompiledShape<'_>,
        share: Option<&Share>,
    ) -> Option<[Id; 3]> {
        let (Node::Known(id), true) = (node, shape.shape.closed) else {
            return None;
        };
        let outgoing = shape
            .arcs
            .iter()
            .map(|arc| &shape.constraints[arc[0]])
            .filter(|constraint| !constraint.node.inverse);
        let listed: Vec<_> = outgoing
            .filter_map(|constraint| self.predicate(constraint.predicate))
            .collect();
        if let Some(share) = share {
            let unlisted = share
                .own
                .iter()
                .find(|link| !link.is_inverse && !listed.contains(&link.predicate))?;
            return Some([id, unlisted.predicate, unlisted.value]);
        }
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
