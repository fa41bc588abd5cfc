//! Where a value lies among those that it can be compared with, for joins on values.
//!
//! Positions find candidates. They may take in too many, since the comparison itself is made afterwards.

use super::calendar::Moment;
use super::number::Number;
use super::term::Value;
use super::typed::Typed;
use foldhash::fast::FixedState;
use std::borrow::Cow;
use std::hash::BuildHasher;
use std::mem::{Discriminant, discriminant};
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

/// Values that `<` orders as their positions do, and that are promoted alike beside any other value.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Family {
    /// Integers and decimals.
    Exact,
    Float,
    Double,
    /// Moments of one type, which all have a time zone or all have none.
    Moment(Discriminant<Moment>, bool),
    /// Strings without a language.
    Text,
}

impl Family {
    pub fn of(value: &Value<'_>) -> Option<Self> {
        match (value, value.typed()) {
            (Value::String(_, None), _) => Some(Self::Text),
            (_, Ok(Typed::Number(Number::Float(_)))) => Some(Self::Float),
            (_, Ok(Typed::Number(Number::Double(_)))) => Some(Self::Double),
            (_, Ok(Typed::Number(_))) => Some(Self::Exact),
            (_, Ok(Typed::Moment(moment))) => Some(Self::Moment(
                discriminant(moment),
                moment.timezone().is_some(),
            )),
            _ => None,
        }
    }

    /// Whether any two of their values compare without an error.
    pub fn compares_with(self, other: Self) -> bool {
        self == other || self.is_numeric() && other.is_numeric()
    }

    fn is_numeric(self) -> bool {
        matches!(self, Self::Exact | Self::Float | Self::Double)
    }
}

/// What a test demands of a value, given a reference.
#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// The value less the reference is within the gap, or else one of them is NaN, if that is admitted.
    Near { gap: Gap, admits_nan: bool },
    /// The same for numbers, where the test adds the terms of the reference in another order, and so rounds differently.
    Sum(Gap),
    /// The value starts with the reference.
    StartsWith,
    /// The value is a part of the reference.
    OccursIn(Anchor),
}

/// Where in a text a part of it must be.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Anchor {
    Start,
    End,
    Anywhere,
}

impl Demand {
    pub fn gap(self) -> Option<Gap> {
        match self {
            Self::Near { gap, .. } | Self::Sum(gap) => Some(gap),
            Self::StartsWith | Self::OccursIn(_) => None,
        }
    }

    pub fn is_equality(self) -> bool {
        self.gap() == Some(Gap::NONE)
    }
}

/// Some numbers, added up.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    total: f64,
    /// The sum of their absolute values, which bounds each rounding error.
    magnitude: f64,
    terms: u32,
    precision: Precision,
}

impl Sum {
    pub fn add(&mut self, position: &Position<'_>, is_negative: bool) {
        let (at, precision) = match *position {
            Position::On(Axis::Numbers, at, precision) => (at, precision),
            _ => (f64::INFINITY, Precision::Exact),
        };
        self.total += if is_negative { -at } else { at };
        self.magnitude += at.abs();
        self.terms += 1;
        self.precision = self.precision.max(precision);
    }

    pub fn terms(self) -> usize {
        self.terms as usize
    }

    /// The positions that may lie so far from the total. `None` if a term is no number, or the sum may overflow.
    pub fn around(self, gap: Gap, precision: Precision) -> Option<(Bound<f64>, Bound<f64>)> {
        // Each term is converted and added, and the value itself is as large as all of them.
        let roundings = f64::from(4 * (self.terms + 1));
        let error = roundings * rounding_error(self.magnitude, precision.max(self.precision));
        let [low, high] = [(gap.0, -error), (gap.1, error)].map(|(bound, slack)| match bound {
            Bound::Included(offset) | Bound::Excluded(offset) => {
                Bound::Included(self.total + offset + slack)
            }
            Bound::Unbounded => Bound::Unbounded,
        });
        (2.0 * self.magnitude < GREATEST_FLOAT).then_some((low, high))
    }
}

/// More than one operation on numbers of this magnitude can lose.
fn rounding_error(magnitude: f64, precision: Precision) -> f64 {
    match precision {
        Precision::Exact | Precision::Rounded => DOUBLE_ROUNDING * magnitude + f64::MIN_POSITIVE,
        Precision::Float => FLOAT_ROUNDING * magnitude + LEAST_FLOAT,
    }
}

impl Position<'_> {
    const NAN: Self = Self::Name(0);

    pub fn is_nan(&self) -> bool {
        matches!(self, Self::Name(0))
    }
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
                    .map_or(Self::NAN, |at| Self::On(Axis::Numbers, at, precision))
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

    /// A constant that a difference is compared with. A float is none, since it would round the difference further.
    pub fn width(value: &Value<'_>) -> Option<f64> {
        match value.typed().ok()? {
            Typed::Number(Number::Float(_)) => None,
            Typed::Number(number) => Some(number.to_f64()).filter(|width| width.is_finite()),
            Typed::Duration(duration) => duration.milliseconds(),
            _ => None,
        }
    }

    pub fn reversed(self) -> Self {
        Self(self.1.map(|high| -high), self.0.map(|low| -low))
    }

    /// The positions that lie this far from one, however they are rounded. `None` if rounding may overflow.
    pub fn inside(self, at: f64, precision: Precision) -> Option<(Bound<f64>, Bound<f64>)> {
        let [low, high] = [(self.0, 1.0), (self.1, -1.0)].map(|(bound, inward)| match bound {
            Bound::Included(offset) | Bound::Excluded(offset) => {
                let error = rounding_error(at.abs() + offset.abs(), precision);
                Bound::Excluded(at + offset + inward * error)
            }
            Bound::Unbounded => Bound::Unbounded,
        });
        (at.abs() < GREATEST_FLOAT).then_some((low, high))
    }

    /// The positions that lie this far from one.
    pub fn around(self, at: f64, precision: Precision) -> (Bound<f64>, Bound<f64>) {
        let low = lowest(self.0, at, precision);
        // The upper bound is the lower one, seen in a mirror.
        let high = lowest(self.reversed().0, -at, precision).map(|low| -low);
        (low, high)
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
