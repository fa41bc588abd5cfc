//! The tests by which two parts of a body can be joined on values.

use crate::algebra::{Expression, ExpressionExt, Function};
use crate::value::{Gap, Value};
use oxigraph::model::TermRef;
use std::ops::Bound::{Excluded, Included, Unbounded};

/// Two expressions with variables, and bounds on the first less the second that hold if the test does.
pub fn of(test: &Expression) -> Option<([&Expression; 2], Gap)> {
    let (left, right, gap) = match test {
        Expression::Equal(a, b) | Expression::SameTerm(a, b) => (a, b, Gap::NONE),
        Expression::Not(inner) if let Expression::Not(test) = &**inner => return of(test),
        Expression::Less(a, b) | Expression::Greater(b, a) => (a, b, Gap(Unbounded, Excluded(0.0))),
        Expression::LessOrEqual(a, b) | Expression::GreaterOrEqual(b, a) => {
            (a, b, Gap(Unbounded, Included(0.0)))
        }
        Expression::And(a, b) => return of(a).or_else(|| of(b)),
        Expression::Or(a, b) => {
            let (sides, gap) = of(a)?;
            let ([first, second], other) = of(b)?;
            let other = if sides == [first, second] {
                other
            } else {
                (sides == [second, first]).then(|| other.reversed())?
            };
            return Some((sides, gap.hull(other)));
        }
        _ => return None,
    };
    let found = match (&**left, &**right) {
        (difference, Expression::Literal(width)) => of_difference(difference, gap, width.into())?,
        (Expression::Literal(width), difference) => {
            of_difference(difference, gap.reversed(), width.into())?
        }
        (left, right) => ([left, right], gap),
    };
    found
        .0
        .iter()
        .all(|side| side.variables().next().is_some())
        .then_some(found)
}

/// `gap` bounds `a - b` or `ABS(a - b)`, less a constant.
fn of_difference<'e>(
    difference: &'e Expression,
    gap: Gap,
    width: TermRef<'_>,
) -> Option<([&'e Expression; 2], Gap)> {
    let width = Gap::width(&Value::from(width))?;
    // A difference is rounded, so no bound on it is strict.
    let [low, high] = [gap.0, gap.1].map(|bound| {
        if bound == Unbounded {
            bound
        } else {
            Included(width)
        }
    });
    match difference {
        Expression::Subtract(a, b) => Some(([a, b], Gap(low, high))),
        Expression::FunctionCall(Function::Abs, inner)
            if let [Expression::Subtract(a, b)] = inner.as_slice() =>
        {
            (high != Unbounded).then_some(([a, b], Gap(Included(-width), high)))
        }
        _ => None,
    }
}
