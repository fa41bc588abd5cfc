//! Filters and assignments.

use super::bound::{BoundCompiler, Bounds};
use super::comparison::normal_form;
use super::goal::{
    Computation, Goal, GoalKind, Operand, Output, Shortcut, Slot, Verdict, slots_of,
};
use super::hoist::{reads_one_variable, variable_of};
use super::idioms::Assignment;
use super::lowering::{Clause, Lowering};
use super::scope::{Binding, Scope, Surroundings};
use crate::algebra::{Expression, ExpressionExt, Function, GraphPattern, balanced, not};
use crate::diagnostic::Result;
use crate::graph::Kind;
use crate::value::{Formula, Input};
use hashbrown::HashMap;
use oxigraph::model::{Literal, NamedNode, Variable};
use std::borrow::Cow;

/// A conjunction with more operators than this stays one test, since ordering goals takes quadratic time.
const LONGEST_SPLIT: usize = 64;
/// The depth of an expression that fits on the stack of any thread.
const SHALLOW: usize = 32;

impl<'a> Lowering<'_, 'a> {
    /// Appends the tests of a filter on the goals from `start` on. Each side of `&&` is one, to be made as early as it can.
    pub fn filter(
        &mut self,
        expression: &'a Expression,
        differences: &[Assignment<'a>],
        scope: &mut Scope<'a>,
        around: Surroundings<'_, 'a>,
        start: usize,
        goals: &mut Vec<Goal>,
    ) -> Result<()> {
        self.start(Clause::Filter(expression));
        let mut pending = vec![expression];
        while let Some(test) = pending.pop() {
            match (test, test.operands().as_slice()) {
                (Expression::And(left, right), _) if test.walk().nth(LONGEST_SPLIT).is_none() => {
                    pending.extend([&**right, left]);
                }
                (Expression::Exists(pattern), _) => {
                    goals.push(self.exists(pattern, Verdict::Keep(true), scope, around)?);
                }
                (Expression::Not(_), [Expression::Exists(pattern)]) => {
                    goals.push(self.exists(pattern, Verdict::Keep(false), scope, around)?);
                }
                (Expression::Bound(variable), _)
                    if let Some(binding) = scope.names.get_mut(&variable.into()) =>
                {
                    if !binding.is_certain {
                        self.require(binding, start, goals)?;
                    }
                }
                _ => {
                    let mut computation = self.computation(test, scope, around, goals)?;
                    let (bounds, more) = self.bounds(test, differences, around)?.unzip();
                    computation.bounds = bounds.map(Box::new);
                    computation.inputs.extend(
                        more.into_iter()
                            .flatten()
                            .map(|input| around.operand(scope, input)),
                    );
                    if let Some(by_slots) = with_slots_for_names(test, scope, around) {
                        computation.hoisted = self.hoisted(by_slots)?.map(Box::new);
                    }
                    let needs = slots_of(computation.inputs.iter().copied());
                    goals.push(Goal {
                        is_volatile: test.is_volatile(),
                        ..self.goal(GoalKind::Test(computation), needs)
                    });
                }
            }
        }
        Ok(())
    }

    /// Appends the goal that puts the value of an expression in a new slot.
    pub fn bind(
        &mut self,
        expression: &'a Expression,
        scope: &mut Scope<'a>,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Binding> {
        let is_certain = match expression {
            Expression::Variable(variable) => around
                .look_up(scope, variable)
                .is_some_and(|binding| binding.is_certain),
            _ => matches!(
                expression,
                Expression::NamedNode(_) | Expression::Literal(_)
            ),
        };
        let computation = self.computation(expression, scope, around, goals)?;
        let slot = self.slot();
        let needs = slots_of(computation.inputs.iter().copied());
        let kind = GoalKind::Bind(
            computation,
            Output {
                slot,
                is_required: is_certain,
            },
        );
        goals.push(Goal {
            is_volatile: expression.is_volatile(),
            ..self.goal(kind, needs)
        });
        Ok(Binding { slot, is_certain })
    }

    /// Like [`bind`](Self::bind), but a variable needs no goal.
    pub fn operand_for(
        &mut self,
        expression: &'a Expression,
        scope: &mut Scope<'a>,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Operand> {
        match self.plain_operand(expression, scope, around) {
            Some(operand) => Ok(operand),
            None => Ok(Operand::Slot(
                self.bind(expression, scope, around, goals)?.slot,
            )),
        }
    }

    fn plain_operand(
        &mut self,
        expression: &'a Expression,
        scope: &Scope<'a>,
        around: Surroundings<'_, 'a>,
    ) -> Option<Operand> {
        match expression {
            Expression::Variable(variable) => Some(around.operand(scope, variable)),
            Expression::NamedNode(iri) => Some(Operand::Constant(self.terms.insert(iri))),
            Expression::Literal(literal) => Some(Operand::Constant(self.terms.insert(literal))),
            _ => None,
        }
    }

    fn exists(
        &mut self,
        pattern: &'a GraphPattern,
        verdict: Verdict,
        scope: &Scope<'a>,
        around: Surroundings<'_, 'a>,
    ) -> Result<Goal> {
        let origin = self.origins.last().copied();
        let mut inner = Vec::new();
        let first_local = if let Verdict::Into(slot) = verdict {
            slot
        } else {
            self.slots
        };
        self.pattern(
            pattern,
            Surroundings {
                outer: &around.passed_in(scope),
                ..around
            },
            &mut inner,
        )?;
        self.origins.extend(origin);
        Ok(self.enclosing(GoalKind::Exists(inner, verdict), first_local))
    }

    /// Also appends the goals that make its inputs.
    fn computation(
        &mut self,
        expression: &'a Expression,
        scope: &mut Scope<'a>,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Computation> {
        let (formula, wanted) = self.formula(expression)?;
        let source = self.source(expression, &wanted);
        let mut inputs = Vec::with_capacity(wanted.len());
        for input in wanted {
            inputs.push(match input {
                Input::Variable(variable) => around.operand(scope, variable),
                Input::Solution => Operand::Slot(self.solution(scope, goals)?),
                Input::Exists(pattern) => {
                    let slot = self.slot();
                    goals.push(self.exists(pattern, Verdict::Into(slot), scope, around)?);
                    Operand::Slot(slot)
                }
            });
        }
        Ok(Computation {
            formula,
            source,
            inputs,
            shortcut: self.shortcut(expression, scope, around),
            is_deep: expression.depth() > SHALLOW,
            is_volatile: expression.is_volatile(),
            bounds: None,
            hoisted: None,
        })
    }

    /// Also gives the variables that it reads beyond those of the test, if it compares one of the `differences`.
    fn bounds(
        &self,
        test: &Expression,
        differences: &[Assignment<'a>],
        around: Surroundings<'_, 'a>,
    ) -> Result<Option<(Bounds, Vec<&'a Variable>)>> {
        if !can_be_taken_apart(test) {
            return Ok(None);
        }
        let mut spelled_out = Cow::Borrowed(test);
        let mut more = Vec::new();
        for &(variable, value) in differences.iter().filter(|_| reads_one_variable(test)) {
            let is_short = [&*spelled_out, value]
                .iter()
                .all(|operand| operand.walk().nth(SHALLOW / 2).is_none());
            let is_read = spelled_out.variables().any(|read| read == variable);
            if is_short && is_read && !around.outer.names.contains_key(&variable.into()) {
                spelled_out.to_mut().rewrite(&mut |part| {
                    if matches!(part, Expression::Variable(read) if read == variable) {
                        *part = value.clone();
                    }
                });
                more.extend(value.variables());
            }
        }
        let alternatives = normal_form(&spelled_out);
        if alternatives.iter().flatten().all(Vec::is_empty) {
            return Ok(None);
        }
        let (_, mut inputs) = Formula::compile(test, self.base, self.functions)?;
        inputs.extend(more.iter().copied().map(Input::Variable));
        let compiler = BoundCompiler {
            inputs: &inputs,
            base: self.base,
            functions: self.functions,
        };
        let bounds = Bounds {
            alternatives: compiler.alternatives(&alternatives)?,
            is_assigned: !more.is_empty(),
        };
        Ok(Some((bounds, more)))
    }

    fn shortcut(
        &mut self,
        expression: &'a Expression,
        scope: &Scope<'a>,
        around: Surroundings<'_, 'a>,
    ) -> Option<Shortcut> {
        let (core, wanted) = match expression {
            Expression::Not(inner) => (&**inner, false),
            _ => (expression, true),
        };
        let mut operand = |expression| self.plain_operand(expression, scope, around);
        let kind = match core {
            Expression::SameTerm(a, b) => {
                return Some(Shortcut::SameTerm([operand(a)?, operand(b)?], wanted));
            }
            Expression::Equal(a, b) => {
                return Some(Shortcut::Equal([operand(a)?, operand(b)?], wanted));
            }
            Expression::FunctionCall(Function::IsIri, _) => Kind::Iri,
            Expression::FunctionCall(Function::IsBlank, _) => Kind::BlankNode,
            Expression::FunctionCall(Function::IsLiteral, _) => Kind::Literal,
            Expression::FunctionCall(Function::IsTriple, _) => Kind::Triple,
            _ => return operand(expression).map(Shortcut::Copy),
        };
        Some(Shortcut::IsKind(
            operand(core.operands().first()?)?,
            kind,
            wanted,
        ))
    }

    fn solution(&mut self, scope: &mut Scope<'a>, goals: &mut Vec<Goal>) -> Result<Slot> {
        if let Some(slot) = scope.solution {
            return Ok(slot);
        }
        let new_node =
            self.compile_internal(&Expression::FunctionCall(Function::BNode, Vec::new()))?;
        let slot = self.slot();
        let kind = GoalKind::Bind(
            new_node,
            Output {
                slot,
                is_required: true,
            },
        );
        goals.push(Goal {
            is_volatile: true,
            ..self.goal(kind, Vec::new())
        });
        Ok(*scope.solution.insert(slot))
    }

    pub fn copy_of(&self, slot: Slot) -> Result<Computation> {
        Ok(Computation {
            shortcut: Some(Shortcut::Copy(Operand::Slot(slot))),
            ..self.compile_internal(&variable_of(slot).into())?
        })
    }

    /// The test that, in at least one pair, both have a value.
    pub fn any_pair_is_bound(&self, pairs: &[[Binding; 2]]) -> Result<Goal> {
        let is_bound = |binding: Binding| Box::new(Expression::Bound(variable_of(binding.slot)));
        let both = pairs
            .iter()
            .map(|&[left, right]| Expression::And(is_bound(left), is_bound(right)));
        let any = balanced(both.collect(), |left, right| {
            Expression::Or(Box::new(left), Box::new(right))
        });
        let test = self.compile_internal(&any.unwrap_or(Literal::from(false).into()))?;
        let needs = slots_of(test.inputs.iter().copied());
        Ok(self.goal(GoalKind::Test(test), needs))
    }

    /// The test that a slot holds none of some IRIs.
    pub fn is_none_of(&self, slot: Slot, excluded: &[NamedNode]) -> Result<Goal> {
        let excluded = excluded.iter().cloned().map(Expression::from).collect();
        let test = self.compile_internal(&not(Expression::In(
            Box::new(variable_of(slot).into()),
            excluded,
        )))?;
        Ok(self.goal(GoalKind::Test(test), vec![slot]))
    }
}

fn can_be_taken_apart(test: &Expression) -> bool {
    test.depth() <= SHALLOW
        && test.walk().nth(LONGEST_SPLIT).is_none()
        && !test.is_volatile()
        && !test.has_exists()
}

/// A copy of a test whose parts may be hoisted, with each variable named by its slot.
fn with_slots_for_names<'a>(
    test: &'a Expression,
    scope: &Scope<'a>,
    around: Surroundings<'_, 'a>,
) -> Option<Expression> {
    if test.calls().next().is_none() || reads_one_variable(test) || !can_be_taken_apart(test) {
        return None;
    }
    let slot_of = |variable| Some((variable, around.operand(scope, variable).slot()?));
    let slots: HashMap<_, _> = test.variables().map(slot_of).collect::<Option<_>>()?;
    let mut copy = test.clone();
    copy.rewrite(&mut |part| {
        if let Expression::Variable(variable) | Expression::Bound(variable) = part {
            *variable = variable_of(slots[&*variable]);
        }
    });
    Some(copy)
}
