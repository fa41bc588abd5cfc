//! Rules that all run once can write to an empty output graph outright, which spares the store a copy and a drop.
//!
//! They go in one request, which a store runs as one transaction. If the run fails, the clean-up empties the graph again.

use super::batch::{Blamed, Job, UPDATES_PER_REQUEST, sharing_a_request};
use super::gauges::Batch;
use super::http::Request;
use super::{EndpointBackend, Prepared, census};
use crate::diagnostic::Result;
use crate::engine::backend::Outcome;
use crate::sparql::Rewrite;
use oxigraph::model::NamedNode;

/// A smaller result is copied in no time.
const LEAST_SOLUTIONS: u64 = 1000;

impl EndpointBackend<'_, '_> {
    /// Returns `None` if the queries have to go by a scratch graph. The output is then as it was.
    pub(super) fn fill_output(&mut self, queries: &[&Prepared]) -> Blamed<Option<Vec<Outcome>>> {
        let solutions: u64 = queries.iter().map(|own| census::guess_solutions(&self.layout, &own.query.pattern)).sum();
        let is_plain = self.hidden.is_empty() && self.layout.merged.is_none() && !self.session.is_dry();
        // A store that needs single updates has no transactions to rely on.
        if !is_plain || solutions < LEAST_SOLUTIONS || self.dialect.has(Rewrite::SingleUpdates) {
            return Ok(None);
        }
        if self.graphs.replace && self.session.size(&self.graphs.output).map_err(|error| (0, error))? > 0 {
            return Ok(None);
        }
        let scratch = self.derive_into(self.graphs.output.clone());
        let mut jobs = self.sequence(queries)?;
        let gauges = self.install_gauges(&mut jobs, Batch::Sequence);
        let blame = |error| (jobs[0].position, error);
        let fits = !jobs.is_empty() && sharing_a_request(&jobs, UPDATES_PER_REQUEST) == jobs.len();
        if !fits || !self.send_outright(&jobs).map_err(blame)? {
            self.derive_into(scratch);
            return Ok(None);
        }
        let stock = gauges.read(self.session, &jobs).map_err(blame)?;
        Ok(Some(self.book(stock, queries.len())))
    }

    /// Takes another empty graph for the derived triples, and returns the old one.
    fn derive_into(&mut self, graph: NamedNode) -> NamedNode {
        self.layout.derived = Some(graph.clone());
        self.layout.counts.entry(self.layout.derived.clone()).or_default();
        std::mem::replace(&mut self.derived, graph)
    }

    fn send_outright(&mut self, jobs: &[Job]) -> Result<bool> {
        // If several fail together, the way by a scratch graph tells the one at fault.
        let request = if jobs.len() > 1 { Request::Trial } else { Request::Rule };
        self.session.fill(&self.graphs.output, jobs.iter().flat_map(|job| job.updates.clone()).collect(), request)
    }
}
