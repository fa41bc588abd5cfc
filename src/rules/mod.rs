//! The rule model: plain data with source spans, on spargebra's terms and expressions.
//!
//! Shorthands are gone: paths, lists and annotations are triple patterns with blank nodes.

mod expression;
mod operators;
mod patterns;
mod write;

use crate::diagnostic::{Diagnostic, Excerpt, printable};
use crate::text::{Names, Prefixes, Source, Span};
pub use expression::{ExpressionExt, balanced};
pub use operators::Operator;
use oxigraph::model::{NamedNode, Variable};
use oxiri::Iri;
pub use patterns::{FreshVariables, PatternExt, TermExt};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};
use spargebra::term::{TermPattern, TriplePattern};
use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
pub use write::{write_aggregate, write_element, write_expression};

/// Rules and `DATA` triples, with their imports resolved. A [`RuleParser`](crate::RuleParser) makes one.
#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    pub(crate) rules: Vec<Rule>,
    /// All `DATA` triples, as the head of a rule without a body.
    pub(crate) data: Option<Rule>,
    /// The base and prefixes at the end of the first document.
    pub(crate) names: Names,
    pub(crate) strict: bool,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl RuleSet {
    /// The number of rules. `INVERSE` counts as two, and `DATA` blocks do not count.
    pub fn len(&self) -> usize {
        self.rules.len()
    }

    /// Whether there are no rules.
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// The files that were read, imports included.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Those of the first document, then those of the others.
    pub(crate) fn prefixes(&self) -> Prefixes {
        let mut prefixes = self.names.prefixes.clone();
        let documents = self.rules.chunk_by(|a, b| Arc::ptr_eq(&a.origin.document, &b.origin.document));
        for (name, namespace) in documents.flat_map(|rules| rules[0].origin.document.declarations.get()).flatten() {
            prefixes.entry(name.clone()).or_insert_with(|| namespace.clone());
        }
        prefixes
    }

    /// What the parser found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub name: Option<NamedNode>,
    pub head: Vec<Template>,
    pub body: Vec<Element>,
    /// `WHERE GROUND`: the whole body reads the input alone.
    pub ground: bool,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub triple: TriplePattern,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub kind: ElementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ElementKind {
    Pattern(TriplePattern),
    Filter(Expression),
    /// `legacy` marks `BIND` and `LET`, which may stand in a cycle as in the 2025 drafts.
    Assignment {
        variable: Variable,
        expression: Expression,
        legacy: bool,
    },
    /// `legacy` marks `NOT EXISTS`, likewise.
    Negation {
        body: Vec<Element>,
        ground: bool,
        legacy: bool,
    },
    Group {
        keys: Vec<Variable>,
        body: Vec<Element>,
        aggregates: Vec<(Variable, AggregateExpression)>,
    },
}

/// A parsed file, shared by its rules.
#[derive(Debug)]
pub struct Document {
    pub source: Source,
    /// Every prefix declaration in order; set once the file is read.
    pub declarations: OnceLock<Vec<(String, String)>>,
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
        Arc::new(Self { source, declarations: OnceLock::new() })
    }
}

impl Rule {
    /// The file's name and the line, as in `family.srl:7`.
    pub fn place(&self) -> String {
        let source = &self.origin.document.source;
        let file = source.name.rsplit(std::path::is_separator).next().unwrap_or_default();
        printable(&format!("{file}:{}", source.line(self.origin.span.start)))
    }

    /// The rule's name, if it has one, and its place.
    pub fn title(&self) -> String {
        match &self.name {
            Some(name) => {
                let name = crate::text::TermWriter::new(&self.prefixes()).iri(name);
                format!("{} ({})", printable(&name), self.place())
            }
            None => self.place(),
        }
    }

    pub fn prefixes(&self) -> Prefixes {
        let declarations = self.origin.document.declarations.get().into_iter().flatten();
        declarations.take(self.origin.declared).cloned().collect()
    }

    /// The base IRI, if the rule calls `IRI()` and so depends on it.
    pub fn needed_base(&self) -> Option<&Iri<String>> {
        let mut calls = self.elements().filter_map(Element::expression).flat_map(ExpressionExt::calls);
        self.origin.base.as_deref().filter(|_| calls.any(|function| *function == Function::Iri))
    }

    pub fn makes_blank_nodes(&self) -> bool {
        let mut calls = self.elements().filter_map(Element::expression).flat_map(ExpressionExt::calls);
        let is_blank = &mut |term: &TermPattern| matches!(term, TermPattern::BlankNode(_));
        self.head.iter().any(|template| template.triple.any_term(is_blank)) || calls.any(|f| *f == Function::BNode)
    }

    pub fn is_built_in(&self) -> bool {
        self.origin.document.source.name.starts_with("builtin:")
    }

    /// Changes the triple patterns of the head and of the body, at any depth.
    pub fn for_each_pattern(&mut self, change: &mut impl FnMut(&mut TriplePattern)) {
        self.head.iter_mut().for_each(|template| change(&mut template.triple));
        let mut pending: Vec<_> = self.body.iter_mut().collect();
        while let Some(element) = pending.pop() {
            match &mut element.kind {
                ElementKind::Pattern(pattern) => change(pattern),
                ElementKind::Negation { body, .. } | ElementKind::Group { body, .. } => pending.extend(body),
                ElementKind::Filter(_) | ElementKind::Assignment { .. } => (),
            }
        }
    }

    pub fn excerpt(&self, span: Span) -> Excerpt {
        self.origin.document.source.excerpt(span)
    }

    /// The start of the rule, for a diagnostic about all of it.
    pub fn heading(&self) -> Excerpt {
        self.excerpt(self.origin.span)
    }

    /// The variables that have a value at the end of the body, each once, in written order.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        let mut seen = HashSet::new();
        self.body.iter().flat_map(Element::binds).filter(move |&variable| seen.insert(variable))
    }

    /// Every element of the body, including those inside `NOT` and `GROUP`.
    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        self.body.iter().flat_map(|element| std::iter::once(element).chain(element.inner()))
    }
}

impl Element {
    /// The body of a `NOT` or `GROUP`. These do not nest.
    pub fn inner(&self) -> &[Self] {
        match &self.kind {
            ElementKind::Negation { body, .. } | ElementKind::Group { body, .. } => body,
            _ => &[],
        }
    }

    pub fn pattern(&self) -> Option<&TriplePattern> {
        match &self.kind {
            ElementKind::Pattern(pattern) => Some(pattern),
            _ => None,
        }
    }

    pub fn expression(&self) -> Option<&Expression> {
        match &self.kind {
            ElementKind::Filter(expression) | ElementKind::Assignment { expression, .. } => Some(expression),
            _ => None,
        }
    }

    /// The variables that have a value after this element.
    pub fn binds(&self) -> Vec<&Variable> {
        match &self.kind {
            ElementKind::Pattern(pattern) => pattern.variables(),
            ElementKind::Assignment { variable, .. } => vec![variable],
            ElementKind::Group { keys, aggregates, .. } => {
                keys.iter().chain(aggregates.iter().map(|(variable, _)| variable)).collect()
            }
            ElementKind::Filter(_) | ElementKind::Negation { .. } => Vec::new(),
        }
    }

    /// Every variable written in this element, with repeats.
    pub fn mentions(&self) -> Vec<&Variable> {
        let mut variables = self.binds();
        variables.extend(self.expression().into_iter().flat_map(ExpressionExt::variables));
        variables.extend(self.inner().iter().flat_map(Self::mentions));
        if let ElementKind::Group { aggregates, .. } = &self.kind {
            variables.extend(aggregates.iter().filter_map(|(_, aggregate)| aggregated(aggregate)));
        }
        variables
    }
}

/// The argument of an aggregate; `COUNT(*)` has none.
pub fn aggregated(aggregate: &AggregateExpression) -> Option<&Variable> {
    match aggregate {
        AggregateExpression::FunctionCall { expr: Expression::Variable(variable), .. } => Some(variable),
        _ => None,
    }
}

/// Whether some values leave an aggregate without a result.
pub fn can_fail(aggregate: &AggregateExpression) -> bool {
    matches!(aggregate, AggregateExpression::FunctionCall { name, .. } if *name != AggregateFunction::Count)
}
