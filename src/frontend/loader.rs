//! Reads documents of any language, follows their imports, and merges them into one rule set.

use super::folder::{self, Folder};
use super::foreign::foreign_rules;
use super::input::{Input, Notation, ParseOptions};
use super::nodes::SH;
use super::parsed::{ParsedBody, ParsedRule, drop_translated_rules};
use super::rule_set::{Language, RuleSet};
use super::shacl::{self, ShapesFiles};
use super::sparql::{self, Place};
use super::srl::{Contents, SrlRule, rdf, text};
use super::{builtin, stages};
use crate::algebra::{PatternExt, TermPattern};
use crate::diagnostic::{Error, ErrorKind, Report, Result};
use crate::graph::Graph;
use crate::limits;
use crate::rule::{BuiltIn, Document, Placement, Repetition, Shapes};
use crate::text::{Imports, Names, Source, file_identity};
use oxigraph::io::RdfFormat;
use oxigraph::model::BlankNode;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

enum Pending {
    File(Input),
    BuiltIn(BuiltIn),
    Exported(Vec<(Input, Place)>),
}

/// Gathers the documents of one stage.
pub struct Loader<'a> {
    options: &'a ParseOptions,
    pub report: Report,
    /// The documents that the caller has named, and then the imports.
    pending: VecDeque<Pending>,
    seen_files: BTreeSet<PathBuf>,
    seen_sets: BTreeSet<BuiltIn>,
    /// The base IRIs of the named documents. An import of one is satisfied.
    named_iris: BTreeSet<String>,
    /// How many documents have been read, and how many of the first were named.
    read: usize,
    named: usize,
    /// All but the rules.
    set: RuleSet,
    /// The rules that bring no order of their own.
    free: Vec<ParsedRule>,
    ordered: Vec<Part>,
    shapes: ShapesFiles,
    /// The files that only a folder has brought. Beside other rules, its RDF need not have any.
    from_folders: BTreeSet<String>,
}

/// Rules that run in an order of their own.
enum Part {
    /// The SHACL rules, which can be read only when all files of shapes have been.
    Shapes,
    OnePass(Vec<ParsedRule>),
    Exported(Vec<ParsedRule>),
}

impl<'a> Loader<'a> {
    pub fn new(options: &'a ParseOptions) -> Self {
        Self {
            options,
            report: Report::default(),
            pending: VecDeque::new(),
            seen_files: BTreeSet::new(),
            seen_sets: BTreeSet::new(),
            named_iris: BTreeSet::new(),
            read: 0,
            named: 0,
            set: RuleSet {
                strict: options.strict,
                once: options.once,
                ..RuleSet::default()
            },
            free: Vec::new(),
            ordered: Vec::new(),
            shapes: ShapesFiles::default(),
            from_folders: BTreeSet::new(),
        }
    }

    /// A file that has been added before is read only once.
    pub fn add_file(&mut self, input: Input) {
        if input
            .path
            .as_deref()
            .is_none_or(|path| self.seen_files.insert(file_identity(path)))
        {
            self.named_iris
                .extend(input.base.as_ref().map(|base| base.as_str().to_owned()));
            self.pending.push_back(Pending::File(input));
        }
    }

    pub fn add_folder(&mut self, folder: Folder) {
        match folder {
            Folder::Files(files) => {
                for file in files {
                    self.from_folders.insert(file.source.name.clone());
                    self.add_file(file);
                }
            }
            Folder::Exported(files) => {
                let paths = files.iter().filter_map(|(file, _)| file.path.as_deref());
                self.seen_files.extend(paths.map(file_identity));
                self.pending.push_back(Pending::Exported(files));
            }
        }
    }

    pub fn add_built_in(&mut self, set: BuiltIn) {
        if self.seen_sets.insert(set) {
            self.pending.push_back(Pending::BuiltIn(set));
        }
    }

    /// Reads all that was added. After an error, the set has the rules that could be read.
    pub fn finish(mut self) -> (RuleSet, Option<Error>) {
        let mut shacl_rules = match self.read_all() {
            Ok(rules) => rules,
            Err(error) => return (self.set, Some(error)),
        };
        let mut ordered = Vec::new();
        for part in self.ordered {
            ordered.push(match part {
                Part::Shapes => std::mem::take(&mut shacl_rules),
                Part::OnePass(rules) | Part::Exported(rules) => rules,
            });
        }
        drop_translated_rules(&mut self.free);
        let mut set = self.set;
        set.rules = stages::combine(ordered, self.free);
        set.files = self
            .seen_files
            .into_iter()
            .filter(|path| path.is_absolute())
            .collect();
        match self.report.finish() {
            Ok(warnings) => (RuleSet { warnings, ..set }, None),
            Err(error) => (set, Some(error)),
        }
    }

    /// Returns the SHACL rules.
    fn read_all(&mut self) -> Result<Vec<ParsedRule>> {
        self.named = self.pending.len();
        while let Some(next) = self.pending.pop_front() {
            match next {
                Pending::BuiltIn(set) => {
                    let base = self.options.base.clone().filter(|_| self.read < self.named);
                    let contents = builtin::read(set, base, &mut self.report);
                    self.add_srl(contents);
                }
                Pending::Exported(files) => self.read_exported(files),
                Pending::File(input) => match input.notation {
                    Notation::Srl => self.read_srl(input)?,
                    Notation::Sparql => self.read_sparql(input),
                    Notation::Rdf(format) => self.read_rdf(input, format)?,
                },
            }
            self.read += 1;
        }
        self.read_shapes()
    }

    fn read_srl(&mut self, input: Input) -> Result<()> {
        let document = Document::new(input.source);
        let had_errors = self.report.has_errors();
        let contents = text::read(&document, input.base, self.options.strict, &mut self.report);
        let is_unreadable = !had_errors && self.report.has_errors() && contents.rules.is_empty();
        if is_unreadable && let Some(error) = foreign_rules(&document.source) {
            return Err(error.into());
        }
        for (iri, span) in &contents.imports {
            if let Err(error) = self.import(iri, input.path.as_deref()) {
                let place = document.source.excerpt(*span);
                let errors = error.diagnostics().iter().cloned();
                self.report
                    .extend(errors.map(|error| error.label(place.clone(), "imported here")));
            }
        }
        self.add_srl(contents);
        Ok(())
    }

    fn import(&mut self, iri: &str, importer: Option<&Path>) -> Result<()> {
        let imports = &self.options.imports;
        if self.named_iris.contains(iri) && !imports.mapped.contains_key(iri) {
            return Ok(());
        }
        if iri.starts_with(builtin::SCHEME) {
            self.add_built_in(builtin::find(iri)?);
            return Ok(());
        }
        let path = imports.locate(iri, self.options.base.as_ref(), importer)?;
        if self.seen_files.insert(file_identity(&path)) {
            limits::check_imports(self.seen_files.len())?;
            let input = Input::of_file(&path, Imports::read(&path)?, self.options);
            self.pending.push_back(Pending::File(input));
        }
        Ok(())
    }

    fn add_srl(&mut self, contents: Contents) {
        let rules = contents.rules.into_iter();
        self.free
            .extend(rules.map(|rule| rule.map_body(ParsedBody::Srl)));
        self.add_data(contents.data);
        self.add_names(contents.names);
    }

    /// Keeps the blank nodes of each document's `DATA` apart from those of the others.
    fn add_data(&mut self, data: Option<SrlRule>) {
        let Some(mut data) = data else { return };
        let Some(merged) = &mut self.set.data else {
            self.set.data = Some(data);
            return;
        };
        for template in &mut data.head {
            template.span = merged.origin.span;
            template.triple.for_each_leaf(&mut |term| {
                if let TermPattern::BlankNode(node) = term {
                    *node = BlankNode::new_unchecked(format!("{}_{}", node.as_str(), self.read));
                }
            });
        }
        merged.head.append(&mut data.head);
    }

    /// Those of an earlier document win, and those of an import do not count.
    fn add_names(&mut self, names: Names) {
        if self.read < self.named {
            merge_names(&mut self.set.names, names);
        }
    }

    fn read_sparql(&mut self, input: Input) {
        let rules = self.sparql_rules(input);
        if !self.options.once {
            self.free.extend(rules);
            return;
        }
        let mut pass = match self.ordered.pop_if(|part| matches!(part, Part::OnePass(_))) {
            Some(Part::OnePass(earlier)) => earlier,
            _ => Vec::new(),
        };
        for mut rule in rules {
            rule.placement.repetition = Repetition::OneRound;
            rule.placement.group = pass.len() as u32;
            pass.push(rule);
        }
        self.ordered.push(Part::OnePass(pass));
    }

    fn read_exported(&mut self, files: Vec<(Input, Place)>) {
        let mut rules = Vec::new();
        for (input, place) in files {
            for mut rule in self.sparql_rules(input) {
                rule.placement = Placement {
                    stage: place.stage,
                    repetition: if self.options.once {
                        Repetition::OneRound
                    } else {
                        place.repetition
                    },
                    group: place.snapshot.unwrap_or(rules.len() as u32),
                    ..Placement::default()
                };
                rules.push(rule);
            }
        }
        self.ordered.push(Part::Exported(rules));
    }

    fn sparql_rules(&mut self, input: Input) -> Vec<ParsedRule> {
        if self.read == 0 {
            self.set.language = Language::Sparql;
        }
        let (rules, names) =
            sparql::read_file(&Document::new(input.source), input.base, &mut self.report);
        self.add_names(names);
        rules
    }

    /// A rule set of SRL stands by itself. Any other graph joins the shapes graph.
    fn read_rdf(&mut self, input: Input, format: RdfFormat) -> Result<()> {
        let mut graph = Graph::new();
        rdf::parse(&input.source, input.base.as_ref(), format, &mut graph)
            .map_err(|error| unless_foreign(error, &input.source))?;
        if !shacl::is_srl(&graph) {
            if self.shapes.is_empty() {
                self.ordered.push(Part::Shapes);
            }
            return self.shapes.add(input, format, graph);
        }
        let strict = self.options.strict;
        let source = rdf::as_text(
            &input.source,
            &graph,
            input.base.as_ref(),
            strict,
            &mut self.report,
        );
        if self.read < self.named {
            self.set.shapes.push(Shapes {
                name: input.source.name.clone(),
                graph: Arc::new(graph),
                has_shacl_rules: false,
                is_data: false,
            });
        }
        self.read_srl(Input { source, ..input })
    }

    fn read_shapes(&mut self) -> Result<Vec<ParsedRule>> {
        if self.shapes.is_empty() {
            return Ok(Vec::new());
        }
        let mut files = std::mem::take(&mut self.shapes);
        let names = files.names();
        files.follow_imports(self.options, &mut self.seen_files)?;
        let has_other_rules = !self.free.is_empty() || self.ordered.len() > 1;
        if has_other_rules
            && names.iter().all(|name| self.from_folders.contains(name))
            && !shacl::has_rules(&files)
        {
            self.report.extend(
                names
                    .iter()
                    .map(|name| folder::without_rules(Path::new(name))),
            );
            return Ok(Vec::new());
        }
        let read = shacl::read(files, self.options, &mut self.report)?;
        self.set.language = Language::Shacl;
        self.set.shapes.push(read.shapes);
        self.add_data(read.data);
        merge_names(&mut self.set.names, read.names);
        Ok(read.rules)
    }
}

fn merge_names(names: &mut Names, later: Names) {
    names.base = names.base.take().or(later.base);
    for (prefix, namespace) in later.prefixes {
        names.prefixes.entry(prefix).or_insert(namespace);
    }
}

/// A syntax error says little if the whole text is in another language.
fn unless_foreign(error: Error, source: &Source) -> Error {
    let has_no_shapes = !source.text.contains(SH);
    let foreign =
        foreign_rules(source).filter(|_| error.kind() == ErrorKind::Syntax && has_no_shapes);
    foreign.map_or(error, Error::from)
}
