//! Rule sets written in RDF. `docs/rdf-syntax.md` has the vocabulary.
//!
//! They are turned into SRL text and parsed as that, so both syntaxes get the same checks, and a
//! diagnostic has a line to show.

mod nodes;
mod read;
mod write;

use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::graph::Graph;
use crate::rdf::DataParser;
use crate::text::Source;
use oxigraph::io::RdfFormat;
use oxiri::Iri;
pub use write::write;

const SRL: &str = "http://www.w3.org/ns/shacl-rules#";
const SH: &str = "http://www.w3.org/ns/shacl#";
const SHNEX: &str = "http://www.w3.org/ns/shacl-node-expr#";
const SPARQL: &str = "http://www.w3.org/ns/sparql#";
/// Our terms for what the W3C's vocabulary lacks.
const OWN: &str = "urn:sparule:vocabulary:";
const VERSION: &str = "1";

pub fn as_text(
    source: &Source,
    base: Option<&Iri<String>>,
    format: RdfFormat,
    strict: bool,
    report: &mut Report,
) -> Result<Source> {
    let mut parser = DataParser::new().with_format(format);
    if let Some(base) = base {
        parser = parser.with_base_iri(base)?;
    }
    let mut graph = Graph::new();
    parser.load_reader(&mut graph, &source.name, source.text.as_bytes())?;
    let (set, imports) = read::read(&graph, &source.name, base, report);
    if strict {
        let error = Diagnostic::new(
            Code::OlderDraft,
            format!("{} is RDF, and the current draft has no RDF syntax", source.name),
        );
        report.push(error.advise("convert it with `RuleSet::to_srl`"));
    }
    let imports: String = imports.iter().map(|iri| format!("IMPORTS {iri}\n")).collect();
    Ok(Source::new(format!("{} (as SRL)", source.name), super::write::to_srl(&set) + &imports))
}
