//! Where a value lies among those that it can be compared with, for joins on values.
//!
//! Positions find candidates. They may take in too many, since the comparison itself is made afterwards.

use super::number::Number;
use super::term::Value;
use super::typed::Typed;
use foldhash::fast::FixedState;
use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Bound;

/// Decimals of up to so many digits have different doubles.
const EXACT_DIGITS: u32 = 15;
/// More than the relative error of a subtraction in floats.
const FLOAT_ROUNDING: f64 = 1e-6;
/// More than the relative error of a subtraction in doubles.
const DOUBLE_ROUNDING: f64 = 1e-15;
/// Below this, a number may become zero as a float.
const LEAST_FLOAT: f64 = 1e-44;
/// Above this, a number may become infinite as a float.
const GREATEST_FLOAT: f64 = 3e38;

pub enum Position<'a> {
    On(Axis, f64, Precision),
    Text(Cow<'a, str>),
    /// A hash of something that is equal to itself at most.
    Name(u64),
    /// Any two of these may compare in any way.
    Anywhere,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Axis {
    Numbers,
    /// In milliseconds.
    Time,
}

#[derive(Clone, Copy, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum Precision {
    #[default]
    Exact,
    /// Different values may have one position.
    Rounded,
    /// It makes the other side a float too.
    Float,
}

pub fn hash(text: &str) -> u64 {
    FixedState::default().hash_one(text)
}

impl<'a> From<Value<'a>> for Position<'a> {
    fn from(value: Value<'a>) -> Self {
        match value.typed() {
            Ok(Typed::Number(number)) => {
                let precision = match number {
                    Number::Float(_) => Precision::Float,
                    _ if number
                        .exact()
                        .is_none_or(|exact| exact.is_shorter_than(EXACT_DIGITS)) =>
                    {
                        Precision::Exact
                    }
                    _ => Precision::Rounded,
                };
                // Adding zero gives both zeros one sign.
                Some(number.to_f64() + 0.0)
                    .filter(|at| !at.is_nan())
                    .map_or(Self::Name(0), |at| Self::On(Axis::Numbers, at, precision))
            }
            Ok(Typed::Moment(moment)) => {
                let (at, is_exact) = moment.milliseconds();
                Self::On(
                    Axis::Time,
                    at,
                    if is_exact {
                        Precision::Exact
                    } else {
                        Precision::Rounded
                    },
                )
            }
            Ok(Typed::Boolean(_) | Typed::Duration(_)) => Self::Anywhere,
            Err(_) => match value {
                Value::String(text, _) => Self::Text(text),
                Value::Triple(_) => Self::Anywhere,
                Value::Iri(text) | Value::BlankNode(text) => Self::Name(hash(&text)),
                other => other
                    .into_text()
                    .map_or(Self::Anywhere, |text| Self::Name(hash(&text))),
            },
        }
    }
}

/// The bounds on one value less another, within which a test may hold.
#[derive(Clone, Copy, PartialEq)]
pub struct Gap(pub Bound<f64>, pub Bound<f64>);

impl Gap {
    pub const NONE: Self = Self(Bound::Included(0.0), Bound::Included(0.0));

    /// A constant that a difference is compared with.
    pub fn width(value: &Value<'_>) -> Option<f64> {
        match value.typed().ok()? {
            Typed::Number(number) => Some(number.to_f64()).filter(|width| width.is_finite()),
            Typed::Duration(duration) => duration.milliseconds(),
            _ => None,
        }
    }

    pub fn reversed(self) -> Self {
        Self(self.1.map(|high| -high), self.0.map(|low| -low))
    }

    /// The least gap that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self(
            lower(self.0, other.0),
            lower(self.reversed().0, other.reversed().0).map(|low| -low),
        )
    }

    /// The positions that lie this far from one.
    pub fn around(self, at: f64, precision: Precision) -> (Bound<f64>, Bound<f64>) {
        let low = lowest(self.0, at, precision);
        // The upper bound is the lower one, seen in a mirror.
        let high = lowest(self.reversed().0, -at, precision).map(|low| -low);
        (low, high)
    }
}

/// A lower bound that allows all that two others do.
fn lower(first: Bound<f64>, second: Bound<f64>) -> Bound<f64> {
    match (first, second) {
        (Bound::Unbounded, _) | (_, Bound::Unbounded) => Bound::Unbounded,
        (
            Bound::Included(first) | Bound::Excluded(first),
            Bound::Included(second) | Bound::Excluded(second),
        ) => Bound::Included(first.min(second)),
    }
}

/// The position `at`, moved by the offset in `bound`, and then down by all that rounding may have lost.
fn lowest(bound: Bound<f64>, at: f64, precision: Precision) -> Bound<f64> {
    let (Bound::Included(offset) | Bound::Excluded(offset)) = bound else {
        return Bound::Unbounded;
    };
    let magnitude = if at.is_finite() {
        at.abs() + offset.abs()
    } else {
        0.0
    };
    match precision {
        Precision::Exact if offset == 0.0 => bound.map(|_| at),
        Precision::Rounded if offset == 0.0 => Bound::Included(at),
        Precision::Exact | Precision::Rounded => {
            Bound::Included(at + offset - DOUBLE_ROUNDING * magnitude)
        }
        Precision::Float => {
            let low = at + offset - FLOAT_ROUNDING * magnitude - LEAST_FLOAT;
            if low < -GREATEST_FLOAT {
                Bound::Unbounded
            } else {
                Bound::Included(low.min(GREATEST_FLOAT))
            }
        }
    }
}
