//! Rule sets written in RDF. `docs/rdf-syntax.md` has the vocabulary.
//!
//! They are turned into SRL text and parsed as that, so both syntaxes get the same checks, and a
//! diagnostic has a line to show.

mod read;
mod vocabulary;
mod write;

use super::write::write_srl;
use crate::diagnostic::{Code, Diagnostic, Report, Result, Setting, help};
use crate::graph::Graph;
use crate::rdf::DataParser;
use crate::text::Source;
use oxigraph::io::RdfFormat;
use oxiri::Iri;
pub use write::write_rdf;

pub fn parse(
    source: &Source,
    base: Option<&Iri<String>>,
    format: RdfFormat,
    graph: &mut Graph,
) -> Result<()> {
    let mut parser = DataParser::new().with_format(format);
    if let Some(base) = base {
        parser = parser.with_base_iri(base)?;
    }
    parser
        .load_reader(graph, &source.name, source.text.as_bytes())
        .map(drop)
}

/// The SRL text of the rule sets in `graph`, which was read from `source`.
pub fn as_text(
    source: &Source,
    graph: &Graph,
    base: Option<&Iri<String>>,
    strict: bool,
    report: &mut Report,
) -> Source {
    let (set, imports) = read::read(graph, &source.name, base, report);
    if strict {
        let error = Diagnostic::new(
            Code::OlderDraft,
            format!(
                "{} is RDF, and the current draft has no RDF syntax",
                source.name
            ),
        );
        report.push(error.advise(help!["convert it with ", Setting::ToSrl]));
    }
    let imports: String = imports
        .iter()
        .map(|iri| format!("IMPORTS {iri}\n"))
        .collect();
    Source::new(
        format!("{} (as SRL)", source.name),
        write_srl(&set) + &imports,
    )
}
