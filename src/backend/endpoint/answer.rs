//! Reads the answer to a `SELECT`.
//!
//! Stores hold IRIs and language tags that are not valid, and Virtuoso has labels such as `nodeID://b1`.
//! No rule can name such a term, so a blank node of its own stands for each.

use oxigraph::sparql::QuerySolution;
use oxigraph::sparql::results::{
    QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput,
};
use quick_xml::Reader;
use quick_xml::events::Event;
use serde_json::{Value, json};

/// The solutions, in JSON or XML. Both parsers read to the end, so a cut answer gives none.
pub fn read(body: &[u8]) -> Option<Vec<QuerySolution>> {
    if let Some(solutions) = parse(body) {
        return Some(solutions);
    }
    let text = String::from_utf8_lossy(body);
    let mended = if is_xml(body) {
        valid_xml(&text)?
    } else {
        valid_json(&text)?
    };
    parse(mended.as_bytes())
}

fn is_xml(body: &[u8]) -> bool {
    body.trim_ascii_start().starts_with(b"<")
}

fn parse(body: &[u8]) -> Option<Vec<QuerySolution>> {
    let format = if is_xml(body) {
        QueryResultsFormat::Xml
    } else {
        QueryResultsFormat::Json
    };
    match QueryResultsParser::from_format(format)
        .for_slice(body)
        .ok()?
    {
        SliceQueryResultsParserOutput::Solutions(solutions) => {
            solutions.collect::<Result<_, _>>().ok()
        }
        SliceQueryResultsParserOutput::Boolean(_) => None,
    }
}

/// The answer with a blank node for each term that the parser refuses.
fn valid_json(text: &str) -> Option<String> {
    let mut answer: Value = serde_json::from_str(text).ok()?;
    let mut rows = answer.pointer_mut("/results/bindings")?.take();
    for row in rows.as_array_mut()? {
        for term in row.as_object_mut()?.values_mut() {
            let alone =
                json!({ "head": { "vars": ["x"] }, "results": { "bindings": [{ "x": term }] } });
            if parse(alone.to_string().as_bytes()).is_none() {
                *term = json!({ "type": "bnode", "value": label(&term.to_string()) });
            }
        }
    }
    // The parser stumbles on other keys after the bindings.
    Some(json!({ "head": answer["head"], "results": { "bindings": rows } }).to_string())
}

/// Does for XML what [`valid_json`] does for JSON.
fn valid_xml(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(text);
    let mut valid = String::new();
    let mut copied = 0;
    loop {
        let binding = match reader.read_event().ok()? {
            Event::Start(tag) if tag.local_name().as_ref() == b"binding" => tag,
            Event::Eof => return Some(valid + text.get(copied..)?),
            _ => continue,
        };
        let span = reader.read_to_end(binding.name()).ok()?;
        let start = usize::try_from(span.start).ok()?;
        let end = usize::try_from(span.end).ok()?;
        let term = text.get(start..end)?;
        let alone = format!(
            "<sparql><head><variable name='x'/></head>\
             <results><result><binding name='x'>{term}</binding></result></results></sparql>"
        );
        if parse(alone.as_bytes()).is_none() {
            valid += &format!("{}<bnode>{}</bnode>", text.get(copied..start)?, label(term));
            copied = end;
        }
    }
}

fn label(term: &str) -> String {
    let digits: String = term.bytes().map(|byte| format!("{byte:02x}")).collect();
    format!("invalid{digits}")
}
