//! The proofs of many triples of one run, which share their steps.

use super::derivation::derivation;
use super::page::page_data;
use super::proof::Step;
use super::search::Search;
use crate::analysis::Checked;
use crate::diagnostic::Result;
use crate::engine::Statistics;
use crate::eval::Solver;
use crate::text::{Prefixes, TermWriter};
use hashbrown::HashMap;
use oxigraph::model::Triple;
use serde_json::Value;
use std::sync::Arc;

#[derive(Debug)]
pub struct Proofs {
    steps: Vec<Step>,
    /// The step of each triple that was asked about.
    positions: HashMap<Triple, usize>,
    program: Arc<Checked>,
}

impl Proofs {
    /// The triples must be in the graph of a finished run.
    pub fn new<'t>(
        triples: impl IntoIterator<Item = &'t Triple>,
        solver: &mut Solver<'_>,
        statistics: &Statistics,
        prefixes: &Prefixes,
    ) -> Result<Self> {
        let mut distinct = Vec::new();
        let mut positions = HashMap::new();
        for triple in triples {
            if positions.try_insert(triple.clone(), distinct.len()).is_ok() {
                distinct.push(triple.clone());
            }
        }
        let mut search = Search::new(solver, statistics, prefixes);
        Ok(Self {
            steps: derivation(&mut search, distinct)?,
            positions,
            program: Arc::clone(&statistics.program),
        })
    }

    /// The position of the step that the proof of a triple starts from.
    pub fn position(&self, triple: &Triple) -> Option<usize> {
        self.positions.get(triple).copied()
    }

    pub fn to_page_data(&self, terms: &TermWriter<'_>) -> Value {
        page_data(&self.steps, &[], &self.program, terms)
    }
}
