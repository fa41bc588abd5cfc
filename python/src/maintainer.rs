//! Rules and data whose inferences are kept current.

use crate::call::Call;
use crate::errors::{Outcome, warn};
use crate::graph::Graph;
use crate::inference::{Answer, Proof, TripleArgument, question};
use crate::source::Source;
use crate::terms::{PyTerm, QuadTable, Table, quads_of, table, triple};
use pyo3::prelude::*;
use sparule::{PatchReader, Rerun};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The fields of each [`Rerun`], in order.
type Reruns = Vec<(String, &'static str)>;

fn fields(reruns: &[Rerun]) -> Reruns {
    reruns
        .iter()
        .map(|rerun| (rerun.rule.clone(), rerun.reason))
        .collect()
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Maintainer {
    inner: Arc<Mutex<sparule::Maintainer>>,
    vocabulary: sparule::Vocabulary,
    call: Call,
    #[pyo3(get)]
    forced_reruns: Reruns,
}

impl Maintainer {
    pub fn new(maintainer: sparule::Maintainer, call: Call) -> Self {
        Self {
            vocabulary: maintainer.vocabulary(),
            forced_reruns: fields(&maintainer.forced_reruns()),
            inner: Arc::new(Mutex::new(maintainer)),
            call,
        }
    }

    /// For a call of another object, which has its own threads.
    pub fn shared(&self) -> Arc<Mutex<sparule::Maintainer>> {
        Arc::clone(&self.inner)
    }

    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sparule::Maintainer) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let inner = self.shared();
        self.call.run(py, move |stop| {
            let mut maintainer = inner.lock().unwrap_or_else(PoisonError::into_inner);
            maintainer.set_cancellation_token(stop);
            work(&mut maintainer)
        })
    }

    /// For work that is too short to need threads, or to be interrupted.
    fn peek<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&sparule::Maintainer) -> T + Send,
    ) -> T {
        py.detach(|| work(&self.inner.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[pymethods]
impl Maintainer {
    fn apply(&self, py: Python<'_>, transaction: &Transaction) -> Outcome<Consequences> {
        let transaction = Arc::clone(&transaction.0);
        let consequences = self.with(py, move |maintainer| Ok(maintainer.apply(&transaction)?))?;
        warn(py, consequences.warnings())?;
        Ok(Consequences(consequences))
    }

    fn __len__(&self, py: Python<'_>) -> usize {
        self.peek(py, sparule::Maintainer::inferred_len)
    }

    fn prefixes(&self) -> BTreeMap<&str, &str> {
        self.vocabulary.prefixes().collect()
    }

    fn triples(&self, py: Python<'_>) -> Outcome<Table> {
        self.with(py, |maintainer| Ok(table(maintainer.inferred())))
    }

    fn contains(&self, py: Python<'_>, terms: [PyTerm; 3]) -> bool {
        triple(terms.map(|term| term.0))
            .is_ok_and(|triple| self.peek(py, |maintainer| maintainer.is_inferred(&triple)))
    }

    fn blank_nodes(&self, py: Python<'_>) -> Vec<PyTerm> {
        self.peek(py, |maintainer| {
            maintainer.terms().blank_nodes().map(PyTerm).collect()
        })
    }

    /// Those of some terms that it has no use for any longer.
    fn forgotten(&self, py: Python<'_>, mut terms: Vec<PyTerm>) -> Vec<PyTerm> {
        self.peek(py, |maintainer| {
            terms.retain(|term| !maintainer.terms().knows(term.0.as_ref()));
        });
        terms
    }

    fn graph(&self, py: Python<'_>) -> Outcome<Graph> {
        let graph = self.with(py, |maintainer| Ok(maintainer.to_graph()))?;
        Graph::with_prefixes(graph, &self.vocabulary)
    }

    fn serialize(&self, py: Python<'_>, format: &str) -> Outcome<Vec<u8>> {
        let graph = self.with(py, |maintainer| Ok(maintainer.inferred().collect()))?;
        Graph::with_prefixes(graph, &self.vocabulary)?.serialize(py, format)
    }

    fn why(&self, py: Python<'_>, triple: TripleArgument) -> Outcome<Proof> {
        let triple = triple.parse(&self.vocabulary)?;
        self.with(py, move |maintainer| Ok(maintainer.why(&triple)?.into()))
    }

    fn query(&self, py: Python<'_>, text: String, is_sparql: bool) -> Outcome<Answer> {
        let (answer, warnings) = self.with(py, move |maintainer| {
            let question = question(&maintainer.vocabulary(), &text, is_sparql)?;
            let (results, warnings) = maintainer.query_with_warnings(&question)?;
            Ok((Answer::new(results)?, warnings))
        })?;
        warn(py, &warnings)?;
        Ok(answer)
    }
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Transaction(Arc<sparule::Transaction>);

#[pymethods]
impl Transaction {
    /// The removals come first.
    #[new]
    fn new(removed: QuadTable, added: QuadTable) -> Outcome<Self> {
        let mut transaction = sparule::Transaction::new();
        for quad in quads_of(&removed) {
            transaction.remove_quad(quad?);
        }
        for quad in quads_of(&added) {
            transaction.add_quad(quad?);
        }
        Ok(Self(Arc::new(transaction)))
    }

    /// All transactions of an RDF Patch, as one.
    #[staticmethod]
    fn of_patch(py: Python<'_>, source: Source, lenient: bool) -> Outcome<Self> {
        py.detach(|| {
            let mut reader = match &source {
                Source::Bytes(name, bytes) => PatchReader::new(name, &bytes[..]),
                Source::File(path) => PatchReader::open(path),
            }?;
            if lenient {
                reader = reader.lenient();
            }
            let mut all = sparule::Transaction::new();
            for transaction in reader {
                all.append(transaction?);
            }
            Ok(Self(Arc::new(all)))
        })
    }

    fn blank_nodes(&self) -> Vec<PyTerm> {
        // The graphs of a dataset share their terms, so any one lists the nodes of all, also in triple terms and graph names.
        let terms: sparule::Dataset = self.0.quads().cloned().collect();
        terms.default_graph().blank_nodes().map(PyTerm).collect()
    }
}

#[pyclass(frozen, module = "sparule._native")]
pub struct Consequences(sparule::Consequences);

#[pymethods]
impl Consequences {
    fn added(&self) -> Graph {
        self.0.added().collect::<sparule::Graph>().into()
    }

    fn removed(&self) -> Graph {
        self.0.removed().collect::<sparule::Graph>().into()
    }

    fn reruns(&self) -> Reruns {
        fields(self.0.reruns())
    }

    fn patch(&self) -> Outcome<Vec<u8>> {
        let mut text = Vec::new();
        self.0.write_patch(&mut text)?;
        Ok(text)
    }
}
