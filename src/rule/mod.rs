//! The one form that every language's rules are brought to: a head, and a body in SPARQL's algebra.

mod atoms;
mod body;
mod folded;
mod helpers;
mod obstacle;
mod origin;
mod placement;
mod shapes;

use crate::algebra::{
    Construct, ExpressionExt, Function, GraphPattern, GraphPatternExt, PatternExt, TermExt,
    TermPattern, TriplePattern, View,
};
use crate::diagnostic::{Diagnostic, Error, Excerpt, Result, printable};
use crate::text::{Prefixes, Span, TermWriter};
pub use atoms::{Atom, Usage, atoms_of};
pub use body::{Body, FindSolution, Losses, Notation, Requirement, Written};
pub use folded::{FoldedRule, FoldedRules};
pub use helpers::{HELPER, PRIVATE, TABLE, derives_helpers, hide_helpers, is_helper};
use obstacle::order_dependences;
pub use obstacle::{Cause, Obstacle, Remedy};
pub use origin::{BuiltIn, Document, Origin};
use oxigraph::model::NamedNode;
use oxiri::Iri;
pub use placement::{Placement, Repetition, ShaclOrder};
pub use shapes::{Shapes, missing_axiom};

/// A rule. A front end holds it with a body of its own, until it translates that to a [`Body`].
#[derive(Clone, Debug)]
pub struct Rule<B = Body> {
    pub name: Option<NamedNode>,
    pub head: Vec<Template>,
    pub body: B,
    pub placement: Placement,
    pub origin: Origin,
}

/// One triple of a head.
#[derive(Clone, Debug)]
pub struct Template {
    pub triple: TriplePattern,
    pub span: Span,
}

impl<B> Rule<B> {
    /// A rule without a name, whose head has no places of its own.
    pub fn new(head: Vec<TriplePattern>, body: B, origin: Origin) -> Self {
        let head = head
            .into_iter()
            .map(|triple| Template {
                triple,
                span: origin.span,
            })
            .collect();
        Self {
            name: None,
            head,
            body,
            placement: Placement::default(),
            origin,
        }
    }

    /// The same rule, with its body in another form.
    pub fn map_body<C>(self, change: impl FnOnce(B) -> C) -> Rule<C> {
        let Self {
            name,
            head,
            body,
            placement,
            origin,
        } = self;
        Rule {
            name,
            head,
            body: change(body),
            placement,
            origin,
        }
    }

    /// A copy with another body.
    pub fn with_body<C>(&self, body: C) -> Rule<C> {
        Rule {
            name: self.name.clone(),
            head: self.head.clone(),
            body,
            placement: self.placement,
            origin: self.origin.clone(),
        }
    }

    /// The triples of the head.
    pub fn templates(&self) -> impl Iterator<Item = &TriplePattern> + Clone {
        self.head.iter().map(|template| &template.triple)
    }

    /// The file's name and the line, as in `family.srl:7`.
    pub fn place(&self) -> String {
        self.origin.place()
    }

    /// Its name or, if it has none, its line or its part of a graph.
    pub fn short_title(&self) -> String {
        match (&self.name, self.origin.part_of_graph()) {
            (Some(name), _) => TermWriter::new(&self.prefixes()).iri(name),
            (None, Some(part)) => part.to_owned(),
            (None, None) => self.place(),
        }
    }

    /// The rule's name, if it has one, and its place.
    pub fn title(&self) -> String {
        match &self.name {
            Some(_) if self.origin.part_of_graph() == Some(&self.short_title()) => {
                printable(&format!(
                    "{} ({})",
                    self.short_title(),
                    self.origin.document.file_name()
                ))
            }
            Some(_) => format!("{} ({})", printable(&self.short_title()), self.place()),
            None => self.place(),
        }
    }

    /// The rule as it was written.
    pub fn text(&self) -> &str {
        &self.origin.document.source.text[self.origin.span.range()]
    }

    /// The prefixes in force where it was written.
    pub fn prefixes(&self) -> Prefixes {
        self.origin.prefixes()
    }

    /// Whether it belongs to a ready-made set.
    pub fn is_built_in(&self) -> bool {
        self.origin.built_in().is_some()
    }

    /// A part of its text, for a diagnostic.
    pub fn excerpt(&self, span: Span) -> Excerpt {
        self.origin.document.source.excerpt(span)
    }

    /// The start of the rule, for a diagnostic about all of it.
    pub fn heading(&self) -> Excerpt {
        self.excerpt(self.origin.span)
    }

    /// Adds to an error that this rule was running.
    pub fn blame(&self, error: Error) -> Error {
        error.map(|diagnostic| diagnostic.label(self.heading(), "while running this rule"))
    }

    /// Whether each solution gets blank nodes of its own.
    pub fn has_blank_head(&self) -> bool {
        self.templates().any(PatternExt::has_blank_node)
    }
}

impl Rule {
    /// A rule with the meaning of `CONSTRUCT { head } WHERE { pattern }`.
    pub fn from_query(head: Vec<TriplePattern>, pattern: GraphPattern, origin: Origin) -> Self {
        Rule::new(head, pattern, origin).with_sparql_semantics()
    }

    /// The `CONSTRUCT` query that gives the rule's triples.
    pub fn query(&self) -> Construct {
        Construct {
            template: self.templates().cloned().collect(),
            pattern: self.body.pattern.clone(),
            base: self.needed_base().cloned(),
        }
    }

    /// The base IRI, if the rule calls `IRI()` and so depends on it.
    pub fn needed_base(&self) -> Option<&Iri<String>> {
        self.origin.base_for(self.body.pattern.expressions())
    }

    /// The functions that the body calls, at any depth.
    pub fn calls(&self) -> impl Iterator<Item = &Function> {
        self.body
            .pattern
            .expressions()
            .flat_map(ExpressionExt::calls)
    }

    /// The triple patterns of the body's atoms.
    pub fn patterns(&self) -> impl Iterator<Item = &TriplePattern> {
        self.body.atoms.iter().map(|atom| &atom.triple)
    }

    /// Whether it must tell the input from what has been derived, as `GROUND` does.
    pub fn reads_input(&self) -> bool {
        let mut atoms = self.body.atoms.iter();
        atoms.any(|atom| atom.view == View::Input && atom.triple.is_possible())
    }

    pub fn makes_blank_nodes(&self) -> bool {
        self.has_blank_head() || self.calls().any(|function| *function == Function::BNode)
    }

    /// Whether it makes terms that did not exist before, each time that it runs.
    pub fn mints(&self) -> bool {
        self.has_blank_head() || self.body.pattern.expressions().any(ExpressionExt::mints)
    }

    /// Whether it may give other results when it runs again on the same triples.
    pub fn is_volatile(&self) -> bool {
        self.has_blank_head()
            || self
                .body
                .pattern
                .expressions()
                .any(ExpressionExt::is_volatile)
    }

    /// Whether it can give values that are neither in the data nor in the rules.
    pub fn computes(&self) -> bool {
        self.has_blank_head()
            || self.templates().any(|triple| {
                matches!(triple.object, TermPattern::Triple(_))
                    && !triple.object.variables().is_empty()
            })
            || self.body.pattern.parts().any(|part| {
                matches!(
                    part,
                    GraphPattern::Extend { .. } | GraphPattern::Group { .. }
                )
            })
    }

    /// Whether the body has a property path, which a store cannot follow from one graph to another.
    pub fn has_path(&self) -> bool {
        self.body
            .pattern
            .parts_in_default_graph()
            .any(|part| matches!(part, GraphPattern::Path { .. }))
    }

    /// A warning for each expression whose errors have cost it solutions. A built-in rule means its errors.
    pub fn lost_solutions(&self, find: &mut FindSolution<'_>) -> Result<Vec<Diagnostic>> {
        match &self.body.losses {
            Some(losses) if !self.is_built_in() => {
                losses.explain(&format!("the rule {}", self.title()), &self.origin, find)
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Changes the terms of the triple patterns of the head and of the body, at any depth.
    pub fn for_each_leaf(&mut self, change: &mut impl FnMut(&mut TermPattern)) {
        for template in &mut self.head {
            template.triple.for_each_leaf(change);
        }
        for atom in &mut self.body.atoms {
            atom.triple.for_each_leaf(change);
        }
        for pattern in self.body.patterns_mut() {
            pattern.for_each_leaf(change);
        }
    }
}

impl Rule<GraphPattern> {
    /// Works out what the pattern reads. In a cycle where order matters, such a rule keeps its written order.
    pub fn with_sparql_semantics(self) -> Rule {
        let span = self.origin.span;
        let mut rule = self.map_body(|pattern| Body {
            atoms: atoms_of(&pattern, span),
            pattern,
            is_sparql: true,
            ..Body::default()
        });
        rule.body.obstacles = order_dependences(&rule.body.atoms, rule.is_volatile(), span);
        rule
    }
}
