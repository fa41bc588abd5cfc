//! What the solutions of a list of goals are for, which decides how many of them must be found.

use super::stage::Extreme;
use crate::algebra::AggregateFunction;
use crate::eval::lower::{Aggregate, Operand, Slot};

#[derive(Clone, Copy)]
pub struct Purpose<'p> {
    pub results: &'p [Slot],
    pub counts_solutions: bool,
    /// The hints of the enclosing list of goals.
    pub hints: &'p [(Slot, Slot)],
    /// Whether one solution settles the enclosing one.
    pub is_test: bool,
    /// The grouping that takes the solutions in, if one does.
    pub grouping: Option<Grouping<'p>>,
}

#[derive(Clone, Copy)]
pub struct Grouping<'p> {
    pub keys: &'p [Operand],
    pub aggregates: &'p [Aggregate],
}

impl<'p> Purpose<'p> {
    pub const TEST: Self = Self {
        is_test: true,
        ..Self::new(&[], false)
    };

    pub const fn new(results: &'p [Slot], counts_solutions: bool) -> Self {
        Self {
            results,
            counts_solutions,
            hints: &[],
            is_test: false,
            grouping: None,
        }
    }
}

impl Grouping<'_> {
    /// The one least or greatest value, if that is all that it asks of a group.
    pub fn only_extreme(self) -> Option<Extreme> {
        let [aggregate] = self.aggregates else {
            return None;
        };
        let is_greatest = match aggregate.function {
            Some(AggregateFunction::Min) => false,
            Some(AggregateFunction::Max) => true,
            _ => return None,
        };
        let argument = aggregate.arguments[0];
        let slot = argument.slot().filter(|_| !self.keys.contains(&argument))?;
        Some(Extreme { slot, is_greatest })
    }
}
