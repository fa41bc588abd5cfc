//! Which parts of a body give the same result when they are evaluated again.

use crate::rules::{Element, ElementKind, ExpressionExt};
use hashbrown::HashSet;
use oxigraph::model::Variable;
use spargebra::algebra::Expression;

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
