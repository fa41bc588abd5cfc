//! `+`, `-`, `*` and `/`, on numbers, dates and durations.

use super::failure::{Evaluated, Failure};
use super::number::{Number, Operator};
use super::typed::Typed;

pub fn apply(left: &Typed, operator: Operator, right: &Typed) -> Evaluated<Typed> {
    use Operator::{Add, Divide, Multiply, Subtract};
    use Typed::{Duration, Moment};
    Ok(match (left, operator, right) {
        (Typed::Number(a), _, Typed::Number(b)) => Typed::Number(a.apply(operator, b)?),
        (Moment(a), Subtract, Moment(b)) => Duration(a.since(*b)?),
        (Moment(moment), Add, Duration(span)) | (Duration(span), Add, Moment(moment)) => {
            Moment(moment.add(*span)?)
        }
        (Moment(moment), Subtract, Duration(span)) => Moment(moment.add(span.negate()?)?),
        (Duration(a), Add, Duration(b)) => Duration(a.add(*b)?),
        (Duration(a), Subtract, Duration(b)) => Duration(a.add(b.negate()?)?),
        (Duration(a), Divide, Duration(b)) => Typed::Number(Number::Decimal(a.ratio(*b)?)),
        (Duration(span), Multiply | Divide, Typed::Number(factor))
        | (Typed::Number(factor), Multiply, Duration(span)) => {
            Duration(span.scale(operator, factor)?)
        }
        _ => return Err(Failure::Error),
    })
}

/// Unary `+` or `-`.
pub fn signed(value: &Typed, is_negated: bool) -> Evaluated<Typed> {
    match value {
        Typed::Number(number) if is_negated => Ok(Typed::Number(number.negate())),
        Typed::Duration(duration) if is_negated => duration.negate().map(Typed::Duration),
        Typed::Number(_) | Typed::Duration(_) => Ok(value.clone()),
        Typed::Boolean(_) | Typed::Moment(_) => Err(Failure::Error),
    }
}
