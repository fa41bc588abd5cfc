//! The triples of the last round, as a `SERVICE`.

use oxigraph::model::{GraphName, Triple};
use oxigraph::sparql::{QueryEvaluationError, QueryResults, QuerySolutionIter, ServiceHandler, SparqlEvaluator};
use oxigraph::store::{StorageError, Store};
use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Clones share their triples.
#[derive(Clone, Default)]
pub struct Delta(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// These go into a store only once a query needs them.
    triples: Vec<Triple>,
    store: Option<Store>,
}

impl Delta {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn replace(&self, triples: Vec<Triple>) {
        *self.state() = State { triples, store: None };
    }

    fn store(&self) -> Result<Store, StorageError> {
        let mut state = self.state();
        if let Some(store) = &state.store {
            return Ok(store.clone());
        }
        let store = Store::new()?;
        store.extend(state.triples.drain(..).map(|triple| triple.in_graph(GraphName::DefaultGraph)))?;
        Ok(state.store.insert(store).clone())
    }
}

impl ServiceHandler for Delta {
    type Error = QueryEvaluationError;

    fn handle(
        &self,
        pattern: &GraphPattern,
        _: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>, Self::Error> {
        let store = self.store().map_err(|cause| QueryEvaluationError::Dataset(cause.into()))?;
        let query = spargebra::Query::Select { dataset: None, pattern: pattern.clone(), base_iri: None };
        match SparqlEvaluator::new().without_optimizations().for_query(query).on_store(&store).execute()? {
            QueryResults::Solutions(solutions) => Ok(solutions),
            _ => Ok(QuerySolutionIter::new(Arc::new([]), [])),
        }
    }
}
