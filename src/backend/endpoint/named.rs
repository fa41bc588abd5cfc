//! Fetches the named graphs that rules read, in the same replies as their other input.
//!
//! A `CONSTRUCT` gives only triples, and a blank node has its label for one reply only. So each quad travels as
//! a triple whose predicate holds both its own and the name of the graph.

use super::download::variables;
use super::fault::untrustworthy;
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, NamedNodePattern, any_of, call,
    graphs_read, hide_own_graphs, in_named_graph, term_expression, triple,
};
use crate::diagnostic::{Result, quoted};
use crate::dialect::Dialect;
use crate::graph::{Dataset, Graph};
use crate::rule::Rule;
use oxigraph::model::{GraphName, Literal, NamedNode, Quad, Variable};
use percent_encoding::percent_decode_str;
use std::collections::BTreeSet;

/// The start of such a predicate. The graph and the predicate follow, percent-encoded.
const PACKED: &str = "urn:sparule:quad:";
const SEPARATOR: &str = ":";

/// A pattern over the [`variables`] of a download. `None` if no rule has a `GRAPH`.
pub fn packed(rules: &[Rule], dialect: &Dialect) -> Option<GraphPattern> {
    let read = rules
        .iter()
        .flat_map(|rule| graphs_read(&rule.body.pattern));
    let constants: Option<BTreeSet<_>> = read
        .map(|name| match name {
            NamedNodePattern::NamedNode(iri) => Some(iri.clone()),
            NamedNodePattern::Variable(_) => None,
        })
        .collect();
    let names: Vec<NamedNodePattern> = match constants {
        Some(iris) if iris.is_empty() => return None,
        Some(iris) => iris.into_iter().map(Into::into).collect(),
        None => vec![Variable::new_unchecked("graph").into()],
    };
    Some(any_of(names.iter().map(|name| quads_of(name, dialect))))
}

fn quads_of(name: &NamedNodePattern, dialect: &Dialect) -> GraphPattern {
    let [subject, packed, object] = variables();
    let predicate = Variable::new_unchecked("predicate");
    let mut quads = in_named_graph(name, triple(subject, predicate.clone(), object));
    hide_own_graphs(&mut quads, &dialect.hidden_graphs);
    let encoded = |iri: Expression| call(Function::EncodeForUri, [call(Function::Str, [iri])]);
    let parts = [
        Literal::from(PACKED).into(),
        encoded(term_expression(name.clone().into())),
        Literal::from(SEPARATOR).into(),
        encoded(predicate.into()),
    ];
    quads.extend(packed, call(Function::Iri, [call(Function::Concat, parts)]))
}

/// Puts the quads among some downloaded triples in their graphs.
pub fn unpack(downloaded: Graph, rules: &[Rule]) -> Result<Graph> {
    if rules
        .iter()
        .all(|rule| graphs_read(&rule.body.pattern).next().is_none())
    {
        return Ok(downloaded);
    }
    let mut dataset = Dataset::new();
    for triple in downloaded.iter() {
        let mut quad = triple.in_graph(GraphName::DefaultGraph);
        if let Some(packed) = quad.predicate.as_str().strip_prefix(PACKED) {
            let [graph, predicate] = decoded(packed).ok_or_else(|| {
                let message = format!(
                    "the endpoint sent {} for a graph and a predicate",
                    quoted(packed)
                );
                untrustworthy(
                    message,
                    "its `ENCODE_FOR_URI` is at fault: export the data to a file",
                )
            })?;
            quad = Quad::new(quad.subject, predicate, quad.object, graph);
        }
        dataset.insert(&quad);
    }
    let mut graph = dataset.into_graph(&[GraphName::DefaultGraph]);
    graph.names = downloaded.names;
    Ok(graph)
}

fn decoded(packed: &str) -> Option<[NamedNode; 2]> {
    let (graph, predicate) = packed.split_once(SEPARATOR)?;
    let iri = |encoded| {
        Some(NamedNode::new_unchecked(
            percent_decode_str(encoded).decode_utf8().ok()?,
        ))
    };
    Some([iri(graph)?, iri(predicate)?])
}
