//! Our expressions and aggregates, as custom functions for Oxigraph's evaluator.

use crate::algebra::{AggregateFunction, Expression, Function, call};
use crate::diagnostic::Result;
use crate::eval::Errors;
use crate::value::{Accumulator, Failure, Formula, Limit, Row, Value};
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, Literal, NamedNode, NamedNodeRef, Term};
use oxigraph::sparql::{AggregateFunctionAccumulator, ServiceHandler, SparqlEvaluator};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

/// Stands for an unbound argument, with which Oxigraph would not make the call.
pub const UNBOUND: NamedNodeRef<'static> =
    NamedNodeRef::new_unchecked("urn:sparule:function:unbound");

/// What the functions of one run share.
#[derive(Default)]
pub struct Shared {
    pub errors: Errors,
    /// A function can only return no value, so it leaves the reason here.
    limit: Mutex<Option<Limit>>,
    /// New blank nodes are labelled with this and a number, so that a run gives the same labels each time.
    label: String,
    labels_made: AtomicU64,
}

impl Shared {
    pub fn new(label: &str) -> Arc<Self> {
        Arc::new(Self {
            label: label.to_owned(),
            ..Self::default()
        })
    }

    pub fn new_blank_node(&self) -> BlankNode {
        BlankNode::new_unchecked(format!(
            "{}{}",
            self.label,
            self.labels_made.fetch_add(1, Relaxed) + 1
        ))
    }

    /// Fails if a function has come upon a limit.
    pub fn check(&self) -> Result<()> {
        self.limit
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .map_or(Ok(()), |limit| Err(limit.into()))
    }

    fn result<T>(&self, outcome: Result<T, Failure>) -> Option<T> {
        Failure::recover(outcome).unwrap_or_else(|limit| {
            *self.limit.lock().unwrap_or_else(PoisonError::into_inner) = Some(limit);
            None
        })
    }
}

/// An evaluator, to which the functions of one query are being added.
pub struct Registry {
    pub evaluator: SparqlEvaluator,
    shared: Arc<Shared>,
    count: usize,
}

impl Registry {
    pub fn new(evaluator: SparqlEvaluator, shared: &Arc<Shared>) -> Self {
        Self {
            evaluator,
            shared: Arc::clone(shared),
            count: 0,
        }
    }

    fn name(&mut self) -> NamedNode {
        self.count += 1;
        NamedNode::new_unchecked(format!("urn:sparule:function:{}", self.count))
    }

    fn add(
        &mut self,
        code: impl Fn(Arguments<'_>) -> Option<Term> + Send + Sync + 'static,
    ) -> Function {
        let name = self.name();
        let shared = Arc::clone(&self.shared);
        let code = move |terms: &[Term]| {
            code(Arguments {
                terms,
                shared: &shared,
            })
        };
        self.evaluator =
            std::mem::take(&mut self.evaluator).with_custom_function(name.clone(), code);
        Function::Custom(name)
    }

    pub fn service(&mut self, handler: impl ServiceHandler + 'static) -> NamedNode {
        let name = self.name();
        self.evaluator =
            std::mem::take(&mut self.evaluator).with_service_handler(name.clone(), handler);
        name
    }

    /// A function that gives one column of the row that has its arguments for a key.
    pub fn lookup(
        &mut self,
        rows: &Arc<HashMap<Vec<Term>, Vec<Option<Term>>>>,
        column: usize,
    ) -> Function {
        let rows = Arc::clone(rows);
        self.add(move |key| rows.get(key.terms)?[column].clone())
    }

    pub fn value(&mut self, formula: Formula) -> Function {
        self.add(move |row| {
            row.shared
                .result(formula.value(&row).and_then(Value::into_term))
        })
    }

    pub fn truth(&mut self, formula: Formula) -> Function {
        self.add(move |row| Some(Literal::from(row.shared.result(formula.truth(&row))?).into()))
    }

    /// An expression that counts an error, and is false.
    pub fn failure(&mut self, loses_solution: bool) -> Expression {
        let count = self.add(move |row| {
            row.shared.errors.add(1, loses_solution);
            Some(Literal::from(false).into())
        });
        call(count, [])
    }

    /// A function that gives each list of terms a value of its own.
    pub fn key(&mut self) -> Function {
        self.add(|row| {
            Some(
                Literal::from(
                    row.terms
                        .iter()
                        .map(|term| format!("{term} "))
                        .collect::<String>(),
                )
                .into(),
            )
        })
    }

    pub fn aggregate(&mut self, function: &AggregateFunction) -> AggregateFunction {
        let name = self.name();
        let function = function.clone();
        let shared = Arc::clone(&self.shared);
        self.evaluator = std::mem::take(&mut self.evaluator).with_custom_aggregate_function(
            name.clone(),
            move || {
                Box::new(Tally {
                    function: function.clone(),
                    state: Accumulator::default(),
                    shared: Arc::clone(&shared),
                })
            },
        );
        AggregateFunction::Custom(name)
    }
}

struct Arguments<'a> {
    terms: &'a [Term],
    shared: &'a Shared,
}

impl<'a, 't: 'a> Row<'a> for Arguments<'t> {
    fn get(&self, input: usize) -> Option<Value<'a>> {
        value(self.terms.get(input)?)
    }

    fn new_label(&self) -> String {
        self.shared.new_blank_node().into_string()
    }
}

struct Tally {
    function: AggregateFunction,
    state: Accumulator,
    shared: Arc<Shared>,
}

impl AggregateFunctionAccumulator for Tally {
    fn accumulate(&mut self, element: Term) {
        self.state.add(&self.function, value(&element));
    }

    fn finish(&mut self) -> Option<Term> {
        self.shared.result(
            std::mem::take(&mut self.state)
                .finish(&self.function)
                .and_then(Value::into_term),
        )
    }
}

fn value(term: &Term) -> Option<Value<'_>> {
    (term.as_ref() != UNBOUND.into()).then(|| term.as_ref().into())
}
