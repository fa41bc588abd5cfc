//! Which parts of a body give the same result when they are evaluated again.

use crate::algebra::{Expression, ExpressionExt, GraphPattern, GraphPatternExt, conjuncts};
use crate::rule::{Element, ElementKind};
use hashbrown::HashSet;
use oxigraph::model::Variable;

/// The elements of a body, in order. A filter is split where only some of its conjuncts can be replayed.
#[derive(Default)]
pub struct Replay {
    pub replayed: Vec<Element>,
    /// These make a random or new value, or read one.
    pub left_out: Vec<Element>,
}

impl Replay {
    pub fn of(body: &[Element]) -> Self {
        let (mut replay, mut unknown) = (Self::default(), HashSet::new());
        for element in body {
            replay.add(element.clone(), &mut unknown);
        }
        replay
    }

    fn add(&mut self, element: Element, unknown: &mut HashSet<Variable>) {
        let expressions = || std::iter::once(&element).chain(element.inner()).filter_map(Element::expression);
        let is_unknown = expressions().any(ExpressionExt::is_volatile)
            || element.mentions().into_iter().any(|variable| unknown.contains(variable));
        if element.pattern().is_some() || !is_unknown {
            self.replayed.push(element);
        } else if let ElementKind::Filter(Expression::And(left, right)) = element.kind {
            for side in [left, right] {
                self.add(Element { kind: ElementKind::Filter(*side), span: element.span }, unknown);
            }
        } else {
            let known: HashSet<_> = self.replayed.iter().flat_map(Element::binds).collect();
            unknown.extend(element.binds().into_iter().filter(|variable| !known.contains(variable)).cloned());
            self.left_out.push(element);
        }
    }
}

/// Takes out of a pattern what makes a random or new value, or reads one, and adds it to `left_out`.
pub fn prune(pattern: &mut GraphPattern, unknown: &mut HashSet<Variable>, left_out: &mut Vec<GraphPattern>) {
    let known = left_out.len();
    pattern.children_mut().0.into_iter().for_each(|child| prune(child, unknown, left_out));
    let is_unknown = |expression: &Expression| {
        let alone = GraphPattern::default().filter(expression.clone());
        alone.expressions().any(ExpressionExt::is_volatile)
            || alone.mentions().into_iter().any(|variable| unknown.contains(variable))
    };
    let replayed = match &*pattern {
        GraphPattern::Filter { inner, expr } => {
            let (dropped, kept): (Vec<_>, _) = conjuncts(expr).into_iter().cloned().partition(is_unknown);
            left_out.extend(dropped.into_iter().map(|test| GraphPattern::default().filter(test)));
            kept.into_iter().fold((**inner).clone(), GraphPatternExt::filter)
        }
        GraphPattern::Extend { inner, variable, expression } if is_unknown(expression) => {
            unknown.insert(variable.clone());
            left_out.push(GraphPattern::default().extend(variable.clone(), expression.clone()));
            (**inner).clone()
        }
        GraphPattern::OrderBy { inner, .. } if pattern.children().1.into_iter().any(is_unknown) => {
            left_out.push(pattern.clone());
            (**inner).clone()
        }
        // It might keep other solutions now.
        GraphPattern::Slice { inner, .. } if left_out.len() > known => (**inner).clone(),
        _ => return,
    };
    *pattern = replayed;
}
