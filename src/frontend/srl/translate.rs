//! Brings a well-formed SRL rule to the one rule form.

use super::query::group_pattern;
use super::tree::{Element, ElementKind, SrlBody, SrlRule, can_fail, write_element};
use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, GraphPatternExt, PatternExt, TermExt, TermPattern,
    TriplePattern, View,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::rule::{
    Atom, Body, Cause, Losses, Notation, Obstacle, Remedy, Rule, Template, Usage, Written,
};
use crate::text::{Span, TermWriter};
use hashbrown::HashMap;
use oxigraph::model::Term;
use std::sync::Arc;

/// `relaxed` lets `SET` stand in a cycle.
pub fn translate_srl(rule: SrlRule, relaxed: bool) -> Result<Rule, Diagnostic> {
    let pattern = group_pattern(&rule.body, &rule.origin)?;
    let atoms = atoms_of_elements(&rule.body);
    let obstacles = obstacles(&rule, relaxed);
    Ok(rule.map_body(|body| {
        let body = Arc::new(body);
        let written = written(&body);
        Body {
            pattern,
            atoms,
            obstacles,
            losses: written.is_some().then_some(body as Arc<dyn Losses>),
            written,
            ..Body::default()
        }
    }))
}

/// Each triple pattern, in written order.
pub fn atoms_of_elements(body: &SrlBody) -> Vec<Atom> {
    let mut atoms = Vec::with_capacity(body.elements.len());
    for outer in &body.elements {
        let usage = match outer.kind {
            ElementKind::Negation { .. } => Usage::Negated,
            ElementKind::Group { .. } => Usage::Aggregated,
            ElementKind::Pattern(_) | ElementKind::Filter(_) | ElementKind::Assignment { .. } => {
                Usage::Joined
            }
        };
        for (triple, span) in patterns_in(outer) {
            atoms.push(Atom {
                triple: triple.clone(),
                usage,
                view: view_of(body, outer),
                span,
            });
        }
    }
    atoms
}

/// The triple pattern that an element is, or those inside it.
fn patterns_in(outer: &Element) -> impl Iterator<Item = (&TriplePattern, Span)> {
    let elements = std::iter::once(outer).chain(outer.inner());
    elements.filter_map(|element| Some((element.pattern()?, element.span)))
}

fn view_of(body: &SrlBody, outer: &Element) -> View {
    if body.ground || matches!(outer.kind, ElementKind::Negation { ground: true, .. }) {
        View::Input
    } else {
        View::All
    }
}

/// The current draft refuses a cycle through negation or new terms. The spellings of 2025 keep their older meaning.
fn obstacles(rule: &SrlRule, relaxed: bool) -> Vec<Obstacle> {
    let mut obstacles = Vec::new();
    let mut first_atom = 0;
    for element in &rule.body.elements {
        let atoms = first_atom..first_atom + patterns_in(element).count();
        first_atom = atoms.end;
        if let ElementKind::Negation { legacy, .. } = element.kind {
            let remedy = if legacy {
                Remedy::ApplyOnce
            } else {
                Remedy::Refuse
            };
            obstacles.extend(atoms.map(|atom| Obstacle {
                cause: Cause::Negation,
                remedy,
                atom: Some(atom),
                span: element.span,
            }));
        }
    }

    let mut in_any_cycle = |cause, remedy, span| {
        obstacles.push(Obstacle {
            cause,
            remedy,
            atom: None,
            span,
        });
    };
    for element in &rule.body.elements {
        match &element.kind {
            ElementKind::Assignment {
                legacy, expression, ..
            } => {
                if !legacy && !relaxed {
                    in_any_cycle(Cause::Assignment, Remedy::Refuse, element.span);
                }
                if expression.is_volatile() {
                    in_any_cycle(Cause::Volatile, Remedy::ApplyOnce, element.span);
                }
            }
            ElementKind::Group { .. } => {
                in_any_cycle(Cause::Aggregate, Remedy::Refuse, element.span);
            }
            ElementKind::Pattern(_) | ElementKind::Filter(_) | ElementKind::Negation { .. } => {}
        }
    }
    for Template { triple, span } in &rule.head {
        if triple.has_blank_node() {
            in_any_cycle(Cause::NewBlankNode, Remedy::Refuse, *span);
        } else if triple.any_term(&mut |term| {
            matches!(term, TermPattern::Triple(_)) && !term.variables().is_empty()
        }) {
            in_any_cycle(Cause::NewTripleTerm, Remedy::Refuse, *span);
        }
    }
    obstacles
}

/// `None` for a body of plain triple patterns, which SPARQL writes in the same way.
fn written(body: &Arc<SrlBody>) -> Option<Written> {
    if !body.ground
        && body
            .elements
            .iter()
            .all(|element| element.pattern().is_some_and(PatternExt::is_possible))
    {
        return None;
    }
    let clauses = body
        .elements
        .iter()
        .map(|element| then(GraphPattern::default(), element, view_of(body, element)));
    Some(Written {
        clauses: clauses.collect(),
        notation: Arc::<SrlBody>::clone(body),
    })
}

/// Applies an element to the solutions of those before it. This is SRL's meaning, word for word.
fn then(before: GraphPattern, element: &Element, view: View) -> GraphPattern {
    match &element.kind {
        ElementKind::Pattern(triple) => before.join(view.read(vec![triple.clone()])),
        ElementKind::Filter(test) => before.filter(test.clone()),
        ElementKind::Assignment {
            variable,
            expression,
            ..
        } => before
            .extend(variable.clone(), expression.clone())
            .filter(Expression::Bound(variable.clone())),
        ElementKind::Negation { .. } => before.filter_not_exists(inside(element, view)),
        ElementKind::Group {
            keys, aggregates, ..
        } if keys.is_empty() && aggregates.is_empty() => before,
        ElementKind::Group {
            keys, aggregates, ..
        } => {
            let selected = element.binds().into_iter().cloned().collect();
            let groups = GraphPattern::Group {
                inner: Box::new(inside(element, view)),
                variables: keys.clone(),
                aggregates: aggregates.clone(),
            };
            let fallible = aggregates
                .iter()
                .filter(|(_, aggregate)| can_fail(aggregate));
            let tests = fallible.map(|(variable, _)| Expression::Bound(variable.clone()));
            tests.fold(
                before.lateral(groups.select(selected)),
                GraphPatternExt::filter,
            )
        }
    }
}

/// The elements inside a negation or a group, by themselves.
fn inside(element: &Element, view: View) -> GraphPattern {
    let mut pattern = GraphPattern::default();
    for inner in element.inner() {
        pattern = then(pattern, inner, view);
    }
    pattern
}

impl Notation for SrlBody {
    fn describe(
        &self,
        clause: usize,
        terms: &TermWriter<'_>,
        values: &HashMap<TermPattern, Term>,
    ) -> Option<String> {
        let mut element = self.elements[clause].clone();
        match &mut element.kind {
            ElementKind::Pattern(_) => return None,
            ElementKind::Negation { body, .. } => {
                for inner in body {
                    if let ElementKind::Pattern(triple) = &mut inner.kind {
                        triple.for_each_leaf(&mut |term| term.substitute(values));
                    }
                }
            }
            ElementKind::Filter(_) | ElementKind::Assignment { .. } | ElementKind::Group { .. } => {
            }
        }
        Some(write_element(terms, &element))
    }
}
