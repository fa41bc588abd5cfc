//! The operators of the algebra that combine patterns.

use super::goal::{Branch, Goal, GoalKind, Operand, Output, Verdict};
use super::idioms;
use super::lowering::{Clause, Lowering, any_volatile, rename};
use super::scope::{Binding, Name, Scope, Surroundings};
use crate::algebra::{Expression, GraphPattern, View, selected_variables};
use crate::diagnostic::{Error, Result};
use oxigraph::model::Variable;
use std::collections::BTreeSet;

impl<'a> Lowering<'_, 'a> {
    /// Appends the goals of a pattern, and returns its variables.
    pub fn pattern(
        &mut self,
        pattern: &'a GraphPattern,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let start = goals.len();
        match pattern {
            GraphPattern::Bgp { patterns } => Ok(self.triples(patterns, around, goals)),
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                self.start(Clause::Pattern(pattern));
                self.path_pattern([subject, object], path, around, goals)
            }
            _ if let Some((view, inner)) = View::wrapping(pattern) => self.pattern(
                inner,
                Surroundings {
                    view,
                    graph: None,
                    ..around
                },
                goals,
            ),
            GraphPattern::Graph { name, inner } => {
                self.start(Clause::Pattern(pattern));
                self.graph(name, inner, around, goals)
            }
            GraphPattern::Service { .. } => Err(Error::internal("a `SERVICE` was not refused")),
            GraphPattern::Join { left, right } => {
                let mut scope = self.pattern(left, around, goals)?;
                let start = goals.len();
                let right = self.right_side(right, around, goals)?;
                self.join(&mut scope, right, start, goals);
                Ok(scope)
            }
            GraphPattern::Lateral { left, right } => {
                let mut scope = self.pattern(left, around, goals)?;
                let right = self.pattern(
                    right,
                    Surroundings {
                        outer: &around.passed_in(&scope),
                        ..around
                    },
                    goals,
                )?;
                scope.names.extend(right.names);
                Ok(Scope {
                    solution: None,
                    ..scope
                })
            }
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => {
                let scope = self.pattern(left, around, goals)?;
                self.optional(pattern, scope, right, expression.as_ref(), around, goals)
            }
            GraphPattern::Minus { left, right } => self.minus(pattern, left, right, around, goals),
            GraphPattern::Union { .. } => self.union(pattern, around, goals),
            GraphPattern::Filter { inner, expr } => {
                self.unbound_after
                    .extend(idioms::unbound_after(inner, expr));
                let mut scope = self.pattern(inner, around, goals)?;
                self.filter(
                    expr,
                    &idioms::differences(inner),
                    &mut scope,
                    around,
                    start,
                    goals,
                )
                .map(|()| scope)
            }
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => {
                let mut scope = self.pattern(inner, around, goals)?;
                self.start(Clause::Bind(variable, expression));
                let start = goals.len();
                let binding = self.bind(expression, &mut scope, around, goals)?;
                let bound = Scope {
                    names: [(variable.into(), binding)].into(),
                    solution: None,
                };
                scope
                    .names
                    .extend(self.correlate(bound, around, start, goals).names);
                Ok(scope)
            }
            GraphPattern::Project { inner, variables }
                if !matches!(**inner, GraphPattern::OrderBy { .. }) =>
            {
                let around = Surroundings {
                    outer: &around.outer.restricted_to(variables),
                    ..around
                };
                Ok(self.pattern(inner, around, goals)?.restricted_to(variables))
            }
            GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Slice { .. } => self.select(pattern, around, goals),
            GraphPattern::Group {
                inner,
                variables,
                aggregates,
            } => self.group(pattern, inner, variables, aggregates, around, goals),
            GraphPattern::Values {
                variables,
                bindings,
            } => {
                self.start(Clause::Pattern(pattern));
                Ok(self.values(variables, bindings, around, goals))
            }
        }
    }

    /// Goals run once for each solution of those before them. A side that makes random or new values
    /// must make them once for each of its own, so it becomes a table.
    fn right_side(
        &mut self,
        pattern: &'a GraphPattern,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let first_local = self.slots;
        let start = goals.len();
        let scope = self.pattern(pattern, around, goals)?;
        if !any_volatile(&goals[start..]) {
            return Ok(scope);
        }
        let inner = goals.split_off(start);
        Ok(self.tabulate(inner, &scope, Default::default(), first_local, goals))
    }

    fn optional(
        &mut self,
        pattern: &'a GraphPattern,
        mut scope: Scope<'a>,
        right: &'a GraphPattern,
        condition: Option<&'a Expression>,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let first_local = self.slots;
        let mut inner = Vec::new();
        let mut joined = scope.clone();
        let right = self.right_side(right, around, &mut inner)?;
        let is_open = |name: &&Name<'_>| {
            scope
                .names
                .get(*name)
                .is_none_or(|binding| !binding.is_certain)
        };
        let open: Vec<_> = right.names.keys().filter(is_open).copied().collect();
        self.join(&mut joined, right, 0, &mut inner);
        if let Some(condition) = condition {
            self.filter(condition, &[], &mut joined, around, 0, &mut inner)?;
        }

        self.start(Clause::Pattern(pattern));
        let is_bound = |variable: &Variable| {
            joined
                .names
                .get(&variable.into())
                .is_some_and(|binding| binding.is_certain)
        };
        if self
            .unbound_after
            .iter()
            .any(|&(optional, variable)| std::ptr::eq(optional, pattern) && is_bound(variable))
        {
            // The filter would drop every match, so the first settles a solution.
            goals.push(self.enclosing(GoalKind::Exists(inner, Verdict::Keep(false)), first_local));
            return Ok(Scope {
                solution: None,
                ..scope
            });
        }
        let outputs = open.iter().map(|name| joined.names[name].slot).collect();
        goals.push(self.enclosing(GoalKind::Optional(inner, outputs), first_local));
        for name in open {
            let slot = joined.names[&name].slot;
            // Without a match, a variable keeps what it had.
            let binding = match around.look_up(&scope, name) {
                Some(before) => self.merge([before.slot, slot], goals),
                None => Binding {
                    slot,
                    is_certain: false,
                },
            };
            scope.names.insert(name, binding);
        }
        Ok(Scope {
            solution: None,
            ..scope
        })
    }

    /// A solution goes if it agrees with one of `right`, on at least one variable that both have a value for.
    fn minus(
        &mut self,
        pattern: &'a GraphPattern,
        left: &'a GraphPattern,
        right: &'a GraphPattern,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let scope = self.pattern(left, around, goals)?;
        let first_local = self.slots;
        let mut inner = Vec::new();
        let right_scope = self.right_side(right, around, &mut inner)?;
        let mut shared: Vec<_> = right_scope
            .names
            .iter()
            .filter_map(|(name, &binding)| Some([*scope.names.get(name)?, binding]))
            .collect();
        // A variable that is passed in has left both scopes, but the two sides still share it.
        let in_left = selected_variables(left);
        for variable in selected_variables(right)
            .iter()
            .filter(|variable| in_left.contains(variable))
        {
            if let Some(outer) = around.certain_outer_binding(variable) {
                shared.push([outer, outer]);
            }
        }

        self.start(Clause::Pattern(pattern));
        if !shared
            .iter()
            .any(|pair| pair.iter().all(|binding| binding.is_certain))
        {
            inner.push(self.any_pair_is_bound(&shared)?);
        }
        self.join(&mut scope.clone(), right_scope, 0, &mut inner);
        if !shared.is_empty() {
            goals.push(self.enclosing(GoalKind::Exists(inner, Verdict::Keep(false)), first_local));
        }
        Ok(scope)
    }

    fn union(
        &mut self,
        pattern: &'a GraphPattern,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let first_local = self.slots;
        let mut pending = vec![pattern];
        let mut branches = Vec::new();
        let mut scopes = Vec::new();
        while let Some(next) = pending.pop() {
            if let GraphPattern::Union { left, right } = next {
                pending.extend([&**right, left]);
            } else {
                let mut goals = Vec::new();
                scopes.push(self.pattern(next, around, &mut goals)?);
                branches.push(Branch {
                    goals,
                    results: Vec::new(),
                });
            }
        }

        let mut scope = Scope::default();
        for name in scopes
            .iter()
            .flat_map(|scope| scope.names.keys().copied())
            .collect::<BTreeSet<_>>()
        {
            let is_certain = scopes.iter().all(|scope| {
                scope
                    .names
                    .get(&name)
                    .is_some_and(|binding| binding.is_certain)
            });
            scope.names.insert(
                name,
                Binding {
                    slot: self.slot(),
                    is_certain,
                },
            );
        }
        for (branch, branch_scope) in branches.iter_mut().zip(&scopes) {
            // A variable that is certain in all branches has one slot in all, so that they can look it up.
            let certain = scope.names.iter().filter(|(_, common)| common.is_certain);
            let renamed: Vec<_> = certain
                .map(|(name, common)| (branch_scope.names[name].slot, common.slot))
                .collect();
            rename(&mut branch.goals, &renamed);
            let result = |(&name, common): (&Name<'a>, &Binding)| match common.is_certain {
                true => Operand::Slot(common.slot),
                false => around.operand(branch_scope, name),
            };
            branch.results = scope.names.iter().map(result).collect();
        }
        self.start(Clause::Pattern(pattern));
        let slots = scope.names.values().map(|binding| binding.slot).collect();
        goals.push(self.union_goal(branches, slots, around, first_local));
        Ok(scope)
    }

    /// Makes a variable certain, by dropping the solutions in which it is unbound. Its goals start at `start`.
    pub fn require(
        &mut self,
        binding: &mut Binding,
        start: usize,
        goals: &mut Vec<Goal>,
    ) -> Result<()> {
        let mut outputs = goals[start..]
            .iter_mut()
            .rev()
            .flat_map(|goal| match &mut goal.kind {
                GoalKind::Bind(_, output) => std::slice::from_mut(output),
                GoalKind::Table(_, outputs) => outputs,
                _ => &mut [],
            });
        match outputs.find(|output| output.slot == binding.slot) {
            Some(output) => output.is_required = true,
            None => {
                let copy = self.copy_of(binding.slot)?;
                let slot = self.slot();
                goals.push(self.goal(
                    GoalKind::Bind(
                        copy,
                        Output {
                            slot,
                            is_required: true,
                        },
                    ),
                    vec![binding.slot],
                ));
                binding.slot = slot;
            }
        }
        binding.is_certain = true;
        Ok(())
    }
}
