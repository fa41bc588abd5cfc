//! Rounding to a precision, and the functions on doubles.

use crate::value::cast::cast;
use crate::value::decimal::Decimal;
use crate::value::failure::{Evaluated, Failure, OrError};
use crate::value::number::Number;
use crate::value::term::Value;

/// The digits after the point that are enough to write any double exactly.
const DIGITS_OF_DOUBLE: usize = 1074;

/// Where a value goes that lies halfway.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Tie {
    Up,
    ToEven,
}

pub fn on_double(arguments: &[Value<'_>], function: fn(f64) -> f64) -> Evaluated<Value<'static>> {
    Ok(Number::Double(function(arguments[0].number()?.to_f64())).into())
}

pub fn on_doubles(
    arguments: &[Value<'_>],
    function: fn(f64, f64) -> f64,
) -> Evaluated<Value<'static>> {
    let first = arguments[0].number()?.to_f64();
    let second = arguments[1].number()?.to_f64();
    Ok(Number::Double(function(first, second)).into())
}

/// `fn:number`: NaN in place of an error.
pub fn number(arguments: &[Value<'_>]) -> Evaluated<Value<'static>> {
    let double = Failure::recover(cast(arguments[0].borrowed(), "double"))?;
    Ok(double.map_or(Number::Double(f64::NAN).into(), Value::into_owned))
}

/// Rounds to as many digits after the point as the second argument says, and keeps the type.
pub fn round(arguments: &[Value<'_>], tie: Tie) -> Evaluated<Value<'static>> {
    let precision = arguments.get(1).map_or(Ok(0), whole)?;
    let number = arguments[0].number()?;
    let double = number.to_f64();
    let exact = match number.exact() {
        Some(exact) => exact.clone(),
        None if !double.is_finite() => return Ok(number.clone().into()),
        // XPath rounds the exact value, so 35.425e0, which is a little less than that, gives 35.42.
        None => Decimal::parse(&format!("{double:.DIGITS_OF_DOUBLE$}"))?,
    };
    let rounded = round_decimal(&exact, precision, tie)?;
    Ok(match number {
        Number::Integer(_) => Number::Integer(rounded),
        Number::Decimal(_) => Number::Decimal(rounded),
        Number::Float(value) => Number::Float(rounded.to_f32().copysign(*value)),
        Number::Double(value) => Number::Double(rounded.to_f64().copysign(*value)),
    }
    .into())
}

pub fn round_decimal(value: &Decimal, precision: i64, tie: Tie) -> Evaluated<Decimal> {
    // Beyond the digits that the value has, another precision gives the same.
    let length = value.to_string().len() as i64;
    let precision = precision.clamp(-length - 1, length);
    let scaled = value.multiply(&power_of_ten(precision)?)?;
    let mut rounded = scaled.round();
    let half = Decimal::parse("0.5")?;
    let halved = rounded.multiply(&half)?;
    let is_tie = scaled.add(&half)?.cmp(&rounded).is_eq();
    if tie == Tie::ToEven && is_tie && halved.floor().cmp(&halved).is_ne() {
        rounded = scaled.floor();
    }
    rounded.multiply(&power_of_ten(-precision)?)
}

fn power_of_ten(exponent: i64) -> Evaluated<Decimal> {
    let zeros = exponent.unsigned_abs() as usize;
    Decimal::parse(&if exponent < 0 {
        format!("0.{}1", "0".repeat(zeros - 1))
    } else {
        format!("1{}", "0".repeat(zeros))
    })
}

/// The value of an integer.
pub fn whole(value: &Value<'_>) -> Evaluated<i64> {
    let Number::Integer(integer) = value.number()? else {
        return Err(Failure::Error);
    };
    integer
        .to_i128()
        .and_then(|integer| i64::try_from(integer).ok())
        .or_error()
}
