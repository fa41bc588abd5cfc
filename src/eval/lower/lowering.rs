//! The state of lowering, and the joining of scopes.

use super::goal::{Goal, GoalKind, Slot};
use super::scope::{Binding, Scope, Surroundings};
use super::visit;
use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, NamedNodePattern, TriplePattern, View,
};
use crate::diagnostic::Result;
use crate::graph::Dictionary;
use crate::switches::Optimizations;
use crate::value::{Formula, Functions, Input};
use oxigraph::model::Variable;
use oxiri::Iri;

/// The part of the algebra that some goals come from.
#[derive(Clone, Copy)]
pub enum Clause<'a> {
    Triple(&'a TriplePattern, View),
    /// A triple pattern inside a `GRAPH` with this name.
    Quad(&'a TriplePattern, &'a NamedNodePattern),
    Filter(&'a Expression),
    Bind(&'a Variable, &'a Expression),
    Pattern(&'a GraphPattern),
}

pub struct Lowering<'l, 'a> {
    pub terms: &'l mut Dictionary,
    pub functions: &'l Functions,
    pub base: Option<&'a Iri<String>>,
    pub optimizations: Optimizations,
    /// Whether each computation keeps its [source](super::Computation::source).
    pub keeps_sources: bool,
    /// The number of slots so far. Those of an enclosed pattern are above all that it takes from outside.
    pub slots: usize,
    pub origins: Vec<Clause<'a>>,
    /// `OPTIONAL`s, each with a variable that a later filter needs unbound.
    pub unbound_after: Vec<(&'a GraphPattern, &'a Variable)>,
}

impl<'l, 'a> Lowering<'l, 'a> {
    pub fn new(
        terms: &'l mut Dictionary,
        functions: &'l Functions,
        base: Option<&'a Iri<String>>,
        optimizations: Optimizations,
    ) -> Self {
        Self {
            terms,
            functions,
            base,
            optimizations,
            keeps_sources: false,
            slots: 0,
            origins: Vec::new(),
            unbound_after: Vec::new(),
        }
    }

    pub fn formula<'e>(&self, expression: &'e Expression) -> Result<(Formula, Vec<Input<'e>>)> {
        Formula::compile_with(expression, self.base, self.functions, self.optimizations)
    }

    /// A copy of an expression in which each of its inputs is a variable, named by its position.
    pub fn source(&self, expression: &Expression, inputs: &[Input<'_>]) -> Option<Box<Expression>> {
        if !self.keeps_sources {
            return None;
        }
        let name = |input: Input<'_>| {
            let position = inputs.iter().position(|other| *other == input);
            Variable::new_unchecked(format!("v{}", position.unwrap_or_default()))
        };
        let mut source = expression.clone();
        source.rewrite(&mut |part| match part {
            Expression::Variable(variable) | Expression::Bound(variable) => {
                *variable = name(Input::Variable(variable));
            }
            Expression::Exists(pattern) => *part = name(Input::Exists(pattern)).into(),
            _ => {}
        });
        Some(Box::new(source))
    }

    pub fn slot(&mut self) -> Slot {
        self.slots += 1;
        self.slots - 1
    }

    /// The goals made from now on come from this.
    pub fn start(&mut self, origin: Clause<'a>) {
        self.origins.push(origin);
    }

    pub fn goal(&self, kind: GoalKind, needs: Vec<Slot>) -> Goal {
        Goal {
            kind,
            needs,
            is_volatile: false,
            origin: self.origins.len().saturating_sub(1),
        }
    }

    /// A goal that holds others, whose own slots start at `first_local`. It needs all lower ones that they mention.
    pub fn enclosing(&self, mut kind: GoalKind, first_local: Slot) -> Goal {
        let mut needs = Vec::new();
        visit::kind(&mut kind, &mut |&mut slot| {
            if slot < first_local {
                needs.push(slot);
            }
        });
        needs.sort_unstable();
        needs.dedup();
        let is_volatile = match &kind {
            GoalKind::Exists(goals, _) | GoalKind::Optional(goals, _) => any_volatile(goals),
            GoalKind::Union(branches, _) => {
                branches.iter().any(|branch| any_volatile(&branch.goals))
            }
            GoalKind::Table(table, _) => any_volatile(table.goals()),
            _ => false,
        };
        Goal {
            is_volatile,
            ..self.goal(kind, needs)
        }
    }

    /// Joins `right`, whose goals are those from `start` on, into `left`.
    pub fn join(
        &mut self,
        left: &mut Scope<'a>,
        right: Scope<'a>,
        start: usize,
        goals: &mut Vec<Goal>,
    ) {
        let mut renamed = Vec::new();
        for (name, new) in right.names {
            let binding = left
                .names
                .get(&name)
                .map_or(new, |&kept| self.unify(kept, new, &mut renamed, goals));
            left.names.insert(name, binding);
        }
        left.solution = None;
        rename(&mut goals[start..], &renamed);
    }

    /// Makes the variables that the goals from `start` on have just bound agree with those passed in.
    pub fn correlate(
        &mut self,
        mut scope: Scope<'a>,
        around: Surroundings<'_, 'a>,
        start: usize,
        goals: &mut Vec<Goal>,
    ) -> Scope<'a> {
        let mut renamed = Vec::new();
        scope.names.retain(|name, binding| {
            let Some(&outer) = around.outer.names.get(name) else {
                return true;
            };
            *binding = self.unify(outer, *binding, &mut renamed, goals);
            !outer.is_certain
        });
        rename(&mut goals[start..], &renamed);
        scope
    }

    /// Two certain variables simply share a slot, so that either goal can look up what the other found.
    fn unify(
        &mut self,
        kept: Binding,
        new: Binding,
        renamed: &mut Vec<(Slot, Slot)>,
        goals: &mut Vec<Goal>,
    ) -> Binding {
        let (maybe, certain) = match (kept.is_certain, new.is_certain) {
            (true, true) => {
                renamed.push((new.slot, kept.slot));
                return kept;
            }
            (false, false) => return self.merge([kept.slot, new.slot], goals),
            (true, false) => (new, kept),
            (false, true) => (kept, new),
        };
        goals.push(self.goal(
            GoalKind::Compatible(maybe.slot, certain.slot),
            vec![maybe.slot, certain.slot],
        ));
        certain
    }

    pub fn merge(&mut self, sides: [Slot; 2], goals: &mut Vec<Goal>) -> Binding {
        let slot = self.slot();
        goals.push(self.goal(GoalKind::Merge(sides, slot), sides.into()));
        Binding {
            slot,
            is_certain: false,
        }
    }
}

pub fn any_volatile(goals: &[Goal]) -> bool {
    goals.iter().any(|goal| goal.is_volatile)
}

/// Each pair is an old slot and the one that takes its place.
pub fn rename(goals: &mut [Goal], renamed: &[(Slot, Slot)]) {
    if !renamed.is_empty() {
        visit::goals(goals, &mut |slot| {
            if let Some(&(_, new)) = renamed.iter().find(|(old, _)| old == slot) {
                *slot = new;
            }
        });
    }
}
