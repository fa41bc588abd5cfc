//! The rows of RDF Patch.

use super::terms::{Line, invalid};
use crate::diagnostic::{Diagnostic, quoted};
use crate::graph::Change;
use oxigraph::model::{GraphName, NamedOrBlankNode, Quad};

/// The names by which Jena and rdflib may call the default graph.
const DEFAULT_GRAPH_NAMES: [&str; 3] = [
    "urn:x-arq:DefaultGraph",
    "urn:x-arq:DefaultGraphNode",
    "urn:x-rdflib:default",
];

pub enum Row {
    Begin,
    Commit,
    Abort,
    Change(Change, Box<Quad>),
    /// A header, a prefix or the end of a segment. None of them changes a triple.
    Other,
}

/// Reads one row, up to its dot. After an error, the line's last token is the one to blame.
pub fn read_row(line: &mut Line<'_>) -> Result<Row, Diagnostic> {
    let row = match line.word() {
        // `TB` is an older name, which Jena still reads.
        "TX" | "TB" => Row::Begin,
        "TC" => Row::Commit,
        "TA" => Row::Abort,
        "A" => Row::Change(Change::Addition, quad(line)?),
        "D" => Row::Change(Change::Removal, quad(line)?),
        "H" => {
            line.name("the name of a header")?;
            line.term()?;
            // rdflib writes the header `prev` without its dot.
            if line.is_at_end() {
                return Ok(Row::Other);
            }
            Row::Other
        }
        "PA" => {
            line.name("a prefix")?;
            line.term()?;
            graph_name(line)?;
            Row::Other
        }
        "PD" => {
            line.name("a prefix")?;
            // rdflib expects the namespace here too.
            while !line.is_at_dot() && !line.is_at_end() {
                line.term()?;
            }
            Row::Other
        }
        "Z" => Row::Other,
        code => {
            let found = if code.is_empty() {
                "this".into()
            } else {
                quoted(code)
            };
            let error = invalid(format!("no row of RDF Patch starts with {found}"));
            return Err(
                error.advise("a row starts with `A`, `D`, `TX`, `TC`, `TA`, `H`, `PA` or `PD`")
            );
        }
    };
    if !line.take(".") {
        return Err(invalid("expected the `.` that ends the row"));
    }
    Ok(row)
}

fn quad(line: &mut Line<'_>) -> Result<Box<Quad>, Diagnostic> {
    Ok(Box::new(line.triple()?.in_graph(graph_name(line)?)))
}

fn graph_name(line: &mut Line<'_>) -> Result<GraphName, Diagnostic> {
    if line.is_at_dot() || line.is_at_end() {
        return Ok(GraphName::DefaultGraph);
    }
    Ok(match line.node("the name of a graph")? {
        NamedOrBlankNode::NamedNode(iri) if DEFAULT_GRAPH_NAMES.contains(&iri.as_str()) => {
            GraphName::DefaultGraph
        }
        name => name.into(),
    })
}
