//! The backend on an Oxigraph `Store`, and the reference for the others.
//!
//! A run is one transaction, which writes to the output graph only. The delta is kept here and
//! reached through `SERVICE`, so no scratch graph is ever left behind.

mod chain;
mod dataset;
mod delta;
mod functions;
mod order;
mod path;
mod query;
mod table;

use super::hidden::Hidden;
use crate::algebra::{Construct, PatternExt, TermExt, TermPattern, TriplePattern, hide_own_graphs};
use crate::backend::spelling::respelled;
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::dialect::{Graphs, Layout, empty_input};
use crate::engine::{
    Backend, Batch, Budget, FailedJob, Outcome, Pass, RecursionLimits, Row, Visibility,
};
use crate::graph::Graph;
use crate::limits::check_interruption;
use crate::optimize::{Strategy, Variants};
use crate::value::{Functions, Value};
use delta::Delta;
use functions::{Registry, Shared};
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, GraphName, GraphNameRef, NamedNode, Term, Triple, Variable};
use oxigraph::sparql::{CancellationToken, SparqlEvaluator};
use oxigraph::store::{StorageError, Store, Transaction};
use query::Query;
use std::sync::Arc;

pub struct StoreBackend<'a> {
    transaction: Transaction<'a>,
    layout: Layout,
    output: GraphName,
    temporary_inputs: Vec<NamedNode>,
    evaluator: SparqlEvaluator,
    functions: &'a Functions,
    shared: Arc<Shared>,
    queries: Vec<Prepared>,
    delta: Delta,
    /// What this round has added, if another round may follow.
    added: Vec<Triple>,
    /// How many of those are in the delta already.
    shown: usize,
    /// While there is a snapshot, the triples that wait for its end, each with its position among them.
    waiting: Option<HashMap<Triple, usize>>,
    repeats: bool,
    stop: &'a CancellationToken,
}

type NotRdf = super::not_rdf::NotRdf<[Option<Term>; 3]>;

struct Prepared {
    query: Query,
    variants: Vec<Query>,
    /// The patterns for whose new matches the variants are not enough.
    rerun_if: Vec<TriplePattern>,
    not_rdf: NotRdf,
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
        functions: &'a Functions,
        labels: &str,
        stop: &'a CancellationToken,
    ) -> Result<Self> {
        let output = GraphName::from(graphs.output.clone());
        let mut transaction = store.start_transaction().map_err(failed)?;
        if transaction
            .quads_for_pattern(None, None, None, Some(output.as_ref()))
            .next()
            .is_some()
        {
            if !graphs.replace {
                return Err(graphs.not_empty());
            }
            transaction.clear_graph(&output).map_err(failed)?;
        }

        let evaluator = SparqlEvaluator::new()
            .without_optimizations()
            .with_cancellation_token(stop.clone());
        Ok(Self {
            transaction,
            layout,
            output,
            temporary_inputs: Vec::new(),
            evaluator,
            functions,
            shared: Shared::new(labels),
            queries: Vec::new(),
            delta: Delta::default(),
            added: Vec::new(),
            shown: 0,
            waiting: None,
            repeats: false,
            stop,
        })
    }

    /// Adds a graph to the input, until the run ends.
    pub fn add_input(&mut self, graph: &Graph) {
        let name = NamedNode::new_unchecked(format!("urn:sparule:input:{}", unique_labels()));
        let mut nodes = HashMap::new();
        let mut new_node = |label: &TermPattern| Some(self.blank_node_for(label, &mut nodes));
        let triples: Vec<_> = graph
            .iter()
            .filter_map(|triple| TriplePattern::from(triple).instantiate(&mut new_node))
            .collect();
        for triple in triples {
            self.transaction.insert(triple.as_ref().in_graph(&name));
        }
        self.layout.input.push(Some(name.clone()));
        self.temporary_inputs.push(name);
    }

    /// Saves the derived triples, but for those with a hidden predicate.
    pub fn commit(mut self, hidden: &Hidden) -> Result<()> {
        if !hidden.is_empty() {
            let mut quads = Vec::new();
            for quad in
                self.transaction
                    .quads_for_pattern(None, None, None, Some(self.output.as_ref()))
            {
                quads.extend(
                    Some(quad.map_err(failed)?)
                        .filter(|quad| hidden.contains(quad.predicate.as_str())),
                );
            }
            for quad in quads.iter() {
                self.transaction.remove(quad);
            }
        }
        for name in &self.temporary_inputs {
            self.transaction.remove_named_graph(name).map_err(failed)?;
        }
        self.transaction.commit().map_err(failed)
    }

    fn lower(&self, query: &Construct, variables: Vec<Variable>) -> Result<Query> {
        let mut query = query.clone();
        hide_own_graphs(&mut query.pattern, self.layout.derived.as_slice());
        Query::new(&query, variables, self.functions)
    }

    fn run_job(&mut self, prepared: &mut Prepared, pass: Pass, budget: Budget) -> Result<Outcome> {
        check_interruption(self.stop)?;
        let is_full = pass == Pass::Full
            || prepared.query.has_large_table()
            || prepared
                .rerun_if
                .iter()
                .any(|pattern| self.delta.may_match(pattern));
        let queries = if is_full {
            std::slice::from_ref(&prepared.query)
        } else {
            &prepared.variants
        };
        let mut outcome = Outcome::default();
        for query in queries {
            for triple in self.results(query, &mut prepared.not_rdf, &mut outcome, budget)? {
                outcome.added += u64::from(self.add(triple)?);
            }
        }
        Ok(Outcome {
            errors: self.shared.errors.take(),
            not_rdf: prepared.not_rdf.take_count(),
            ..outcome
        })
    }

    /// Calls `work` until it returns false, or there are no more solutions.
    fn solve(
        &self,
        query: &Query,
        mut work: impl FnMut(&[Option<Term>]) -> Result<bool>,
    ) -> Result<()> {
        let check = || check_interruption(self.stop).and_then(|()| self.shared.check());
        let functions = Registry::new(self.evaluator.clone(), &self.shared);
        query.for_each_solution(
            &self.layout,
            &self.transaction,
            &self.delta,
            functions,
            |values| check().and_then(|()| work(values)),
        )?;
        // A cancelled `NOT EXISTS` looks like one that found a match.
        check()
    }

    /// The distinct triples that a query gives, in the order found, until they would exceed the budget.
    fn results(
        &self,
        query: &Query,
        not_rdf: &mut NotRdf,
        outcome: &mut Outcome,
        budget: Budget,
    ) -> Result<Vec<Triple>> {
        let mut found = HashMap::new();
        self.solve(query, |values| {
            for triple in self.instantiate(query, values, not_rdf) {
                if !found.contains_key(&triple) && !self.is_known(&triple)? {
                    outcome.term_bytes += Value::from(triple.object.as_ref()).size()? as u64;
                    found.insert(triple, found.len());
                }
            }
            Ok(!budget.is_exceeded_by(Outcome {
                added: outcome.added + found.len() as u64,
                ..*outcome
            }))
        })?;
        Ok(in_order(found))
    }

    /// What `CONSTRUCT` does, except that it does not lose the results that are not RDF in silence.
    fn instantiate(
        &self,
        query: &Query,
        values: &[Option<Term>],
        not_rdf: &mut NotRdf,
    ) -> Vec<Triple> {
        let value_of =
            |variable: &Variable| values[query.variables.binary_search(variable).ok()?].as_ref();
        let mut new_nodes = HashMap::new();
        let mut value = |term: &TermPattern| match term {
            TermPattern::Variable(variable) => value_of(variable).cloned(),
            label => Some(self.blank_node_for(label, &mut new_nodes)),
        };
        let mut triples = Vec::new();
        for template in &query.template {
            if let Some(triple) = template.instantiate(&mut value) {
                triples.push(triple);
            } else if template
                .variables()
                .into_iter()
                .all(|variable| value_of(variable).is_some())
            {
                let parts = [
                    &template.subject,
                    &template.predicate.clone().into(),
                    &template.object,
                ];
                not_rdf.add(parts.map(|part| part.instantiate(&mut value)));
            }
        }
        triples
    }

    /// The new blank node that stands for a label. `made` has those of the labels so far.
    fn blank_node_for(&self, label: &TermPattern, made: &mut HashMap<TermPattern, Term>) -> Term {
        let node = made
            .entry(label.clone())
            .or_insert_with(|| self.shared.new_blank_node().into());
        node.clone()
    }

    /// Says whether the triple is new. Two spellings of one value are one triple here.
    fn add(&mut self, mut triple: Triple) -> Result<bool> {
        if let Some(waiting) = &mut self.waiting {
            triple.object = respelled(triple.object);
            let position = waiting.len();
            return Ok(*waiting.entry(triple).or_insert(position) == position);
        }
        let quad = triple.as_ref().in_graph(&self.output);
        let is_new =
            triple.object.is_named_node() || !self.transaction.contains(quad).map_err(failed)?;
        if is_new {
            self.transaction.insert(quad);
            if self.repeats {
                self.added.push(triple);
            }
        }
        Ok(is_new)
    }

    fn end_snapshot(&mut self) -> Result<()> {
        in_order(self.waiting.take().unwrap_or_default())
            .into_iter()
            .try_for_each(|triple| self.add(triple).map(drop))
    }

    fn is_known(&self, triple: &Triple) -> Result<bool> {
        for graph in self.layout.input.iter().chain([&self.layout.derived]) {
            let graph = graph
                .as_ref()
                .map_or(GraphNameRef::DefaultGraph, Into::into);
            if self
                .transaction
                .contains(triple.as_ref().in_graph(graph))
                .map_err(failed)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Backend for StoreBackend<'_> {
    fn recursion_limits(&self) -> RecursionLimits {
        RecursionLimits {
            rounds: 100_000,
            triples: 1_000_000,
        }
    }

    fn prepare(&mut self, queries: Vec<(Construct, Strategy)>) -> Result<()> {
        self.queries.clear();
        for (query, strategy) in queries {
            let variants = strategy.into_variants();
            self.repeats = variants.is_some();
            let Variants {
                queries: variants,
                rerun_if,
                ..
            } = variants.unwrap_or_default();
            let lower = |query: &Construct| self.lower(query, query.template_variables());
            let prepared = Prepared {
                query: lower(&query)?,
                variants: variants.iter().map(lower).collect::<Result<_>>()?,
                rerun_if,
                not_rdf: NotRdf::default(),
            };
            self.queries.push(prepared);
        }
        Ok(())
    }

    fn run(&mut self, batch: &Batch) -> Result<Vec<Outcome>, FailedJob> {
        if batch.visibility == Visibility::Snapshot {
            self.waiting.get_or_insert_default();
        }
        // A job changes both its query's counts and the rest of the backend.
        let mut queries = std::mem::take(&mut self.queries);
        let outcomes =
            batch.run_each(|job, budget| self.run_job(&mut queries[job.query], job.pass, budget));
        self.queries = queries;
        outcomes
    }

    fn end_batch(&mut self) -> Result<()> {
        self.end_snapshot()?;
        self.delta.extend(self.added[self.shown..].iter().cloned());
        self.shown = self.added.len();
        Ok(())
    }

    fn end_round(&mut self) -> Result<()> {
        self.end_snapshot()?;
        self.shown = 0;
        self.delta = Delta::default();
        self.delta.extend(std::mem::take(&mut self.added));
        Ok(())
    }

    fn solutions(
        &mut self,
        query: &Construct,
        variables: &[Variable],
        limit: usize,
    ) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        self.solve(&self.lower(query, variables.to_vec())?, |values| {
            rows.push(values.to_vec());
            Ok(rows.len() < limit)
        })?;
        Ok(rows)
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
    store
        .extend(input.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
        .map_err(failed)?;
    let named = graph.named.iter().take_while(|_| !stop.is_cancelled());
    store
        .extend(named.filter_map(|quad| graph.terms.quad(quad)))
        .map_err(failed)?;
    check_interruption(stop)?;
    let graphs = Graphs::new(NamedNode::new_unchecked("urn:sparule:inferred"));
    let result = infer(&store, &graphs, &graph.terms.unused_label_start("new"))?;
    let inferred = store.quads_for_pattern(None, None, None, Some(graphs.output.as_ref().into()));
    // The store lists the newest first.
    for quad in inferred
        .collect::<Result<Vec<_>, _>>()
        .map_err(failed)?
        .iter()
        .rev()
    {
        graph.insert(quad.as_ref());
    }
    // Nothing need wait while it is freed.
    rayon::spawn(move || drop(store));
    Ok(result)
}

/// A warning for each input graph that has no triples.
pub fn empty_inputs(store: &Store, graphs: &Graphs) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for graph in graphs.layout([]).input {
        let name = graph
            .as_ref()
            .map_or(GraphNameRef::DefaultGraph, Into::into);
        let mut quads = store.quads_for_pattern(None, None, None, Some(name));
        if quads.next().is_none() {
            warnings.push(empty_input(graph.as_ref()));
        }
    }
    warnings
}

fn in_order(triples: HashMap<Triple, usize>) -> Vec<Triple> {
    let mut triples = Vec::from_iter(triples);
    triples.sort_unstable_by_key(|&(_, order)| order);
    triples.into_iter().map(|(triple, _)| triple).collect()
}

fn failed(cause: StorageError) -> Error {
    Error::from(Diagnostic::new(
        Code::Store,
        format!("the store failed: {cause}"),
    ))
    .caused_by(cause)
}
