//! The methods for the [strategies](crate::optimize::strategy::Strategy) whose plain joins would be cubic.

mod closure;
mod output;
mod replacement;

use super::tally::Tally;
use crate::diagnostic::Result;
use crate::eval::{Compiled, Solver, Window};
use crate::graph::Id;
use crate::optimize::{Replacement, Transitivity};
use hashbrown::HashMap;
use output::Output;
use replacement::Replacer;

/// A way to derive a rule's triples without its query.
pub enum Method {
    Closure {
        /// Gives the predicates to close.
        guard: Compiled,
        is_irreflexive: bool,
        /// For each predicate, the number of its first rows that are closed.
        closed: HashMap<Id, usize>,
    },
    Replacement(Replacer),
}

impl Method {
    pub fn closure(closure: &Transitivity, solver: &mut Solver<'_>) -> Result<Self> {
        let (query, result) = closure.predicates();
        Ok(Self::Closure {
            guard: solver.compile(&query, &[], vec![result])?,
            is_irreflexive: closure.is_irreflexive,
            closed: HashMap::new(),
        })
    }

    pub fn replacement(replacement: &Replacement, solver: &mut Solver<'_>) -> Self {
        Self::Replacement(Replacer::new(replacement, solver.machine.dictionary()))
    }

    pub fn run(
        &mut self,
        solver: &mut Solver<'_>,
        window: Window,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        match self {
            Self::Closure {
                guard,
                is_irreflexive,
                closed,
            } => {
                let predicates = solver.solve(guard, &|_| None, 0, usize::MAX)?;
                let mut output = Output::new(&mut solver.machine, tally);
                for term in predicates.iter().flatten().flatten() {
                    let predicate = output.machine.dictionary().insert(term);
                    closure::close(
                        predicate,
                        *is_irreflexive,
                        closed.entry(predicate).or_default(),
                        &mut output,
                    )?;
                }
                output.flush()
            }
            Self::Replacement(replacer) => {
                let mut output = Output::new(&mut solver.machine, tally);
                replacer.run(window, &mut output)?;
                output.flush()
            }
        }
    }
}
