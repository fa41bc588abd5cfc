//! The names in which users ask about a program.

use crate::analysis::Checked;
use crate::diagnostic::Result;
use crate::frontend::read_triple;
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::text::{Names, TermWriter, base_iri};
use oxigraph::model::{NamedNode, Term, Triple};
use std::sync::Arc;

/// The base and prefixes in which a user writes about a program: those of its first document, and
/// then those of the data.
#[derive(Clone, Debug)]
pub struct Vocabulary {
    pub(super) program: Arc<Checked>,
    pub(crate) names: Names,
}

impl Vocabulary {
    pub(crate) fn new(program: &Arc<Checked>, data: &Graph) -> Self {
        let mut names = program.context.names.clone();
        names.prefixes = data
            .names
            .prefixes
            .clone()
            .into_iter()
            .chain(names.prefixes)
            .collect();
        names.base = names.base.or_else(|| data.names.base.clone());
        Self {
            program: Arc::clone(program),
            names,
        }
    }

    /// Resolves relative IRIs against this base, rather than that of the rules.
    pub fn with_base_iri(mut self, iri: &str) -> Result<Self> {
        self.names.base = Some(base_iri(iri)?);
        Ok(self)
    }

    /// The names and namespaces of the prefixes.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.listed()
    }

    /// Parses `<iri>`, `prefix:name` or a bare absolute IRI.
    pub fn parse_iri(&self, text: &str) -> Result<NamedNode> {
        self.names.typed_by_user(text)
    }

    /// Parses `subject predicate object`.
    pub fn parse_triple(&self, text: &str) -> Result<Triple> {
        with_stack(|| read_triple(text, &self.names))
    }

    /// Writes a term as briefly as the prefixes allow.
    pub fn abbreviate(&self, term: &Term) -> String {
        TermWriter::new(&self.names.prefixes).term(term)
    }
}
