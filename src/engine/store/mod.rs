//! The backend on an Oxigraph `Store`, and the reference for the others.
//!
//! A run is one transaction, which writes to the output graph only. Each delta is a small store of
//! its own, reached through `SERVICE`, so no scratch graph is ever left behind.

mod delta;
mod lateral;

use super::driver::{Backend, Outcome, Pass};
use super::meter::{self, Room};
use super::term_size::{self, Guard};
use crate::analysis::Functions;
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::graph::Graph;
use crate::rules::{PatternExt, TermExt};
use crate::sparql::{Construct, Graphs, Layout, View, empty_input};
use delta::Delta;
use hashbrown::HashMap;
use lateral::{Lateral, NEW_BLANK_NODE, ON_ERROR};
use oxigraph::model::{BlankNode, GraphName, GraphNameRef, Literal, NamedNode, Term, Triple};
use oxigraph::sparql::{CancellationToken, QueryEvaluationError, QueryResults, QuerySolution, SparqlEvaluator};
use oxigraph::store::{StorageError, Store, Transaction};
use spargebra::term::TermPattern;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub struct StoreBackend<'a> {
    transaction: Transaction<'a>,
    layout: Layout,
    output: GraphName,
    evaluator: SparqlEvaluator,
    delta: Delta,
    /// What this round has added, if another round may follow.
    added: Vec<Triple>,
    blank_nodes: Arc<BlankNodes>,
    errors: Arc<AtomicU64>,
    guard: Guard,
    stop: &'a CancellationToken,
}

type NotRdf = super::not_rdf::NotRdf<[Option<Term>; 3]>;

pub struct Prepared {
    query: Construct,
    variants: Vec<Construct>,
    not_rdf: NotRdf,
}

/// Numbers new blank nodes, so that a run can give the same labels each time.
struct BlankNodes {
    prefix: String,
    count: AtomicU64,
}

impl BlankNodes {
    fn next(&self) -> Term {
        BlankNode::new_unchecked(format!("{}{}", self.prefix, self.count.fetch_add(1, Relaxed) + 1)).into()
    }
}

/// A start for blank node labels that no store has yet.
pub fn unique_labels() -> String {
    format!("{}n", BlankNode::default().as_str())
}

impl<'a> StoreBackend<'a> {
    pub fn open(
        store: &'a Store,
        graphs: &Graphs,
        layout: Layout,
        functions: &Functions,
        labels: &str,
        stop: &'a CancellationToken,
    ) -> Result<Self> {
        let output = GraphName::from(graphs.output.clone());
        let mut transaction = store.start_transaction().map_err(failed)?;
        if transaction.quads_for_pattern(None, None, None, Some(output.as_ref())).next().is_some() {
            if !graphs.replace {
                return Err(graphs.not_empty());
            }
            transaction.clear_graph(&output).map_err(failed)?;
        }

        let blank_nodes = Arc::new(BlankNodes { prefix: labels.to_owned(), count: AtomicU64::new(0) });
        let (errors, delta) = (Arc::new(AtomicU64::new(0)), Delta::default());
        let (minter, counter) = (Arc::clone(&blank_nodes), Arc::clone(&errors));
        let guard = Guard::default();
        let mut evaluator = SparqlEvaluator::new()
            .without_optimizations()
            .with_cancellation_token(stop.clone())
            .with_service_handler(NamedNode::new_unchecked(View::Delta.graph().unwrap_or_default()), delta.clone())
            .with_custom_function(Guard::FUNCTION.into(), guard.function())
            .with_custom_function(NEW_BLANK_NODE.into(), move |_| Some(minter.next()))
            .with_custom_function(ON_ERROR.into(), move |_| {
                counter.fetch_add(1, Relaxed);
                Some(Literal::from(false).into())
            });
        for (name, function) in functions.local() {
            let function = Arc::clone(function);
            evaluator = evaluator.with_custom_function(name.clone(), move |arguments| function(arguments));
        }
        Ok(Self { transaction, layout, output, evaluator, delta, added: Vec::new(), blank_nodes, errors, guard, stop })
    }

    /// Saves the derived triples, but for those with a hidden predicate.
    pub fn commit(mut self, hidden: &[NamedNode]) -> Result<()> {
        for predicate in hidden {
            let quads =
                self.transaction.quads_for_pattern(None, Some(predicate.as_ref()), None, Some(self.output.as_ref()));
            for quad in quads.collect::<Result<Vec<_>, _>>().map_err(failed)? {
                self.transaction.remove(&quad);
            }
        }
        self.transaction.commit().map_err(failed)
    }

    /// The distinct triples that a query gives, in the order found, until they would exceed `room`.
    fn results(
        &self,
        query: &Construct,
        not_rdf: &mut NotRdf,
        outcome: &mut Outcome,
        room: Room,
    ) -> Result<Vec<Triple>> {
        let pattern = Lateral::new(query, &self.layout, &self.transaction).pattern();
        let select = spargebra::Query::Select { dataset: None, pattern, base_iri: query.base.clone() };
        let results = self.evaluator.clone().for_query(select).on_transaction(&self.transaction).execute();
        let QueryResults::Solutions(solutions) = results.map_err(evaluation_failed)? else { return Ok(Vec::new()) };
        let mut found = HashMap::new();
        for solution in solutions {
            meter::check(self.stop)?;
            for triple in self.instantiate(query, &solution.map_err(evaluation_failed)?, not_rdf) {
                if !found.contains_key(&triple) && !self.is_known(&triple)? {
                    outcome.term_bytes += term_size::check(triple.object.as_ref())? as u64;
                    found.insert(triple, found.len());
                }
            }
            if room.is_exceeded_by(Outcome { added: outcome.added + found.len() as u64, ..*outcome }) {
                break;
            }
        }
        // A cancelled `NOT EXISTS` looks like one that found a match.
        meter::check(self.stop)?;
        self.guard.check()?;
        let mut found = Vec::from_iter(found);
        found.sort_unstable_by_key(|&(_, order)| order);
        Ok(found.into_iter().map(|(triple, _)| triple).collect())
    }

    /// What `CONSTRUCT` does, except that it does not lose the results that are not RDF in silence.
    fn instantiate(&self, query: &Construct, solution: &QuerySolution, not_rdf: &mut NotRdf) -> Vec<Triple> {
        let mut new_nodes = HashMap::new();
        let mut value = |term: &TermPattern| match term {
            TermPattern::Variable(variable) => solution.get(variable).cloned(),
            _ => Some(new_nodes.entry(term.clone()).or_insert_with(|| self.blank_nodes.next()).clone()),
        };
        let mut triples = Vec::new();
        for template in &query.template {
            match template.instantiate(&mut value) {
                Some(triple) => triples.push(triple),
                None => {
                    let parts = [&template.subject, &template.predicate.clone().into(), &template.object];
                    not_rdf.add(parts.map(|part| part.instantiate(&mut value)));
                }
            }
        }
        triples
    }

    fn is_known(&self, triple: &Triple) -> Result<bool> {
        for graph in self.layout.input.iter().chain([&self.layout.derived]) {
            let graph = graph.as_ref().map_or(GraphNameRef::DefaultGraph, Into::into);
            if self.transaction.contains(triple.as_ref().in_graph(graph)).map_err(failed)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Backend for StoreBackend<'_> {
    const RECURSION_BOUNDS: (u64, u64) = (100_000, 1_000_000);

    type Prepared = Prepared;

    fn prepare(&mut self, query: Construct, variants: Vec<Construct>) -> Result<Prepared> {
        Ok(Prepared { query, variants, not_rdf: NotRdf::default() })
    }

    fn run(&mut self, prepared: &mut Prepared, pass: Pass, room: Room) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        let queries = match pass {
            Pass::Full => std::slice::from_ref(&prepared.query),
            Pass::Delta => &prepared.variants,
        };
        for query in queries {
            for triple in self.results(query, &mut prepared.not_rdf, &mut outcome, room)? {
                // Two spellings of one value are one triple here.
                let quad = triple.as_ref().in_graph(&self.output);
                if triple.object.is_named_node() || !self.transaction.contains(quad).map_err(failed)? {
                    self.transaction.insert(quad);
                    outcome.added += 1;
                    self.added.extend((!prepared.variants.is_empty()).then_some(triple));
                }
            }
        }
        outcome.errors = self.errors.swap(0, Relaxed);
        outcome.not_rdf = prepared.not_rdf.take_count();
        Ok(outcome)
    }

    fn end_round(&mut self) -> Result<()> {
        self.delta.replace(std::mem::take(&mut self.added));
        Ok(())
    }
}

/// Runs `infer` on a copy of `graph` in a new store, and adds to the graph what it inferred.
/// `infer` also gets a start for blank node labels that the graph does not use.
pub fn through_store<T>(
    graph: &mut Graph,
    stop: &CancellationToken,
    infer: impl FnOnce(&Store, &Graphs, &str) -> Result<T>,
) -> Result<T> {
    let store = Store::new().map_err(failed)?;
    let input = graph.iter().take_while(|_| !stop.is_cancelled());
    store.extend(input.map(|triple| triple.in_graph(GraphName::DefaultGraph))).map_err(failed)?;
    meter::check(stop)?;
    let graphs = Graphs::new(NamedNode::new_unchecked("urn:sparule:inferred"));
    let result = infer(&store, &graphs, &graph.terms.unused_label_prefix())?;
    let inferred = store.quads_for_pattern(None, None, None, Some(graphs.output.as_ref().into()));
    // The store lists the newest first.
    for quad in inferred.collect::<Result<Vec<_>, _>>().map_err(failed)?.iter().rev() {
        graph.insert(quad.as_ref());
    }
    Ok(result)
}

/// A warning for each input graph that has no triples.
pub fn empty_inputs(store: &Store, graphs: &Graphs) -> Vec<Diagnostic> {
    let is_empty = |graph: &Option<NamedNode>| {
        let name = graph.as_ref().map_or(GraphNameRef::DefaultGraph, Into::into);
        store.quads_for_pattern(None, None, None, Some(name)).next().is_none()
    };
    graphs.layout(&[]).input.into_iter().filter(is_empty).map(|graph| empty_input(graph.as_ref())).collect()
}

fn failed(cause: StorageError) -> Error {
    Error::from(Diagnostic::new(Code::Store, format!("the store failed: {cause}"))).caused_by(cause)
}

pub fn evaluation_failed(cause: QueryEvaluationError) -> Error {
    match cause {
        QueryEvaluationError::Cancelled => meter::interrupted(),
        cause => Error::from(Diagnostic::new(Code::Store, format!("a query failed: {cause}"))).caused_by(cause),
    }
}
