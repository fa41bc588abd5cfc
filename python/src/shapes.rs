use crate::call::call;
use crate::errors::{Outcome, warn};
use crate::graph::Graph;
use crate::source::{Imports, Source};
use crate::terms::PyTerm;
use pyo3::prelude::*;
use sparule::shex::{Association, SchemaParser, ShapeMap, Validator};
use std::sync::Arc;

/// The node, the shape, whether it conforms, and why not.
type Verdict = (Option<PyTerm>, String, bool, Option<String>);

/// Gives the associations, the text and the JSON of the result map.
#[pyfunction]
pub fn validate(
    py: Python<'_>,
    schema: Source,
    graph: &Graph,
    shape_map: Option<String>,
    focus: Vec<String>,
    base_iri: Option<&str>,
    imports: Imports,
) -> Outcome<(Vec<Verdict>, String, String)> {
    let mut parser = SchemaParser::new().with_file_imports();
    parser = imports
        .into_iter()
        .fold(parser, |parser, (iri, path)| parser.with_import(iri, path));
    if let Some(base) = base_iri {
        parser = parser.with_base_iri(base)?;
    }
    let graph = Arc::clone(&graph.0);
    let (result, warnings) = call(py, move |_| {
        let schema = match schema {
            Source::File(path) => parser.parse_file(path),
            Source::Bytes(name, bytes) => parser.parse_reader(&name, &bytes[..]),
        }?;
        let map = match shape_map {
            Some(text) => ShapeMap::parse_str(&text, &schema, &graph),
            None => focus
                .iter()
                .try_fold(ShapeMap::new(&schema, &graph), |map, node| {
                    map.with_focus(node)
                }),
        }?;
        let result = Validator::new(&schema).validate(&graph, &map)?;
        Ok((result, schema.warnings().to_vec()))
    })?;
    warn(py, &warnings)?;
    let verdict = |association: &Association| {
        let node = association.node().cloned().map(PyTerm);
        let reason = association.reason().map(Into::into);
        (
            node,
            association.shape().to_owned(),
            association.is_conformant() == Some(true),
            reason,
        )
    };
    Ok((
        result.associations().iter().map(verdict).collect(),
        result.to_string(),
        result.to_json(),
    ))
}
