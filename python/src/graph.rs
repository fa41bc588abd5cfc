use crate::call::call;
use crate::errors::{Failure, Outcome, warn};
use crate::source::{Imports, Source, rdf_format};
use crate::terms::{PyTerm, Table, iri, table, triple};
use pyo3::prelude::*;
use sparule::DataParser;
use sparule::oxigraph::model::{NamedNode, NamedOrBlankNode};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

#[pyclass(frozen, module = "sparule._native")]
pub struct Graph(pub Arc<sparule::Graph>);

impl From<sparule::Graph> for Graph {
    /// Each call that runs rules on it works on a clone, which must be cheap.
    fn from(graph: sparule::Graph) -> Self {
        Self(Arc::new(graph.into_shared()))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ReadOptions {
    format: Option<String>,
    base_iri: Option<String>,
    lenient: bool,
    graphs: Vec<String>,
    imports: Imports,
}

impl ReadOptions {
    fn parser(self) -> Outcome<DataParser> {
        let mut parser = if self.lenient {
            DataParser::new().lenient()
        } else {
            DataParser::new()
        };
        if let Some(format) = &self.format {
            parser = parser.with_format(rdf_format(format)?);
        }
        if let Some(base) = &self.base_iri {
            parser = parser.with_base_iri(base)?;
        }
        for name in &self.graphs {
            parser = parser.with_graph(iri(name)?);
        }
        Ok(self
            .imports
            .into_iter()
            .fold(parser, |parser, (iri, path)| parser.with_import(iri, path)))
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
            let parser = options.parser()?.with_cancellation_token(stop);
            let mut graph = graph_of(&triples)?;
            let mut warnings = Vec::new();
            for source in sources {
                warnings.extend(match source {
                    Source::File(path) => parser.load_file(&mut graph, path),
                    Source::Bytes(name, bytes) => {
                        let told = Path::new(name.trim_end_matches(".gz")).extension();
                        let told = told.and_then(|extension| rdf_format(extension.to_str()?).ok());
                        let parser = told
                            .into_iter()
                            .fold(parser.clone(), DataParser::with_default_format);
                        parser.load_reader(&mut graph, &name, &bytes[..])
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

    fn serialize(&self, py: Python<'_>, format: &str) -> Outcome<Vec<u8>> {
        let graph = Arc::clone(&self.0);
        let format = rdf_format(format)?;
        let mut text = Vec::new();
        warn(py, &graph.lost_graph_names(format))?;
        call(py, move |_| {
            Ok(graph.write(format, &mut text).map(|()| text)?)
        })
    }
}

fn graph_of((terms, positions): &Table) -> Outcome<sparule::Graph> {
    let term = |position: usize| {
        terms
            .get(position)
            .map(|term| term.0.clone())
            .ok_or(position)
    };
    let triples = positions
        .as_chunks()
        .0
        .iter()
        .map(|positions: &[usize; 3]| match positions.map(term) {
            [Ok(subject), Ok(predicate), Ok(object)] => triple([subject, predicate, object]),
            _ => Err(Failure::usage("a position is past the last term")),
        });
    triples.collect()
}
