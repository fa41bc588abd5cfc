//! Where a rule was written.

use crate::algebra::{Expression, ExpressionExt, Function};
use crate::diagnostic::printable;
use crate::text::{Prefixes, Source, Span};
use oxiri::Iri;
use std::sync::{Arc, OnceLock};

/// A parsed file, shared by its rules. A SHACL rule has one of its own, for its query.
#[derive(Debug)]
pub struct Document {
    pub source: Source,
    /// Every prefix declaration in order; set once the file is read.
    pub declarations: OnceLock<Arc<[(String, String)]>>,
    /// Where the text belongs to a graph, the graph's file and the part of it that stands for a line.
    in_graph: Option<(String, String)>,
    /// The ready-made set that this is the text of. A name cannot tell, since callers choose those.
    built_in: Option<BuiltIn>,
}

/// A ready-made rule set.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum BuiltIn {
    Rdfs,
    Owl2Rl,
}

/// Where a rule was written, and the prologue in force there.
#[derive(Clone, Debug)]
pub struct Origin {
    pub document: Arc<Document>,
    pub span: Span,
    pub base: Option<Arc<Iri<String>>>,
    /// How many of the document's declarations come before the rule.
    pub declared: usize,
}

impl Document {
    pub fn new(source: Source) -> Arc<Self> {
        Arc::new(Self {
            source,
            declarations: OnceLock::new(),
            in_graph: None,
            built_in: None,
        })
    }

    pub fn of_built_in(source: Source, set: BuiltIn) -> Arc<Self> {
        Arc::new(Self {
            source,
            declarations: OnceLock::new(),
            in_graph: None,
            built_in: Some(set),
        })
    }

    /// A text that was found in the graph of `file`, or that describes a part of it.
    pub fn in_graph(
        file: &str,
        part: &str,
        text: String,
        declarations: Arc<[(String, String)]>,
    ) -> Arc<Self> {
        let in_graph = Some((file.to_owned(), part.to_owned()));
        Arc::new(Self {
            source: Source::new(format!("{file} ({part})"), text),
            declarations: declarations.into(),
            in_graph,
            built_in: None,
        })
    }

    pub fn file(&self) -> &str {
        self.in_graph
            .as_ref()
            .map_or(&self.source.name, |(file, _)| file)
    }

    /// Without its folder.
    pub fn file_name(&self) -> &str {
        self.file()
            .rsplit(std::path::is_separator)
            .next()
            .unwrap_or_default()
    }

    pub fn declared(&self) -> &[(String, String)] {
        self.declarations
            .get()
            .map_or(&[], |declarations| declarations)
    }
}

impl Origin {
    /// All of a document.
    pub fn whole(document: Arc<Document>, base: Option<Iri<String>>) -> Self {
        let text = &document.source.text;
        let span = (text.len() - text.trim_start().len()..text.len()).into();
        Self {
            span,
            base: base.map(Arc::new),
            declared: document.declared().len(),
            document,
        }
    }

    /// The file's name and the line, as in `family.srl:7`.
    pub fn place(&self) -> String {
        let file = self.document.file_name();
        printable(&match self.part_of_graph() {
            Some(part) => format!("{file}: {part}"),
            None => format!("{file}:{}", self.document.source.line(self.span.start)),
        })
    }

    /// How messages call the place, if the rule is from a graph and so has no line.
    pub fn part_of_graph(&self) -> Option<&str> {
        self.document
            .in_graph
            .as_ref()
            .map(|(_, part)| part.as_str())
    }

    /// The ready-made set that the rule belongs to.
    pub fn built_in(&self) -> Option<BuiltIn> {
        self.document.built_in
    }

    /// The prefixes in force at the rule.
    pub fn prefixes(&self) -> Prefixes {
        self.document
            .declared()
            .iter()
            .take(self.declared)
            .cloned()
            .collect()
    }

    /// The base IRI, if one of the expressions calls `IRI()` and so depends on it.
    pub fn base_for<'a>(
        &self,
        expressions: impl IntoIterator<Item = &'a Expression>,
    ) -> Option<&Iri<String>> {
        let base = self.base.as_deref()?;
        let mut calls = expressions.into_iter().flat_map(ExpressionExt::calls);
        calls
            .any(|function| *function == Function::Iri)
            .then_some(base)
    }
}
