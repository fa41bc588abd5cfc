//! The warnings of rules. A run gives them at its end; here each is given once, by the change that first calls for it.

use crate::algebra::Construct;
use crate::analysis::Checked;
use crate::diagnostic::{Diagnostic, Result};
use crate::engine::{Outcome, not_rdf_warning};
use crate::eval::{Keys, Receiver, Solver, Sources};
use crate::graph::Id;
use oxigraph::model::{Literal, Term, Variable};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

/// What went wrong in the rules that have run.
#[derive(Default)]
pub struct Doubts {
    /// For each rule, the number of its results that are not RDF.
    not_rdf: BTreeMap<usize, u64>,
    /// The rules in which an expression failed.
    with_errors: BTreeSet<usize>,
}

/// The rules that have been warned of.
#[derive(Clone, Default)]
pub struct Warned {
    not_rdf: BTreeSet<usize>,
    with_errors: BTreeSet<usize>,
}

impl Doubts {
    pub fn note(&mut self, rule: usize, not_rdf: u64, has_errors: bool) {
        if not_rdf > 0 {
            *self.not_rdf.entry(rule).or_default() += not_rdf;
        }
        if has_errors {
            self.with_errors.insert(rule);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.not_rdf.is_empty() && self.with_errors.is_empty()
    }

    /// For the doubts of a single rule.
    pub fn add_to(self, outcome: &mut Outcome) {
        outcome.not_rdf += self.not_rdf.values().sum::<u64>();
        if !self.with_errors.is_empty() {
            outcome.errors = Some(0);
        }
    }

    /// The warnings that have not been given yet. `sources` are the triples that the rules have read.
    pub fn into_warnings(
        self,
        warned: &mut Warned,
        program: &Checked,
        now: &Literal,
        solver: &mut Solver<'_>,
        sources: Sources<'_>,
    ) -> Result<Vec<Diagnostic>> {
        let mut warnings = Vec::new();
        for (rule, results) in self.not_rdf {
            if warned.not_rdf.insert(rule) {
                warnings.push(not_rdf_warning(&program.rules[rule], results));
            }
        }
        for rule in &self.with_errors - &warned.with_errors {
            let losses = program.rules[rule].lost_solutions(&mut |query, variables| {
                first_solution(query.at_time(now), variables, solver, sources)
            })?;
            if !losses.is_empty() {
                warned.with_errors.insert(rule);
            }
            warnings.extend(losses);
        }
        Ok(warnings)
    }
}

fn first_solution(
    mut query: Construct,
    variables: &[Variable],
    solver: &mut Solver<'_>,
    sources: Sources<'_>,
) -> Result<Option<Vec<Option<Term>>>> {
    query.template.clear();
    let keyed = solver.compile_keyed(&query, &[], variables)?;
    let mut first = First(None);
    _ = solver.solve_keyed(&keyed, &Keys::unit(), sources, &mut first)?;
    let terms = solver.machine.dictionary();
    let term = |id| (id != Id::NONE).then(|| terms.term(id));
    Ok(first.0.map(|values| values.into_iter().map(term).collect()))
}

struct First(Option<Vec<Id>>);

impl Receiver for First {
    fn solution(&mut self, values: &[Id], _: &[[Id; 3]]) {
        self.0.get_or_insert_with(|| values.to_vec());
    }

    fn work(&mut self, _: u64) -> ControlFlow<()> {
        match self.0 {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    }
}
