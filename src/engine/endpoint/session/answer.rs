//! Reads the answer to a `SELECT`.

use oxigraph::model::{BlankNode, NamedNode};
use oxigraph::sparql::QuerySolution;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use serde_json::{Value, json};

/// Both parsers read to the end, so a cut answer gives none.
pub fn read(body: &[u8]) -> Option<Vec<QuerySolution>> {
    parse(body).or_else(|| parse(&with_valid_terms(body)?))
}

fn parse(body: &[u8]) -> Option<Vec<QuerySolution>> {
    let format =
        if body.trim_ascii_start().starts_with(b"<") { QueryResultsFormat::Xml } else { QueryResultsFormat::Json };
    match QueryResultsParser::from_format(format).for_slice(body).ok()? {
        SliceQueryResultsParserOutput::Solutions(solutions) => solutions.collect::<Result<_, _>>().ok(),
        SliceQueryResultsParserOutput::Boolean(_) => None,
    }
}

/// Stores hold IRIs that are not valid, and Virtuoso has labels such as `nodeID://b1`. No rule can name
/// either, so a blank node of its own stands for each.
fn with_valid_terms(body: &[u8]) -> Option<Vec<u8>> {
    let mut answer: Value = serde_json::from_slice(body).ok()?;
    let mut rows = answer.pointer_mut("/results/bindings")?.take();
    for row in rows.as_array_mut()? {
        for term in row.as_object_mut()?.values_mut() {
            let (kind, text) = (term["type"].as_str()?, term["value"].as_str().unwrap_or_default());
            if kind == "uri" && NamedNode::new(text).is_err() || kind == "bnode" && BlankNode::new(text).is_err() {
                let digits: String = text.bytes().map(|byte| format!("{byte:02x}")).collect();
                *term = json!({ "type": "bnode", "value": format!("{kind}{digits}") });
            }
        }
    }
    // The parser stumbles on other keys after the bindings.
    serde_json::to_vec(&json!({ "head": answer["head"], "results": { "bindings": rows } })).ok()
}
