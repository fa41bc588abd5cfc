//! The methods for the [forms](crate::optimize::forms::Form) of rule that a join would make cubic.

mod closure;
mod replacement;

use crate::algebra::{Construct, Expression, GraphPatternExt, NamedNodePattern, View};
use crate::backend::not_rdf::NotRdf;
use crate::diagnostic::Result;
use crate::engine::{Outcome, Room, monitor as meter};
use crate::eval::{Compiled, Machine, Solver, Window};
use crate::graph::Id;
use crate::optimize::{Form, Transitivity};
use hashbrown::HashMap;
use oxigraph::model::Variable;
use replacement::Replacer;

/// Triples that are inserted together, while they are in cache.
const BUFFERED: usize = 1 << 13;

pub enum Method {
    Closure {
        /// Gives the predicates to close.
        guard: Compiled,
        is_irreflexive: bool,
        /// For each, the number of its first rows that are closed.
        closed: HashMap<Id, usize>,
    },
    Replacement(Replacer),
}

impl Method {
    pub fn new(form: Form, solver: &mut Solver<'_>) -> Result<Self> {
        let Transitivity { predicate, guard, is_irreflexive, .. } = match form {
            Form::Transitivity(transitivity) => transitivity,
            Form::Replacement(form) => return Ok(Self::Replacement(Replacer::new(&form, solver.machine.dictionary()))),
        };
        let result = Variable::new_unchecked("the predicate");
        let value = match predicate {
            NamedNodePattern::NamedNode(iri) => Expression::from(iri),
            NamedNodePattern::Variable(variable) => variable.into(),
        };
        let pattern = guard.tests.into_iter().fold(View::All.read(guard.patterns), GraphPatternExt::filter);
        let query = Construct { template: Vec::new(), pattern: pattern.extend(result.clone(), value), base: None };
        Ok(Self::Closure { guard: solver.compile(&query, &[], vec![result])?, is_irreflexive, closed: HashMap::new() })
    }

    pub fn run(&mut self, solver: &mut Solver<'_>, window: Window, tally: Tally<'_>) -> Result<()> {
        let predicates = match self {
            Self::Closure { guard, .. } => solver.solve(guard, &|_| None, 0, usize::MAX)?,
            Self::Replacement(_) => Vec::new(),
        };
        let mut output = Output { machine: &mut solver.machine, tally, triples: Vec::new() };
        match self {
            Self::Closure { is_irreflexive, closed, .. } => {
                for term in predicates.iter().flatten().flatten() {
                    let predicate = output.machine.dictionary().insert(term);
                    closure::close(predicate, *is_irreflexive, closed.entry(predicate).or_default(), &mut output)?;
                }
            }
            Self::Replacement(replacer) => replacer.run(window, &mut output)?,
        }
        output.flush()
    }
}

/// What a run has added, and may add.
pub struct Tally<'a> {
    pub outcome: &'a mut Outcome,
    pub not_rdf: &'a mut NotRdf<[Id; 3]>,
    pub room: Room,
}

struct Output<'o, 'm, 't> {
    machine: &'o mut Machine<'m>,
    tally: Tally<'t>,
    triples: Vec<[Id; 3]>,
}

impl Output<'_, '_, '_> {
    /// Says whether there is room for more.
    fn add(&mut self, triples: impl IntoIterator<Item = [Id; 3]>) -> Result<bool> {
        self.triples.extend(triples);
        if self.triples.len() >= BUFFERED {
            self.flush()?;
        }
        Ok(!self.tally.room.is_exceeded_by(*self.tally.outcome))
    }

    /// Likewise, for RDF triples that the graph is known to lack.
    fn add_new(&mut self, predicate: Id, pairs: impl Iterator<Item = [Id; 2]>) -> Result<bool> {
        meter::check(self.machine.stop)?;
        self.tally.outcome.added += self.machine.append(predicate, pairs)? as u64;
        Ok(!self.tally.room.is_exceeded_by(*self.tally.outcome))
    }

    fn flush(&mut self) -> Result<()> {
        self.triples.extract_if(.., |triple| !Id::is_rdf(*triple)).for_each(|triple| self.tally.not_rdf.add(triple));
        self.tally.outcome.added += self.machine.insert(&self.triples)? as u64;
        self.triples.clear();
        meter::check(self.machine.stop)
    }
}
