//! Follows `IMPORTS` and merges the documents into one rule set.

use super::input::{Input, ParseOptions, rdf_format_of};
use super::parsed::ParsedBody;
use super::rule_set::RuleSet;
use super::srl::{SrlRule, rdf, text};
use super::{builtin, shacl};
use crate::algebra::{PatternExt, TermPattern};
use crate::diagnostic::{Report, Result};
use crate::graph::Graph;
use crate::limits;
use crate::rule::{BuiltIn, Document, Shapes};
use crate::text::{Imports, file_identity, file_iri};
use oxigraph::model::BlankNode;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

enum Import {
    File(Input),
    BuiltIn(BuiltIn),
}

struct Loader<'a> {
    options: &'a ParseOptions,
    report: Report,
    pending: VecDeque<Import>,
    seen: BTreeSet<PathBuf>,
}

/// After an error, `set` has the rules of SRL that could be read.
pub fn load_into(set: &mut RuleSet, options: &ParseOptions, root: Input) -> Result<()> {
    let root_iri = root.base.as_ref().map(|base| base.as_str().to_owned());
    let mut loader = Loader {
        options,
        report: Report::default(),
        seen: root
            .path
            .as_deref()
            .map(file_identity)
            .into_iter()
            .collect(),
        pending: VecDeque::from([Import::File(root)]),
    };
    set.strict = options.strict;
    let mut number = 0;
    while let Some(import) = loader.pending.pop_front() {
        let contents = match import {
            Import::BuiltIn(built_in) => builtin::read(built_in, None, &mut loader.report),
            Import::File(Input {
                mut source,
                base,
                format,
                path,
            }) => {
                if let Some(format) = format {
                    let mut graph = Graph::new();
                    rdf::parse(&source, base.as_ref(), format, &mut graph)?;
                    if number == 0 && shacl::is_shacl(&graph) {
                        *set = shacl::read(options, graph, &source.name, base, path.as_deref())?;
                        return Ok(());
                    }
                    let name = source.name.clone();
                    source = rdf::as_text(
                        &source,
                        &graph,
                        base.as_ref(),
                        options.strict,
                        &mut loader.report,
                    );
                    if number == 0 {
                        set.shapes.push(Shapes {
                            name,
                            graph: Arc::new(graph),
                            has_shacl_rules: false,
                            is_data: false,
                        });
                    }
                }
                let document = Document::new(source);
                let contents = text::read(&document, base, options.strict, &mut loader.report);
                for (iri, span) in &contents.imports {
                    let is_root =
                        Some(iri) == root_iri.as_ref() && !options.imports.mapped.contains_key(iri);
                    if !is_root && let Err(error) = loader.import(iri, path.as_deref()) {
                        let place = document.source.excerpt(*span);
                        let errors = error.diagnostics().iter().cloned();
                        loader.report.extend(
                            errors.map(|error| error.label(place.clone(), "imported here")),
                        );
                    }
                }
                contents
            }
        };
        set.rules.extend(
            contents
                .rules
                .into_iter()
                .map(|rule| rule.map_body(ParsedBody::Srl)),
        );
        if let Some(data) = contents.data {
            merge_data(set, data, number);
        }
        if number == 0 {
            set.names = contents.names;
        }
        number += 1;
    }
    set.files = loader
        .seen
        .into_iter()
        .filter(|path| path.is_absolute())
        .collect();
    set.warnings = loader.report.finish()?;
    Ok(())
}

impl Loader<'_> {
    fn import(&mut self, iri: &str, importer: Option<&Path>) -> Result<()> {
        if iri.starts_with(builtin::SCHEME) {
            let built_in = builtin::find(iri)?;
            if self.seen.insert(iri.into()) {
                self.pending.push_back(Import::BuiltIn(built_in));
            }
            return Ok(());
        }
        let path = self
            .options
            .imports
            .locate(iri, self.options.base.as_ref(), importer)?;
        if !self.seen.insert(file_identity(&path)) {
            return Ok(());
        }
        limits::check_imports(self.seen.len())?;
        self.pending.push_back(Import::File(Input {
            source: Imports::read(&path)?,
            base: self.options.base.clone().or_else(|| file_iri(&path)),
            format: rdf_format_of(&path),
            path: Some(path),
        }));
        Ok(())
    }
}

/// Adds the `DATA` of a document, with its blank nodes kept apart from those of the others.
fn merge_data(set: &mut RuleSet, mut data: SrlRule, document: usize) {
    let Some(merged) = &mut set.data else {
        set.data = Some(data);
        return;
    };
    for template in &mut data.head {
        template.span = merged.origin.span;
        template.triple.for_each_leaf(&mut |term| {
            if let TermPattern::BlankNode(node) = term {
                *node = BlankNode::new_unchecked(format!("{}_{document}", node.as_str()));
            }
        });
    }
    merged.head.append(&mut data.head);
}
