//! Which slot a variable has at some point of a pattern.

use super::goal::{Operand, Slot};
use crate::algebra::{NamedNodePattern, View};
use oxigraph::model::Variable;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Name<'a> {
    Variable(&'a str),
    /// In a pattern, it is a variable that cannot be selected.
    BlankNode(&'a str),
}

impl<'a> From<&'a Variable> for Name<'a> {
    fn from(variable: &'a Variable) -> Self {
        Self::Variable(variable.as_str())
    }
}

#[derive(Clone, Copy)]
pub struct Binding {
    pub slot: Slot,
    /// Whether it has a value in every solution.
    pub is_certain: bool,
}

#[derive(Clone, Default)]
pub struct Scope<'a> {
    pub names: BTreeMap<Name<'a>, Binding>,
    /// The blank node that stands for the solution, once a `BNODE(name)` has asked for it.
    pub solution: Option<Slot>,
}

impl Scope<'_> {
    /// What is left of it outside or inside a `SELECT`.
    pub fn restricted_to(&self, variables: &[Variable]) -> Self {
        let mut names = self.names.clone();
        names.retain(|name, _| variables.iter().any(|variable| *name == variable.into()));
        Self {
            names,
            solution: None,
        }
    }
}

/// What encloses a pattern.
#[derive(Clone, Copy)]
pub struct Surroundings<'c, 'a> {
    /// The variables that an `EXISTS` or a `LATERAL` passes in. One that is certain is like a constant
    /// inside, and is in no scope there.
    pub outer: &'c Scope<'a>,
    pub view: View,
    /// The named graph that patterns read in place of the view, inside a `GRAPH`.
    pub graph: Option<ActiveGraph<'a>>,
}

#[derive(Clone, Copy)]
pub struct ActiveGraph<'a> {
    /// Its slot is in no scope inside the `GRAPH`, so a subquery or a `MINUS` there takes it for a constant.
    pub operand: Operand,
    pub written: &'a NamedNodePattern,
}

impl<'a> Surroundings<'_, 'a> {
    pub fn look_up(&self, scope: &Scope<'a>, name: impl Into<Name<'a>>) -> Option<Binding> {
        let name = name.into();
        scope
            .names
            .get(&name)
            .or(self.outer.names.get(&name))
            .copied()
    }

    pub fn operand(&self, scope: &Scope<'a>, name: impl Into<Name<'a>>) -> Operand {
        self.look_up(scope, name)
            .map_or(Operand::UNBOUND, |binding| Operand::Slot(binding.slot))
    }

    /// The binding of a variable that is passed in, and has a value in every solution.
    pub fn certain_outer_binding(&self, variable: &Variable) -> Option<Binding> {
        let mut outer = self.outer.names.iter();
        outer
            .find(|(name, binding)| **name == variable.into() && binding.is_certain)
            .map(|(_, &binding)| binding)
    }

    /// All that a pattern inside `scope` sees.
    pub fn passed_in(&self, scope: &Scope<'a>) -> Scope<'a> {
        Scope {
            names: self
                .outer
                .names
                .iter()
                .chain(&scope.names)
                .map(|(&n, &b)| (n, b))
                .collect(),
            solution: None,
        }
    }
}
