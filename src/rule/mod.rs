//! The rule model: plain data with source spans, on spargebra's terms and expressions.
//!
//! Shorthands are gone: paths, lists and annotations are triple patterns with blank nodes.

mod body;

use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt,
    PatternExt, TermPattern, TriplePattern,
};
use crate::diagnostic::{Excerpt, printable};
use crate::text::{Prefixes, Source, Span};
pub use body::{Manner, Sparql};
use oxigraph::model::{NamedNode, Variable};
use oxiri::Iri;
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Debug)]
pub struct Rule {
    pub name: Option<NamedNode>,
    pub head: Vec<Template>,
    pub body: Vec<Element>,
    /// `WHERE GROUND`: the whole body reads the input alone.
    pub ground: bool,
    pub turn: Turn,
    pub origin: Origin,
}

/// When a rule runs. The rules of a set are in this order.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Turn {
    /// A stage reads all that the earlier ones derive, and feeds nothing back to them.
    pub stage: u32,
    pub regime: Regime,
    /// Where rules run in rounds, those of one group see the same snapshot.
    pub group: u32,
}

/// How the rules of a stage run.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Regime {
    /// In the order of their dependencies.
    #[default]
    Strata,
    /// In rounds, until one adds nothing.
    Layer,
    /// In one round.
    RunOnce,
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
    /// The whole body of a rule in SPARQL or SHACL.
    Sparql(Box<Sparql>),
}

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
        Arc::new(Self { source, declarations: OnceLock::new(), in_graph: None, built_in: None })
    }

    pub fn of_built_in(source: Source, set: BuiltIn) -> Arc<Self> {
        Arc::new(Self { source, declarations: OnceLock::new(), in_graph: None, built_in: Some(set) })
    }

    /// A text that was found in the graph of `file`, or that describes a part of it.
    pub fn in_graph(file: &str, part: &str, text: String, declarations: Arc<[(String, String)]>) -> Arc<Self> {
        let in_graph = Some((file.to_owned(), part.to_owned()));
        Arc::new(Self {
            source: Source::new(format!("{file} ({part})"), text),
            declarations: declarations.into(),
            in_graph,
            built_in: None,
        })
    }

    pub fn file(&self) -> &str {
        self.in_graph.as_ref().map_or(&self.source.name, |(file, _)| file)
    }

    /// Without its folder.
    pub fn file_name(&self) -> &str {
        self.file().rsplit(std::path::is_separator).next().unwrap_or_default()
    }

    pub fn declared(&self) -> &[(String, String)] {
        self.declarations.get().map_or(&[], |declarations| declarations)
    }
}

impl Origin {
    /// All of a document.
    pub fn whole(document: Arc<Document>, base: Option<Iri<String>>) -> Self {
        let text = &document.source.text;
        let span = (text.len() - text.trim_start().len()..text.len()).into();
        Self { span, base: base.map(Arc::new), declared: document.declared().len(), document }
    }
}

impl Rule {
    pub fn empty(origin: Origin) -> Self {
        Self { name: None, head: Vec::new(), body: Vec::new(), ground: false, turn: Turn::default(), origin }
    }

    pub fn from_sparql(template: Vec<TriplePattern>, body: Sparql, origin: Origin) -> Self {
        let span = origin.span;
        let head = template.into_iter().map(|triple| Template { triple, span }).collect();
        Self { head, body: vec![Element { kind: ElementKind::Sparql(Box::new(body)), span }], ..Self::empty(origin) }
    }

    pub fn sparql(&self) -> Option<&Sparql> {
        match &self.body.first()?.kind {
            ElementKind::Sparql(body) => Some(body),
            _ => None,
        }
    }

    /// The file's name and the line, as in `family.srl:7`.
    pub fn place(&self) -> String {
        let document = &self.origin.document;
        let file = document.file_name();
        printable(&match &document.in_graph {
            Some((_, part)) => format!("{file}: {part}"),
            None => format!("{file}:{}", document.source.line(self.origin.span.start)),
        })
    }

    /// Its name or, if it has none, its line or its part of a graph.
    pub fn short_title(&self) -> String {
        match (&self.name, &self.origin.document.in_graph) {
            (Some(name), _) => crate::text::TermWriter::new(&self.prefixes()).iri(name),
            (None, Some((_, part))) => part.clone(),
            (None, None) => self.place(),
        }
    }

    /// The rule's name, if it has one, and its place.
    pub fn title(&self) -> String {
        match &self.name {
            Some(_) => format!("{} ({})", printable(&self.short_title()), self.place()),
            None => self.place(),
        }
    }

    /// As it was written.
    pub fn text(&self) -> &str {
        &self.origin.document.source.text[self.origin.span.range()]
    }

    pub fn prefixes(&self) -> Prefixes {
        self.origin.document.declared().iter().take(self.origin.declared).cloned().collect()
    }

    /// The base IRI, if the rule calls `IRI()` and so depends on it.
    pub fn needed_base(&self) -> Option<&Iri<String>> {
        self.origin.base.as_deref().filter(|_| self.calls().any(|function| *function == Function::Iri))
    }

    pub fn calls(&self) -> impl Iterator<Item = &Function> {
        self.expressions().flat_map(|(expression, _)| expression.calls())
    }

    /// Those at any depth, each with the element that it is in.
    pub fn expressions(&self) -> impl Iterator<Item = (&Expression, &Element)> {
        let of_sparql = self.sparql().into_iter().flat_map(|body| body.pattern.expressions());
        let of_elements = self.elements().filter_map(|element| Some((element.expression()?, element)));
        of_elements.chain(of_sparql.map(|expression| (expression, &self.body[0])))
    }

    /// All that the body can match, each with the element that it is in.
    pub fn patterns(&self) -> impl Iterator<Item = (&TriplePattern, &Element)> {
        let of_sparql = self.sparql().into_iter().flat_map(|body| &body.reads);
        let of_elements = self.elements().filter_map(|element| Some((element.pattern()?, element)));
        of_elements.chain(of_sparql.map(|(pattern, _)| (pattern, &self.body[0])))
    }

    fn has_blank_head(&self) -> bool {
        self.head.iter().any(|template| template.triple.any_term(&mut |term| matches!(term, TermPattern::BlankNode(_))))
    }

    pub fn makes_blank_nodes(&self) -> bool {
        self.has_blank_head() || self.calls().any(|function| *function == Function::BNode)
    }

    /// Whether it makes terms that did not exist before, each time that it runs.
    pub fn mints(&self) -> bool {
        self.has_blank_head() || self.expressions().any(|(expression, _)| expression.mints())
    }

    /// Whether it may give other results when it runs again on the same triples.
    pub fn is_volatile(&self) -> bool {
        self.has_blank_head() || self.expressions().any(|(expression, _)| expression.is_volatile())
    }

    /// Whether it can give values that are neither in the data nor in the rules.
    pub fn computes(&self) -> bool {
        let computes = |part: &GraphPattern| matches!(part, GraphPattern::Extend { .. } | GraphPattern::Group { .. });
        let nests = |template: &Template| matches!(template.triple.object, TermPattern::Triple(_));
        match self.sparql() {
            Some(body) => self.has_blank_head() || self.head.iter().any(nests) || body.pattern.parts().any(computes),
            None => self.body.iter().any(|element| matches!(element.kind, ElementKind::Assignment { .. })),
        }
    }

    /// The ready-made set that it belongs to.
    pub fn built_in(&self) -> Option<BuiltIn> {
        self.origin.document.built_in
    }

    pub fn is_built_in(&self) -> bool {
        self.built_in().is_some()
    }

    /// Changes the terms of the triple patterns of the head and of the body, at any depth.
    pub fn for_each_leaf(&mut self, change: &mut impl FnMut(&mut TermPattern)) {
        self.head.iter_mut().for_each(|template| template.triple.for_each_leaf(change));
        let mut pending: Vec<_> = self.body.iter_mut().collect();
        while let Some(element) = pending.pop() {
            match &mut element.kind {
                ElementKind::Pattern(pattern) => pattern.for_each_leaf(change),
                ElementKind::Negation { body, .. } | ElementKind::Group { body, .. } => pending.extend(body),
                ElementKind::Sparql(body) => {
                    body.pattern.for_each_leaf(change);
                    body.reads.iter_mut().for_each(|(pattern, _)| pattern.for_each_leaf(change));
                }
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
            ElementKind::Sparql(body) => {
                let mut variables = Vec::new();
                body.pattern.on_in_scope_variable(|variable| variables.push(variable));
                variables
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
