//! Follows `IMPORTS` and merges the documents into one rule set.

use super::{RuleParser, text};
use crate::diagnostic::{Code, Diagnostic, Report, Result};
use crate::limits;
use crate::rules::{Document, PatternExt, Rule, RuleSet};
use crate::text::{Imports, Names, Source, Span, file_iri};
use oxigraph::model::BlankNode;
use oxiri::Iri;
use spargebra::term::TermPattern;
use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What one document holds.
#[derive(Default)]
pub struct Contents {
    pub rules: Vec<Rule>,
    pub data: Option<Rule>,
    pub imports: Vec<(String, Span)>,
    pub names: Names,
}

struct Loader<'a> {
    parser: &'a RuleParser,
    report: Report,
    pending: VecDeque<(Arc<Document>, Option<Iri<String>>)>,
    seen: HashSet<PathBuf>,
}

pub fn load(parser: &RuleParser, root: Source, path: Option<&Path>, base: Option<Iri<String>>) -> Result<RuleSet> {
    let root_iri = base.as_ref().map(|base| base.as_str().to_owned());
    let mut loader = Loader {
        parser,
        report: Report::default(),
        pending: VecDeque::from([(Document::new(root), base)]),
        seen: path.map(identity).into_iter().collect(),
    };
    let mut set = RuleSet { strict: parser.strict, ..RuleSet::default() };
    let mut number = 0;
    while let Some((document, base)) = loader.pending.pop_front() {
        let mut contents = text::read(&document, base, parser.strict, &mut loader.report);
        for (iri, span) in &contents.imports {
            let is_root = Some(iri) == root_iri.as_ref() && !parser.imports.mapped.contains_key(iri);
            if !is_root && let Err(error) = loader.import(iri) {
                let place = document.source.excerpt(*span);
                let located = error.diagnostics().iter().map(|e| e.clone().label(place.clone(), "imported here"));
                loader.report.extend(located);
            }
        }
        set.rules.append(&mut contents.rules);
        if let Some(data) = contents.data {
            merge_data(&mut set, data, number);
        }
        if number == 0 {
            set.names = contents.names;
        }
        number += 1;
    }
    set.warnings = loader.report.finish()?;
    Ok(set)
}

impl Loader<'_> {
    fn import(&mut self, iri: &str) -> Result<()> {
        let path = self.parser.imports.locate(iri)?;
        if !self.seen.insert(identity(&path)) {
            return Ok(());
        }
        if self.seen.len() > limits::IMPORTS {
            let message = format!("there are more imports than the limit of {}", limits::IMPORTS);
            return Err(Diagnostic::new(Code::TooLarge, message).into());
        }
        self.pending.push_back((Document::new(Imports::read(&path)?), file_iri(&path)));
        Ok(())
    }
}

/// The same for every path to one file, so that each is loaded once.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Adds the `DATA` of a document, with its blank nodes kept apart from those of the others.
fn merge_data(set: &mut RuleSet, mut data: Rule, document: usize) {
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
