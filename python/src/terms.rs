//! Between Oxigraph's terms and the classes of `sparule._terms`.

use crate::errors::{Failure, Outcome};
use pyo3::exceptions::PyRecursionError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use sparule::oxigraph::model::{
    BaseDirection, BlankNode, GraphName, Literal, NamedNode, Quad, Term, Triple,
};
use std::collections::HashMap;

/// Triple terms inside one another, as in files.
const NESTING: usize = 128;

/// Triples as their distinct terms, and three positions among those for each.
pub type Table = (Vec<PyTerm>, Vec<usize>);

/// IRIs and labels are taken as they are, since other libraries allow more than RDF does.
pub struct PyTerm(pub Term);

impl FromPyObject<'_, '_> for PyTerm {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(term(&object, 0)?))
    }
}

fn term(object: &Bound<'_, PyAny>, depth: usize) -> Outcome<Term> {
    let text = |name| object.getattr(name)?.extract::<String>();
    let optional = |name| object.getattr(name)?.extract::<Option<String>>();
    Ok(match object.get_type().name()?.to_str()? {
        "NamedNode" => NamedNode::new_unchecked(text("value")?).into(),
        "BlankNode" => BlankNode::new_unchecked(text("value")?).into(),
        "Literal" => match (
            text("value")?,
            optional("language")?,
            optional("direction")?.as_deref(),
        ) {
            (value, None, _) => Literal::new_typed_literal(
                value,
                NamedNode::new_unchecked(
                    object
                        .getattr("datatype")?
                        .getattr("value")?
                        .extract::<String>()?,
                ),
            ),
            (value, Some(tag), None) => Literal::new_language_tagged_literal_unchecked(value, tag),
            (value, Some(tag), Some(direction)) => {
                let direction = if direction == "rtl" {
                    BaseDirection::Rtl
                } else {
                    BaseDirection::Ltr
                };
                Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction)
            }
        }
        .into(),
        _ if depth > NESTING => {
            return Err(PyRecursionError::new_err("triple terms are nested too deeply").into());
        }
        _ => {
            let [subject, predicate, object] =
                ["subject", "predicate", "object"].map(|name| object.getattr(name));
            triple([
                term(&subject?, depth + 1)?,
                term(&predicate?, depth + 1)?,
                term(&object?, depth + 1)?,
            ])?
            .into()
        }
    })
}

pub fn triple([subject, predicate, object]: [Term; 3]) -> Outcome<Triple> {
    Triple::from_terms(subject, predicate, object)
        .map_err(|cause| Failure::usage(format!("this is not RDF: {cause}")))
}

impl<'py> IntoPyObject<'py> for PyTerm {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
        let module = MODULE
            .get_or_try_init(py, || py.import("sparule._terms").map(Bound::unbind))?
            .bind(py);
        match self.0 {
            Term::NamedNode(iri) => module.call_method1("NamedNode", (iri.as_str(),)),
            Term::BlankNode(node) => module.call_method1("BlankNode", (node.as_str(),)),
            Term::Literal(literal) => {
                let direction = literal.direction().map(|direction| direction.to_string());
                module.call_method1(
                    "literal",
                    (
                        literal.value(),
                        literal.datatype().as_str(),
                        literal.language(),
                        direction,
                    ),
                )
            }
            Term::Triple(triple) => module.call_method1(
                "Triple",
                (
                    Self(triple.subject.into()),
                    Self(triple.predicate.into()),
                    Self(triple.object),
                ),
            ),
        }
    }
}

pub fn table(triples: impl Iterator<Item = Triple>) -> Table {
    let mut terms = Vec::new();
    let mut known = HashMap::new();
    let position = |term| {
        *known.entry(term).or_insert_with_key(|term: &Term| {
            terms.push(PyTerm(term.clone()));
            terms.len() - 1
        })
    };
    let all = triples.flat_map(
        |Triple {
             subject,
             predicate,
             object,
         }| [subject.into(), predicate.into(), object],
    );
    let positions = all.map(position).collect();
    (terms, positions)
}

/// The inverse of [`table`].
pub fn triples_of((terms, positions): &Table) -> impl Iterator<Item = Outcome<Triple>> {
    let term = |position: usize| terms.get(position).map(|term| term.0.clone());
    let rows = positions.as_chunks::<3>().0.iter();
    rows.map(move |row| match row.map(term) {
        [Some(subject), Some(predicate), Some(object)] => triple([subject, predicate, object]),
        _ => Err(Failure::usage("a position is past the last term")),
    })
}

/// Triples, the distinct names of their graphs, and for each triple a position among those. `None` is the default graph.
pub type QuadTable = (Table, Vec<Option<PyTerm>>, Vec<usize>);

pub fn quad_table(quads: impl Iterator<Item = Quad>) -> QuadTable {
    let mut names = Vec::new();
    let mut known = HashMap::new();
    let mut positions = Vec::new();
    let triples = table(quads.map(|quad| {
        positions.push(*known.entry(quad.graph_name.clone()).or_insert_with(|| {
            names.push(match &quad.graph_name {
                GraphName::NamedNode(iri) => Some(PyTerm(iri.clone().into())),
                GraphName::BlankNode(node) => Some(PyTerm(node.clone().into())),
                GraphName::DefaultGraph => None,
            });
            names.len() - 1
        }));
        quad.into()
    }));
    (triples, names, positions)
}

/// The inverse of [`quad_table`].
pub fn quads_of((triples, names, positions): &QuadTable) -> impl Iterator<Item = Outcome<Quad>> {
    triples_of(triples)
        .zip(positions)
        .map(|(triple, &position)| {
            let name = names
                .get(position)
                .ok_or_else(|| Failure::usage("a position is past the last graph"))?;
            Ok(triple?.in_graph(graph_name(name.as_ref())?))
        })
}

pub fn graph_name(name: Option<&PyTerm>) -> Outcome<GraphName> {
    match name.map(|name| &name.0) {
        None => Ok(GraphName::DefaultGraph),
        Some(Term::NamedNode(iri)) => Ok(iri.clone().into()),
        Some(Term::BlankNode(node)) => Ok(node.clone().into()),
        Some(other) => Err(Failure::usage(format!(
            "{other} cannot be the name of a graph"
        ))),
    }
}

pub fn iri(text: &str) -> Outcome<NamedNode> {
    sparule::cli::values::parse_iri(text)
        .map_err(|cause| Failure::usage(format!("`{text}` is {cause}")))
}

#[pyfunction]
pub fn term_text(term: PyTerm) -> String {
    match term.0 {
        Term::Triple(triple) => triple.to_string(),
        other => other.to_string(),
    }
}
