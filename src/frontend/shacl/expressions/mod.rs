//! Node expressions. Those of SHACL-AF and of SHACL 1.2 are read into one model, which becomes a pattern.

mod model;
mod read;
mod translate;

use crate::algebra::{Expression, GroundTerm, term_expression};
use oxigraph::model::Term;

pub fn as_expression(constant: GroundTerm) -> Expression {
    term_expression(Term::from(constant).into())
}
