//! The triples of the last round, as a `SERVICE`.

use oxigraph::model::{GraphName, NamedNodeRef, Triple};
use oxigraph::sparql::{QueryEvaluationError, QueryResults, QuerySolutionIter, ServiceHandler, SparqlEvaluator};
use oxigraph::store::{StorageError, Store};
use oxiri::Iri;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};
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

    pub fn extend(&self, triples: &[Triple]) {
        self.state().triples.extend_from_slice(triples);
    }

    /// Whether some triple has the predicate and the IRIs of one of the patterns.
    pub fn matches_any(&self, patterns: &[TriplePattern]) -> Result<bool, StorageError> {
        fn iri(term: &TermPattern) -> Option<NamedNodeRef<'_>> {
            if let TermPattern::NamedNode(iri) = term { Some(iri.as_ref()) } else { None }
        }
        for TriplePattern { subject, predicate, object } in patterns {
            let (predicate, store) = (predicate.clone().into(), self.store()?);
            let mut matches = store.quads_for_pattern(
                iri(subject).map(Into::into),
                iri(&predicate),
                iri(object).map(Into::into),
                None,
            );
            if matches.next().is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn store(&self) -> Result<Store, StorageError> {
        let mut state = self.state();
        let store = state.store.clone().map_or_else(Store::new, Ok)?;
        if !state.triples.is_empty() {
            store.extend(state.triples.drain(..).map(|triple| triple.in_graph(GraphName::DefaultGraph)))?;
        }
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
