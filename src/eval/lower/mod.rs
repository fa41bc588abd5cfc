//! The first stage of evaluation: any algebra, as [goals](goal).
//!
//! It settles scopes, and which variables may be unbound. It knows nothing of the data or of costs.

mod bound;
mod comparison;
mod expression;
mod goal;
mod graphs;
mod hoist;
mod idioms;
mod lowering;
mod operators;
mod patterns;
mod scope;
mod table;
#[cfg(test)]
mod tests;
mod visit;

use crate::algebra::{GraphPattern, View};
use crate::diagnostic::Result;
use crate::graph::Dictionary;
use crate::switches::Optimizations;
use crate::value::Functions;
pub use bound::{Bound, Shape};
pub use comparison::{Alternatives, Summand, both};
pub use goal::{
    Aggregate, Body, Branch, Compared, Computation, Goal, GoalKind, Modifiers, Operand, Output,
    Path, Shortcut, Slot, Table, Verdict, slots_of,
};
pub use lowering::Clause;
use lowering::Lowering;
use oxigraph::model::Variable;
use oxiri::Iri;
use scope::{Binding, Scope, Surroundings};

/// A pattern, and what is wanted of it.
pub struct Request<'a> {
    pub pattern: &'a GraphPattern,
    pub base: Option<&'a Iri<String>>,
    /// Variables that have a value from the start, in the slots 0, 1 and so on.
    pub given: &'a [Variable],
    pub results: &'a [Variable],
    pub counts_solutions: bool,
    pub optimizations: Optimizations,
}

/// The goals of a pattern, and the part of the algebra that each comes from. Its constants go into `terms`.
pub fn lower<'a>(
    request: &Request<'a>,
    terms: &mut Dictionary,
    functions: &Functions,
) -> Result<(Body, Vec<Clause<'a>>)> {
    let lowering = Lowering::new(terms, functions, request.base, request.optimizations);
    lower_by(lowering, request)
}

/// Like [`lower`], for a backend that sends expressions elsewhere, and so needs their [sources](Computation::source).
pub fn lower_with_sources(
    request: &Request<'_>,
    terms: &mut Dictionary,
    functions: &Functions,
) -> Result<Body> {
    let mut lowering = Lowering::new(terms, functions, request.base, request.optimizations);
    lowering.keeps_sources = true;
    Ok(lower_by(lowering, request)?.0)
}

fn lower_by<'a>(
    mut lowering: Lowering<'_, 'a>,
    request: &Request<'a>,
) -> Result<(Body, Vec<Clause<'a>>)> {
    let given = request.given.iter().map(|variable| {
        (
            variable.into(),
            Binding {
                slot: lowering.slot(),
                is_certain: true,
            },
        )
    });
    let outer = Scope {
        names: given.collect(),
        solution: None,
    };
    let around = Surroundings {
        outer: &outer,
        view: View::All,
        graph: None,
    };
    let mut goals = Vec::new();
    let scope = lowering.pattern(request.pattern, around, &mut goals)?;
    let results = request
        .results
        .iter()
        .map(|variable| around.operand(&scope, variable))
        .collect();
    let body = Body {
        goals,
        slots: lowering.slots,
        results,
        counts_solutions: request.counts_solutions,
    };
    Ok((body, lowering.origins))
}
