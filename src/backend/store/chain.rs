//! Goals as a chain of `LATERAL` joins, each of which is a loop of index lookups in Oxigraph.
//!
//! A slot is a variable. Since no goal has a scope of its own, Oxigraph's reading of scopes plays no part.

use super::dataset::Dataset;
use super::functions::{Registry, UNBOUND};
use super::order;
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, TermPattern,
    TriplePattern, View, balanced, call, if_else, in_named_graph, not,
};
use crate::diagnostic::{Error, Result};
use crate::dialect::union;
use crate::eval::{Branch, Computation, Goal, GoalKind, Operand, Output, Shortcut, Slot, Verdict};
use crate::graph::{Dictionary, Id};
use hashbrown::HashSet;
use oxigraph::model::{Literal, NamedNode, Quad, Term, Variable};

/// Matches counted of a pattern, to choose where a join starts.
const COUNTED: usize = 2000;
/// A pattern with fewer matches is read whole to narrow the delta.
const FEW: usize = 200;

pub struct Builder<'a> {
    pub dataset: Dataset<'a>,
    pub terms: &'a Dictionary,
    pub functions: Registry,
    /// The number of slots, with those made here.
    pub slots: usize,
}

/// A pattern so far.
#[derive(Default)]
pub struct Chain {
    pub pattern: GraphPattern,
    pub filled: HashSet<Slot>,
    /// Inside `EXISTS`, an error loses no solution.
    pub is_inside_exists: bool,
}

impl Chain {
    /// An empty chain that runs for each solution of this one.
    fn nested(&self) -> Self {
        Self {
            pattern: GraphPattern::default(),
            filled: self.filled.clone(),
            is_inside_exists: self.is_inside_exists,
        }
    }

    pub fn apply(&mut self, operator: impl FnOnce(GraphPattern) -> GraphPattern) {
        self.pattern = operator(std::mem::take(&mut self.pattern));
    }

    pub fn join(&mut self, right: GraphPattern) {
        // Oxigraph takes a left join with `{ }` for a loop only to the right of `LATERAL`.
        let stands_alone =
            self.pattern.is_unit() && !matches!(right, GraphPattern::LeftJoin { .. });
        self.apply(|left| {
            if stands_alone {
                right
            } else {
                GraphPattern::Lateral {
                    left: left.into(),
                    right: right.into(),
                }
            }
        });
    }

    pub fn filter(&mut self, test: Expression) {
        self.apply(|pattern| pattern.filter(test));
    }

    /// Fills a slot or, if that has a value, compares the two.
    pub fn assign(&mut self, slot: Slot, value: Expression) {
        if self.filled.insert(slot) {
            self.apply(|pattern| pattern.extend(variable(slot), value));
        } else {
            self.filter(same_term(variable(slot).into(), value));
        }
    }
}

impl Builder<'_> {
    pub fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        self.slots - 1
    }

    pub fn chain(&mut self, goals: &[Goal], mut chain: Chain) -> Result<Chain> {
        for segment in goals.chunk_by(|a, b| !a.is_volatile && !b.is_volatile) {
            let mut pending: Vec<_> = segment.iter().collect();
            while !pending.is_empty() {
                let next = order::next(&pending, &chain.filled, |goal| self.count(goal));
                let goal = pending.remove(
                    next.ok_or_else(|| Error::internal("a goal needs a slot that none fills"))?,
                );
                self.append(goal, goals, &mut chain)?;
                chain.filled.extend(goal.binds());
            }
        }
        Ok(chain)
    }

    pub fn has_no_match(&self, goal: &Goal) -> bool {
        let GoalKind::Match(operands, view) = goal.kind else {
            return false;
        };
        self.triple(operands).is_ok_and(|triple| match view {
            View::Delta => !self.dataset.delta.may_match(&triple),
            _ => self.dataset.sample(&triple, view, 1).is_empty(),
        })
    }

    fn count(&self, goal: &Goal) -> usize {
        match goal.kind {
            GoalKind::Match(operands, view) => self.triple(operands).map_or(0, |triple| {
                self.dataset.sample(&triple, view, COUNTED).len()
            }),
            _ => usize::MAX,
        }
    }

    /// All the terms that a slot of the delta can have, if another pattern with few matches has that slot.
    fn allowed(&self, operand: Operand, goals: &[Goal]) -> Option<Vec<Term>> {
        goals.iter().find_map(|goal| {
            let GoalKind::Match(operands @ [_, Operand::Constant(_), _], view) = goal.kind else {
                return None;
            };
            let position = operands.iter().position(|candidate| {
                *candidate == operand && candidate.slot().is_some() && view != View::Delta
            })?;
            let quads = self.dataset.sample(&self.triple(operands).ok()?, view, FEW);
            let term = |quad: Quad| {
                if position == 0 {
                    quad.subject.into()
                } else {
                    quad.object
                }
            };
            (quads.len() < FEW)
                .then(|| quads.into_iter().map(|quad| quad.ok().map(term)).collect())?
        })
    }

    /// Oxigraph cannot look anything up in a service, so the answer is narrowed here.
    fn delta(&mut self, operands: [Operand; 3], goals: &[Goal]) -> Result<GraphPattern> {
        let terms = operands.map(|operand| self.allowed(operand, goals));
        let allowed = terms
            .each_ref()
            .map(|terms| Some(terms.as_ref()?.iter().map(Term::as_ref).collect()));
        let triple = self.triple(operands)?;
        let name = self
            .functions
            .service(self.dataset.delta.solutions(&triple, &allowed))
            .into();
        Ok(GraphPattern::Service {
            name,
            inner: View::All.read(vec![triple]).into(),
            silent: false,
        })
    }

    /// `goals` are those that it is joined with.
    fn append(&mut self, goal: &Goal, goals: &[Goal], chain: &mut Chain) -> Result<()> {
        match &goal.kind {
            GoalKind::Match(operands, View::Delta) => chain.join(self.delta(*operands, goals)?),
            GoalKind::Match(operands, view) => {
                chain.join(self.dataset.read(&self.triple(*operands)?, *view));
            }
            GoalKind::Path(ends, path, view) => chain.join(self.path(*ends, path, *view)?),
            &GoalKind::Quad([triple @ .., graph]) => {
                let triple = self.triple(triple)?;
                chain.join(match triple.is_possible() {
                    true => self.in_graph(graph, View::All.read(vec![triple]))?,
                    false => union(&triple, []),
                });
            }
            GoalKind::PathInGraph([ends @ .., graph], path) => {
                chain.join(self.in_graph(*graph, GraphPattern::default())?);
                let mut pattern = self.path(*ends, path, View::All)?;
                let name = self.name(*graph)?;
                pattern.rewrite(&mut |part| {
                    let is_path = matches!(part, GraphPattern::Path { .. });
                    if is_path {
                        part.apply(|path| in_named_graph(&name, path));
                    } else if let GraphPattern::Project { variables, .. } = part {
                        variables.extend(graph.slot().map(variable));
                    }
                    !is_path
                });
                chain.join(pattern);
            }
            &GoalKind::GraphName(graph) => {
                chain.join(self.in_graph(graph, GraphPattern::default())?);
            }
            GoalKind::Triple(slot, parts) => self.triple_term(*slot, *parts, chain),
            GoalKind::Test(test) => {
                let truth = Expression::FunctionCall(
                    self.functions.truth(test.formula.clone()),
                    self.arguments(&test.inputs),
                );
                chain.filter(Expression::Coalesce(vec![
                    truth,
                    self.functions.failure(!chain.is_inside_exists),
                ]));
            }
            GoalKind::Bind(value, output) => self.bind(value, *output, chain),
            GoalKind::Compatible(maybe, certain) => chain.filter(agree([*maybe, *certain])),
            GoalKind::Merge(sides, slot) => {
                chain.filter(agree(*sides));
                chain.assign(
                    *slot,
                    Expression::Coalesce(sides.map(|side| variable(side).into()).into()),
                );
            }
            GoalKind::Exists(goals, verdict) => {
                let exists = Expression::Exists(
                    self.chain(
                        goals,
                        Chain {
                            is_inside_exists: true,
                            ..chain.nested()
                        },
                    )?
                    .pattern
                    .into(),
                );
                match *verdict {
                    Verdict::Keep(answer) => {
                        chain.filter(if answer { exists } else { not(exists) });
                    }
                    Verdict::Into(slot) => chain.assign(slot, exists),
                }
            }
            GoalKind::Optional(goals, _) => {
                let right = self.chain(goals, chain.nested())?.pattern.into();
                chain.join(GraphPattern::LeftJoin {
                    left: Box::default(),
                    right,
                    expression: None,
                });
            }
            GoalKind::Union(branches, slots) => {
                let branches = branches
                    .iter()
                    .map(|branch| self.branch(branch, slots, chain))
                    .collect::<Result<_>>()?;
                let union = balanced(branches, |left, right| GraphPattern::Union {
                    left: left.into(),
                    right: right.into(),
                });
                chain.join(union.ok_or_else(|| Error::internal("a union has no branch"))?);
            }
            GoalKind::Table(table, outputs) => self.table(table, outputs, &goal.needs, chain)?,
        }
        Ok(())
    }

    fn branch(&mut self, branch: &Branch, slots: &[Slot], outer: &Chain) -> Result<GraphPattern> {
        let mut chain = self.chain(&branch.goals, outer.nested())?;
        for (&result, &slot) in branch.results.iter().zip(slots) {
            if result != Operand::Slot(slot) && result != Operand::UNBOUND {
                chain.assign(slot, self.expression(result));
            }
        }
        Ok(chain.pattern)
    }

    /// By functions, since Oxigraph fails on a triple term pattern whose subject is bound to a literal.
    fn triple_term(&mut self, slot: Slot, parts: [Operand; 3], chain: &mut Chain) {
        if !chain.filled.contains(&slot) {
            chain.assign(
                slot,
                call(Function::Triple, parts.map(|part| self.expression(part))),
            );
            return chain.filter(Expression::Bound(variable(slot)));
        }
        chain.filter(call(Function::IsTriple, [variable(slot).into()]));
        for (part, function) in
            parts
                .into_iter()
                .zip([Function::Subject, Function::Predicate, Function::Object])
        {
            let value = call(function, [variable(slot).into()]);
            match part {
                Operand::Slot(slot) => chain.assign(slot, value),
                Operand::Constant(_) => chain.filter(same_term(self.expression(part), value)),
            }
        }
    }

    fn bind(&mut self, value: &Computation, output: Output, chain: &mut Chain) {
        if let Some(Shortcut::Copy(operand)) = value.shortcut {
            chain.assign(output.slot, self.expression(operand));
            if output.is_required {
                chain.filter(Expression::Bound(variable(output.slot)));
            }
        } else {
            let function = self.functions.value(value.formula.clone());
            let result = self.new_slot();
            chain.assign(
                result,
                Expression::FunctionCall(function, self.arguments(&value.inputs)),
            );
            self.deliver(result, output, chain);
        }
    }

    /// Moves a result, which is unbound after an error, to its output.
    pub fn deliver(&mut self, result: Slot, output: Output, chain: &mut Chain) {
        let is_kept_without = Literal::from(!output.is_required).into();
        let failure = self
            .functions
            .failure(output.is_required && !chain.is_inside_exists);
        chain.filter(if_else(
            Expression::Bound(variable(result)),
            Literal::from(true).into(),
            Expression::Or(failure.into(), Box::new(is_kept_without)),
        ));
        chain.assign(output.slot, variable(result).into());
    }

    pub fn arguments(&self, operands: &[Operand]) -> Vec<Expression> {
        let argument = |&operand| {
            Expression::Coalesce(vec![self.expression(operand), UNBOUND.into_owned().into()])
        };
        operands.iter().map(argument).collect()
    }

    pub fn expression(&self, operand: Operand) -> Expression {
        match self.term(operand) {
            TermPattern::Variable(variable) => variable.into(),
            TermPattern::NamedNode(iri) => iri.into(),
            TermPattern::Literal(literal) => literal.into(),
            // No constant operand is one of these.
            TermPattern::BlankNode(_) | TermPattern::Triple(_) => Expression::Coalesce(Vec::new()),
        }
    }

    pub fn term(&self, operand: Operand) -> TermPattern {
        match operand {
            Operand::Slot(slot) => variable(slot).into(),
            Operand::UNBOUND => Variable::new_unchecked("unbound").into(),
            Operand::Constant(id) => self.terms.term(id).into(),
        }
    }

    pub fn iri(&self, id: Id) -> Result<NamedNode> {
        self.terms
            .term(id)
            .try_into()
            .map_err(|_| Error::internal("a predicate is not an IRI"))
    }

    /// A predicate, or the name of a graph.
    fn name(&self, operand: Operand) -> Result<NamedNodePattern> {
        Ok(match operand {
            Operand::Slot(slot) => variable(slot).into(),
            Operand::Constant(id) => self.iri(id)?.into(),
        })
    }

    fn in_graph(&self, graph: Operand, pattern: GraphPattern) -> Result<GraphPattern> {
        Ok(in_named_graph(&self.name(graph)?, pattern))
    }

    fn triple(&self, [subject, predicate, object]: [Operand; 3]) -> Result<TriplePattern> {
        let predicate = self.name(predicate)?;
        Ok(TriplePattern {
            subject: self.term(subject),
            predicate,
            object: self.term(object),
        })
    }
}

pub fn variable(slot: Slot) -> Variable {
    Variable::new_unchecked(slot.to_string())
}

fn same_term(left: Expression, right: Expression) -> Expression {
    Expression::SameTerm(left.into(), right.into())
}

/// True unless both have values, and different ones.
fn agree([left, right]: [Slot; 2]) -> Expression {
    Expression::Coalesce(vec![
        same_term(variable(left).into(), variable(right).into()),
        Literal::from(true).into(),
    ])
}
