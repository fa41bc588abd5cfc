//! Reads the files of a shapes graph for validation.

use super::folder;
use super::input::{Input, Notation, ParseOptions};
use super::shacl::{self, ShapeSet, ShapesFiles};
use super::source::{RuleSource, SourceKind};
use super::srl::rdf;
use crate::diagnostic::{Error, Report, Result};
use crate::graph::Graph;
use crate::text::{Source, file_identity, read_file};
use oxigraph::io::RdfFormat;
use std::collections::BTreeSet;

/// With `infers`, all rules of the graph run first, and otherwise those that its `sh:entailment` asks for.
pub fn read_shapes<'a>(
    sources: impl IntoIterator<Item = RuleSource<'a>>,
    options: &ParseOptions,
    infers: bool,
) -> Result<ShapeSet> {
    let mut report = Report::default();
    let mut files = ShapesFiles::default();
    let mut seen = BTreeSet::new();
    for source in sources {
        for input in inputs(source, options, &mut report)? {
            if input
                .path
                .as_deref()
                .is_some_and(|path| !seen.insert(file_identity(path)))
            {
                continue;
            }
            let format = match input.notation {
                Notation::Rdf(format) => format,
                Notation::Srl | Notation::Sparql => RdfFormat::Turtle,
            };
            let mut parsed = Graph::new();
            rdf::parse(&input.source, input.base.as_ref(), format, &mut parsed)
                .map_err(|error| shacl::unless_shex(error, &input))?;
            files.add(input, format, parsed)?;
        }
    }
    if files.is_empty() {
        return Err(Error::usage("no file of shapes is given"));
    }
    files.follow_imports(options, &mut seen)?;
    let set = shacl::read_for_validation(files, options, infers, &mut report)?;
    Ok(ShapeSet {
        files: seen.into_iter().filter(|path| path.is_absolute()).collect(),
        warnings: report.finish()?,
        ..set
    })
}

fn inputs(
    source: RuleSource<'_>,
    options: &ParseOptions,
    report: &mut Report,
) -> Result<Vec<Input>> {
    let mut input = match source.kind {
        SourceKind::BuiltIn(iri) => {
            return Err(Error::usage(format!("{iri} has rules, and no shapes")));
        }
        SourceKind::Path(path) if path.is_dir() => {
            return folder::read_rdf_files(&path, options, report);
        }
        SourceKind::Path(path) => Input::of_file(&path, read_file(&path)?, options),
        SourceKind::Reader(name, reader) => Input {
            source: Source::read(&name, reader)?,
            base: options.base.clone(),
            notation: Notation::Rdf(RdfFormat::Turtle),
            path: None,
        },
    };
    input.notation = source.notation.unwrap_or(input.notation);
    Ok(vec![input])
}
