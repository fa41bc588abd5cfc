//! A store keeps one spelling of each number, date and the like.

use oxigraph::model::{Literal, Term};

/// The one spelling in which a store keeps a value.
pub fn as_stored(literal: &Literal) -> Term {
    respelled(literal.clone().into())
}

/// A term as a store gives it back.
pub fn respelled(term: Term) -> Term {
    spareval::ExpressionTerm::from(term).into()
}
