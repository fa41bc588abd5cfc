//! Tests that are never errors, and so can be negated freely.

use crate::algebra::{Expression, not, truth};

/// The opposite of a test that is never an error.
pub fn negated(test: Expression) -> Expression {
    match test {
        Expression::Not(inner) => *inner,
        test if test == truth(true) => truth(false),
        test if test == truth(false) => truth(true),
        test => not(test),
    }
}

/// A test that takes an error for false.
pub fn or_false(test: Expression) -> Expression {
    Expression::Coalesce(vec![test, truth(false)])
}
