use crate::call::call;
use crate::errors::{Outcome, warn};
use crate::source::{ReadOptions, Source, parser_for, rdf_format};
use crate::terms::{PyTerm, Table, table, triples_of};
use pyo3::prelude::*;
use sparule::oxigraph::model::{GraphName, NamedNode, NamedOrBlankNode};
use std::collections::BTreeMap;
use std::sync::Arc;

#[pyclass(frozen, module = "sparule._native")]
pub struct Graph(pub Arc<sparule::Graph>);

impl From<sparule::Graph> for Graph {
    /// Each call that runs rules on it works on a clone, which must be cheap.
    fn from(graph: sparule::Graph) -> Self {
        Self(Arc::new(graph.into_shared()))
    }
}

impl Graph {
    /// Gives a graph the prefixes of the rules too.
    pub fn with_prefixes(
        mut graph: sparule::Graph,
        vocabulary: &sparule::Vocabulary,
    ) -> Outcome<Self> {
        for (name, namespace) in vocabulary.prefixes() {
            graph.declare_prefix(name, namespace)?;
        }
        Ok(graph.into())
    }
}

#[pymethods]
impl Graph {
    /// The triples go in first and keep their labels. The blank nodes of each source stay apart from them.
    #[new]
    fn new(
        py: Python<'_>,
        triples: Table,
        prefixes: BTreeMap<String, String>,
        sources: Vec<Source>,
        options: ReadOptions,
    ) -> Outcome<Self> {
        let (graph, warnings) = call(py, move |stop| {
            let mut parser = options.parser()?.with_cancellation_token(stop);
            for graph in options.graphs()? {
                parser = match graph {
                    GraphName::NamedNode(name) => parser.with_graph(name),
                    _ => parser.with_default_graph(),
                };
            }
            let mut graph = triples_of(&triples).collect::<Outcome<sparule::Graph>>()?;
            let mut warnings = Vec::new();
            for source in sources {
                warnings.extend(match source {
                    Source::File(path) => parser.load_file(&mut graph, path),
                    Source::Bytes(name, bytes) => {
                        parser_for(&name, &parser).load_reader(&mut graph, &name, &bytes[..])
                    }
                }?);
            }
            warnings.extend(parser.load_imports(&mut graph)?);
            // Other libraries allow names that Turtle does not.
            for (name, namespace) in prefixes.iter() {
                let _ = graph.declare_prefix(name, namespace);
            }
            Ok((graph, warnings))
        })?;
        warn(py, &warnings)?;
        Ok(graph.into())
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn prefixes(&self) -> BTreeMap<&str, &str> {
        self.0.prefixes().collect()
    }

    fn blank_nodes(&self) -> Vec<PyTerm> {
        self.0.blank_nodes().map(PyTerm).collect()
    }

    fn matching(&self, py: Python<'_>, pattern: [Option<PyTerm>; 3]) -> Table {
        let [subject, predicate, object] = pattern.map(|term| term.map(|term| term.0));
        let (Ok(subject), Ok(predicate)) = (
            subject.map(NamedOrBlankNode::try_from).transpose(),
            predicate.map(NamedNode::try_from).transpose(),
        ) else {
            return Table::default();
        };
        let subject = subject.as_ref().map(Into::into);
        let predicate = predicate.as_ref().map(Into::into);
        py.detach(|| {
            table(
                self.0
                    .triples_for_pattern(subject, predicate, object.as_ref().map(Into::into)),
            )
        })
    }

    pub fn serialize(&self, py: Python<'_>, format: &str) -> Outcome<Vec<u8>> {
        let graph = Arc::clone(&self.0);
        let format = rdf_format(format)?;
        let mut text = Vec::new();
        warn(py, &graph.lost_graph_names(format))?;
        call(py, move |_| {
            Ok(graph.write(format, &mut text).map(|()| text)?)
        })
    }
}
