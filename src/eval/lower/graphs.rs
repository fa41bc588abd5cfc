//! `GRAPH`, whose pattern is solved in each named graph by itself.

use super::goal::{Branch, Goal, GoalKind, Operand, Slot};
use super::lowering::{Lowering, any_volatile};
use super::scope::{ActiveGraph, Binding, Scope, Surroundings};
use crate::algebra::{GraphPattern, NamedNodePattern};
use crate::diagnostic::Result;

impl<'a> Lowering<'_, 'a> {
    pub fn graph(
        &mut self,
        name: &'a NamedNodePattern,
        inner: &'a GraphPattern,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let mut scope = Scope::default();
        let operand = match name {
            NamedNodePattern::NamedNode(iri) => Operand::Constant(self.terms.insert(iri)),
            NamedNodePattern::Variable(variable) => {
                let binding = Binding {
                    slot: self.slot(),
                    is_certain: true,
                };
                scope.names.insert(variable.into(), binding);
                scope = self.correlate(scope, around, goals.len(), goals);
                around.operand(&scope, variable)
            }
        };
        let naming = self.goal(GoalKind::GraphName(operand), Vec::new());
        let inside = Surroundings {
            graph: Some(ActiveGraph {
                operand,
                written: name,
            }),
            ..around
        };
        let mut inner_goals = Vec::new();
        let inner_scope = self.pattern(inner, inside, &mut inner_goals)?;
        if needs_naming(&inner_goals, operand) {
            inner_goals.insert(0, naming);
        }
        // The pattern may have the same variable, which is joined with the name only now.
        self.join(&mut scope, inner_scope, 0, &mut inner_goals);
        goals.append(&mut inner_goals);
        Ok(scope)
    }

    /// Inside a `GRAPH` with a variable, each branch finds the graph by itself. The union would otherwise be tried in every graph.
    pub fn union_goal(
        &self,
        mut branches: Vec<Branch>,
        mut slots: Vec<Slot>,
        around: Surroundings<'_, 'a>,
        first_local: Slot,
    ) -> Goal {
        let graph = around.graph.and_then(|graph| graph.operand.slot());
        if let Some(slot) = graph {
            let name = Operand::Slot(slot);
            for branch in &mut branches {
                if needs_naming(&branch.goals, name) {
                    branch
                        .goals
                        .insert(0, self.goal(GoalKind::GraphName(name), Vec::new()));
                }
                branch.results.push(name);
            }
            slots.push(slot);
        }
        let mut goal = self.enclosing(GoalKind::Union(branches, slots), first_local);
        goal.needs.retain(|&slot| Some(slot) != graph);
        goal
    }
}

/// Whether nothing among some goals sees to it, in time, that an operand is the name of a graph.
fn needs_naming(goals: &[Goal], name: Operand) -> bool {
    let names_it = |goal: &Goal| match &goal.kind {
        GoalKind::Quad([.., graph]) | GoalKind::PathInGraph([.., graph], _) => *graph == name,
        GoalKind::Union(_, slots) => name.slot().is_some_and(|slot| slots.last() == Some(&slot)),
        _ => false,
    };
    // No goal moves across a volatile one, which must run for each graph.
    any_volatile(goals) || !goals.iter().any(names_it)
}
