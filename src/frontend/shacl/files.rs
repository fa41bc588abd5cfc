//! The files that make up a shapes graph.

use crate::diagnostic::{Code, Diagnostic, Result, Setting, help};
use crate::frontend::foreign::foreign_rules;
use crate::frontend::input::{Input, Notation, ParseOptions};
use crate::frontend::nodes::{SH, SRL};
use crate::frontend::srl::rdf as rdf_syntax;
use crate::graph::{Graph, Id};
use crate::limits;
use crate::rdf::missing_imports;
use crate::text::{Imports, Names, Source, file_identity, file_iri};
use oxigraph::io::RdfFormat;
use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::rdf;
use oxiri::Iri;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// One graph, and the files that it was read from.
#[derive(Default)]
pub struct ShapesFiles {
    pub(super) graph: Graph,
    pub(super) files: Vec<ShapesFile>,
}

pub(super) struct ShapesFile {
    /// No other file of the graph has its name.
    pub source: Source,
    /// Its own base and prefixes, on which the queries in it may rely.
    pub names: Names,
}

impl ShapesFiles {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub fn names(&self) -> Vec<String> {
        self.files
            .iter()
            .map(|file| file.source.name.clone())
            .collect()
    }

    /// Adds a file whose triples are in `parsed`.
    pub fn add(&mut self, input: Input, format: RdfFormat, parsed: Graph) -> Result<()> {
        let Input {
            mut source,
            base,
            path,
            ..
        } = input;
        let names = Names {
            base: base.clone(),
            prefixes: parsed.names.prefixes.clone(),
        };
        if self
            .files
            .iter()
            .any(|file| file.source.name == source.name)
        {
            source.name = format!("{} ({})", source.name, self.files.len() + 1);
        }
        let terms_before = self.graph.terms.len();
        if self.is_empty() {
            self.graph = parsed;
        } else {
            // Parsing it again keeps its blank nodes apart, and lets the graph tell which file a triple is from.
            rdf_syntax::parse(&source, base.as_ref(), format, &mut self.graph)?;
        }
        if let Some(path) = &path {
            self.graph.record_terms(file_identity(path), terms_before);
        }
        self.graph
            .documents
            .extend(path.as_deref().and_then(file_iri).map(Iri::into_inner));
        self.files.push(ShapesFile { source, names });
        Ok(())
    }

    /// Adds the `owl:imports` that the caller has mapped to files, and those that are files. `seen` has all that were read.
    pub fn follow_imports(
        &mut self,
        options: &ParseOptions,
        seen: &mut BTreeSet<PathBuf>,
    ) -> Result<()> {
        while let Some((iri, path)) = self.next_import(&options.imports) {
            self.graph.documents.insert(iri);
            if !seen.insert(file_identity(&path)) {
                continue;
            }
            limits::check_imports(seen.len())?;
            let input = Input::of_file(&path, Imports::read(&path)?, options);
            let format = match input.notation {
                Notation::Rdf(format) => format,
                Notation::Srl | Notation::Sparql => RdfFormat::Turtle,
            };
            let mut parsed = Graph::new();
            rdf_syntax::parse(&input.source, input.base.as_ref(), format, &mut parsed)?;
            self.add(input, format, parsed)?;
        }
        Ok(())
    }

    fn next_import(&self, imports: &Imports) -> Option<(String, PathBuf)> {
        let mut unread = self.graph.owl_imports();
        unread.retain(|iri| !self.graph.documents.contains(iri.as_str()));
        unread.into_iter().find_map(|iri| {
            let path = imports.locate(iri.as_str(), None, None).ok()?;
            // An ontology's own IRI is often that of a file on its author's machine.
            (imports.mapped.contains_key(iri.as_str()) || path.is_file())
                .then(|| (iri.into_string(), path))
        })
    }

    /// The error for a graph that has no rules.
    pub(super) fn without_rules(&self) -> Diagnostic {
        if let Some(error) = self
            .files
            .iter()
            .find_map(|file| foreign_rules(&file.source))
        {
            return error;
        }
        let first = &self.files[0].source;
        let message = format!(
            "{} has no rule set: nothing has `sh:rule`, `srl:rules` or `sh:ruleSet`",
            first.name
        );
        let error = Diagnostic::new(Code::InvalidRdfRules, message).finding_no_rules();
        let data_advice =
            "if this is data, swap the arguments: the rule file comes first on the command line";
        match missing_imports(std::iter::once(&self.graph), [], []) {
            Some(imports) => error
                .note(format!(
                    "it imports {}, and nothing is fetched",
                    imports.notes().join(", ")
                ))
                .advise(help![
                    "if those have the rules, ",
                    Setting::SameStage.with_verb(),
                    format!("; {data_advice}")
                ]),
            None if first.text.contains(SH) => {
                error.advise("these may be shapes for validation, which derive nothing")
            }
            None => error.advise(data_advice),
        }
    }
}

/// Whether a graph has rules in the RDF syntax of SRL.
pub fn is_srl(graph: &Graph) -> bool {
    let find = |namespace: &str, name: &str| {
        graph
            .terms
            .find(NamedNodeRef::new_unchecked(&format!("{namespace}{name}")))
    };
    let has = |predicate: Option<Id>, object| {
        predicate.is_some()
            && graph
                .triples
                .matching([None, predicate, object])
                .next()
                .is_some()
    };
    let has_instances =
        |class: Option<Id>| class.is_some() && has(graph.terms.find(rdf::TYPE), class);
    [SRL, SH].into_iter().any(|namespace| {
        has(find(namespace, "ruleSet"), None) || has(find(namespace, "head"), None)
    }) || has(find(SRL, "rules"), None)
        || has_instances(find(SRL, "RuleSet"))
}
