//! The graphs that a query names.

use crate::algebra::NamedNodePattern;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::Graph;
use oxigraph::model::NamedNode;

/// Calls `work` while the merge of some named graphs, if any are given, is the default graph.
pub fn with_default_graph<T>(
    graph: &mut Graph,
    names: Option<&[NamedNode]>,
    work: impl FnOnce(&mut Graph) -> T,
) -> T {
    let Some(names) = names else {
        return work(graph);
    };
    let merged = graph.merge_of(names);
    let own = std::mem::replace(&mut graph.triples, merged);
    let result = work(graph);
    graph.triples = own;
    result
}

/// A warning for each of these that is not among the named graphs.
pub fn missing_graphs<'a>(
    graph: &Graph,
    names: impl IntoIterator<Item = &'a NamedNode>,
) -> Vec<Diagnostic> {
    let mut missing = Vec::from_iter(names.into_iter().filter(|name| !graph.has_graph(name)));
    missing.sort();
    missing.dedup();
    let warning = |name| {
        Diagnostic::new(Code::EmptyInput, format!("the input has no graph {name}"))
            .note("a name stands for a graph of the data, and nothing is fetched")
    };
    missing.into_iter().map(warning).collect()
}

/// For one who reads the graphs with these names: fails if names were not kept, and warns of those that are not there.
pub fn check_named_graphs<'a>(
    graph: &Graph,
    names: impl Iterator<Item = &'a NamedNodePattern>,
) -> Result<Vec<Diagnostic>> {
    let names = Vec::from_iter(names);
    if names.is_empty() {
        return Ok(Vec::new());
    }
    graph.require_graph_names()?;
    if graph.named.names().is_empty() {
        let warning = Diagnostic::new(
            Code::EmptyInput,
            "named graphs are read, but the input has none",
        );
        return Ok(vec![
            warning.advise("give the data as TriG, N-Quads or JSON-LD"),
        ]);
    }
    let iris = names.into_iter().filter_map(|name| match name {
        NamedNodePattern::NamedNode(iri) => Some(iri),
        NamedNodePattern::Variable(_) => None,
    });
    Ok(missing_graphs(graph, iris))
}
