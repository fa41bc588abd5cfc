//! Chooses between a proof and the account of a failure.

use super::absence::absence;
use super::derivation::derivation;
use super::proof::Proof;
use super::search::Search;
use crate::diagnostic::Result;
use crate::engine::Statistics;
use crate::eval::Solver;
use crate::text::Prefixes;
use oxigraph::model::Triple;
use std::sync::Arc;

/// Explains why a triple is in the graph of a finished run, or why it is not.
pub fn prove(
    triple: &Triple,
    solver: &mut Solver<'_>,
    statistics: &Statistics,
    prefixes: &Prefixes,
) -> Result<Proof> {
    let mut proof = Proof {
        version: 1,
        triple: triple.clone(),
        holds: solver.epoch_of(triple).is_some(),
        steps: Vec::new(),
        failures: Vec::new(),
        prefixes: prefixes.clone(),
        warnings: statistics.warnings().to_vec(),
        program: Arc::clone(&statistics.program),
    };
    let mut search = Search::new(solver, statistics, prefixes);
    if proof.holds {
        proof.steps = derivation(&mut search, vec![triple.clone()])?;
    } else {
        proof.failures = absence(&mut search, triple)?;
    }
    Ok(proof)
}
