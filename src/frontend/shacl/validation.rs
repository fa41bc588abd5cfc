//! A shapes graph that is read for validation.

use super::all_rules::rules_of;
use super::entailment;
use super::files::ShapesFiles;
use super::helpers::Validation;
use super::reader::{ShapesGraph, invalid};
use super::shapes::{self, Checks};
use crate::diagnostic::{Code, Diagnostic, Error, ErrorKind, Report, Result, Setting, help};
use crate::frontend::input::{Input, ParseOptions};
use crate::frontend::rule_set::{Language, RuleSet};
use crate::graph::{Graph, Id};
use crate::rdf::missing_imports;
use crate::text::extension;
use std::path::PathBuf;
use std::sync::Arc;

/// A shapes graph as queries, none of which is checked yet.
pub struct ShapeSet {
    pub graph: Arc<Graph>,
    /// That of its first file.
    pub name: String,
    pub checks: Checks,
    /// The blank nodes of the graph that queries refer to.
    pub constants: Vec<Id>,
    /// Whether a query reads `$shapesGraph`.
    pub reads_shapes: bool,
    /// What runs before the validation: the graph's own rules, and those of its `sh:entailment`.
    pub rules: RuleSet,
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
}

/// Fails if the graph has no shapes. Any other problem goes to the report.
pub fn read_for_validation(
    files: ShapesFiles,
    options: &ParseOptions,
    infers: bool,
    report: &mut Report,
) -> Result<ShapeSet> {
    let mut graph = ShapesGraph::new(&files.graph, &files.files, options.strict);
    let name = graph.first_file().name.to_owned();
    let chosen = entailment::rules_for_validation(&graph).filter(|_| !infers);
    let (rules, data) = rules_of(&graph, chosen.as_ref(), options, report);

    graph.validation = Some(Validation::default());
    graph.shapes.take();
    let checks = shapes::compile(&graph, report);
    let validation = graph.validation.take().unwrap_or_default();
    let names = graph.names();
    drop(graph);
    if checks.shapes.is_empty() && !report.has_errors() {
        let error = invalid(format!(
            "{name} has no shape: nothing has a target, or is a `sh:NodeShape`"
        ));
        return Err(error
            .advise("if this is the data, swap it with the shapes")
            .into());
    }
    report.extend(
        missing_imports(std::iter::once(&files.graph), [], []).map(|warning| {
            let advice = help![
                "nothing is fetched: add each to the shapes, or ",
                Setting::Import("IRI".into()).with_verb()
            ];
            warning
                .restated(
                    Code::ImportNotRead,
                    "the shapes import documents that are not read",
                )
                .advise(advice)
        }),
    );
    Ok(ShapeSet {
        graph: Arc::new(files.graph),
        name,
        checks,
        constants: validation.constants.into_inner().into_iter().collect(),
        reads_shapes: validation.reads_shapes.get(),
        rules: RuleSet {
            rules,
            data,
            names,
            language: Language::Shacl,
            strict: options.strict,
            ..RuleSet::default()
        },
        files: Vec::new(),
        warnings: Vec::new(),
    })
}

/// A syntax error says little if the whole file is in ShEx.
pub fn unless_shex(error: Error, input: &Input) -> Error {
    let is_shex = input
        .path
        .as_deref()
        .and_then(extension)
        .is_some_and(|extension| extension == "shex");
    if error.kind() != ErrorKind::Syntax || !is_shex {
        return error;
    }
    let error = Diagnostic::new(
        Code::NotInLanguage,
        format!("{} is a ShEx schema, and not SHACL", input.source.name),
    );
    error.advise(help![Setting::Schema.with_verb()]).into()
}
