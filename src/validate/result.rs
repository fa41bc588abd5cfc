//! One result of a validation.

use crate::frontend::SH;
use oxigraph::model::{Literal, NamedNode, Term, Triple};
use std::sync::Arc;

/// How grave a result is. A severity that SHACL does not define counts as a violation.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum Severity {
    /// `sh:Trace`
    Trace,
    /// `sh:Debug`
    Debug,
    /// `sh:Info`
    Info,
    /// `sh:Warning`
    Warning,
    /// `sh:Violation`
    Violation,
}

impl Severity {
    pub(super) const ALL: [Self; 5] = [
        Self::Violation,
        Self::Warning,
        Self::Info,
        Self::Debug,
        Self::Trace,
    ];

    pub(super) fn of(iri: &NamedNode) -> Self {
        let name = iri.as_str().strip_prefix(SH);
        Self::ALL
            .into_iter()
            .find(|severity| Some(severity.name()) == name)
            .unwrap_or(Self::Violation)
    }

    /// Its name in SHACL's namespace.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Trace => "Trace",
            Self::Debug => "Debug",
            Self::Info => "Info",
            Self::Warning => "Warning",
            Self::Violation => "Violation",
        }
    }
}

/// A node that fails a constraint: a `sh:ValidationResult`.
#[derive(Clone, Debug)]
pub struct ValidationResult {
    pub(super) source: Arc<Source>,
    pub(super) focus_node: Term,
    pub(super) value: Option<Term>,
    /// It takes the place of the shape's path.
    pub(super) predicate: Option<NamedNode>,
    /// Those of the author, without placeholders.
    pub(super) messages: Vec<Literal>,
    pub(super) inferred: Option<Triple>,
    pub(super) details: Vec<Self>,
}

/// What the results of one constraint have in common.
#[derive(Debug)]
pub struct Source {
    pub shape: Term,
    /// How reports call the shape.
    pub name: String,
    pub path: Option<ResultPath>,
    pub component: NamedNode,
    pub constraint: Option<Term>,
    pub severity: NamedNode,
    pub requirement: String,
}

#[derive(Debug)]
pub struct ResultPath {
    pub node: Term,
    /// The triples that spell it in SHACL.
    pub triples: Vec<Triple>,
    /// In SPARQL's syntax, with the prefixes of the shapes.
    pub short: String,
    /// In SPARQL's syntax, with full IRIs.
    pub full: String,
}

impl ValidationResult {
    /// The node that was tested.
    pub fn focus_node(&self) -> &Term {
        &self.focus_node
    }

    /// The path from the focus node to the value, in SPARQL's syntax with full IRIs.
    pub fn path(&self) -> Option<String> {
        match &self.predicate {
            Some(predicate) => Some(predicate.to_string()),
            None => self.source.path.as_ref().map(|path| path.full.clone()),
        }
    }

    /// The offending value. A constraint on all values together, such as `sh:minCount`, has none.
    pub fn value(&self) -> Option<&Term> {
        self.value.as_ref()
    }

    /// The shape that has the constraint.
    pub fn source_shape(&self) -> &Term {
        &self.source.shape
    }

    /// The kind of constraint, such as `sh:MinCountConstraintComponent`.
    pub fn component(&self) -> &NamedNode {
        &self.source.component
    }

    /// The value of `sh:sparql` or of `sh:expression` that failed.
    pub fn source_constraint(&self) -> Option<&Term> {
        self.source.constraint.as_ref()
    }

    /// How grave it is.
    pub fn severity(&self) -> Severity {
        Severity::of(&self.source.severity)
    }

    /// The severity as the shapes name it, which may be one of their own.
    pub fn severity_iri(&self) -> &NamedNode {
        &self.source.severity
    }

    /// The messages of the shapes, in each of their languages. Where those have none, this has one of ours.
    pub fn messages(&self) -> Vec<Literal> {
        if self.messages.is_empty() {
            return vec![self.source.requirement.clone().into()];
        }
        self.messages.clone()
    }

    /// A triple that gives the focus node an offending value, if rules inferred that.
    pub fn inferred(&self) -> Option<&Triple> {
        self.inferred.as_ref()
    }

    /// The reasons under `sh:node`, `sh:and`, `sh:or`, `sh:xone` and `sh:not`, up to a bound on their number and depth.
    pub fn details(&self) -> &[Self] {
        &self.details
    }
}
