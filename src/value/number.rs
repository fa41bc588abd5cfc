//! The four numeric types, and their promotion to one another.

use super::decimal::{self, Decimal};
use super::failure::{Evaluated, Failure, OrError};
use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::xsd;
use oxsdatatypes::{Double, Float};
use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

#[derive(Clone, Debug)]
pub enum Number {
    /// Its value is whole.
    Integer(Decimal),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy)]
pub enum Rounding {
    Floor,
    Ceiling,
    Nearest,
}

/// Two numbers as the first type that can stand for both.
enum Promoted<'a> {
    Exact(&'a Decimal, &'a Decimal),
    Floats(f32, f32),
    Doubles(f64, f64),
}

impl Number {
    /// The value of an integer or a decimal.
    pub fn exact(&self) -> Option<&Decimal> {
        match self {
            Self::Integer(value) | Self::Decimal(value) => Some(value),
            Self::Float(_) | Self::Double(_) => None,
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(value) | Self::Decimal(value) => value.to_f64(),
            Self::Float(value) => f64::from(*value),
            Self::Double(value) => *value,
        }
    }

    pub fn to_f32(&self) -> f32 {
        self.exact()
            .map_or_else(|| self.to_f64() as f32, Decimal::to_f32)
    }

    /// A float or a double gives the shortest decimal that is read back as it.
    pub fn to_decimal(&self) -> Evaluated<Decimal> {
        self.exact()
            .cloned()
            .map_or_else(|| Decimal::parse(&self.to_string()), Ok)
    }

    /// Drops the fraction.
    pub fn to_integer(&self) -> Evaluated<Decimal> {
        self.exact().map_or_else(
            || Decimal::parse(&format!("{:.0}", self.to_f64().trunc())),
            |value| Ok(value.truncate()),
        )
    }

    pub fn datatype(&self) -> NamedNodeRef<'static> {
        match self {
            Self::Integer(_) => xsd::INTEGER,
            Self::Decimal(_) => xsd::DECIMAL,
            Self::Float(_) => xsd::FLOAT,
            Self::Double(_) => xsd::DOUBLE,
        }
    }

    /// The effective boolean value.
    pub fn is_true(&self) -> bool {
        self.exact()
            .map_or_else(|| self.to_f64().abs() > 0.0, |value| !value.is_zero())
    }

    fn promote<'a>(&'a self, other: &'a Self) -> Promoted<'a> {
        match (self, other) {
            (Self::Integer(a) | Self::Decimal(a), Self::Integer(b) | Self::Decimal(b)) => {
                Promoted::Exact(a, b)
            }
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                Promoted::Doubles(self.to_f64(), other.to_f64())
            }
            _ => Promoted::Floats(self.to_f32(), other.to_f32()),
        }
    }

    /// `None` if either is NaN.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match self.promote(other) {
            Promoted::Exact(a, b) => Some(a.cmp(b)),
            Promoted::Floats(a, b) => a.partial_cmp(&b),
            Promoted::Doubles(a, b) => a.partial_cmp(&b),
        }
    }

    /// A total order that agrees with `<`. NaN comes first, and an exact number before the double that is nearest to it.
    pub fn order(&self, other: &Self) -> Ordering {
        if let Some((a, b)) = self.exact().zip(other.exact()) {
            return a.cmp(b);
        }
        let a = self.to_f64();
        let b = other.to_f64();
        let by_value = a
            .partial_cmp(&b)
            .unwrap_or_else(|| b.is_nan().cmp(&a.is_nan()));
        by_value.then(other.exact().is_some().cmp(&self.exact().is_some()))
    }

    pub fn apply(&self, operator: Operator, other: &Self) -> Evaluated<Self> {
        let floating = |a: f64, b: f64| match operator {
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide => a / b,
        };
        Ok(match self.promote(other) {
            Promoted::Doubles(a, b) => Self::Double(floating(a, b)),
            // A double has more than twice the digits, so rounding twice does no harm.
            Promoted::Floats(a, b) => Self::Float(floating(a.into(), b.into()) as f32),
            Promoted::Exact(a, b) => {
                let value = match operator {
                    Operator::Add => a.add(b),
                    Operator::Subtract => a.add(&b.negate()),
                    Operator::Multiply => a.multiply(b),
                    Operator::Divide => a.divide(b),
                }?;
                let is_whole = operator != Operator::Divide
                    && matches!((self, other), (Self::Integer(_), Self::Integer(_)));
                if is_whole {
                    Self::Integer(value)
                } else {
                    Self::Decimal(value)
                }
            }
        })
    }

    /// Applies a function that keeps the type.
    fn map(
        &self,
        exact: impl FnOnce(&Decimal) -> Decimal,
        floating: impl FnOnce(f64) -> f64,
    ) -> Self {
        match self {
            Self::Integer(value) => Self::Integer(exact(value)),
            Self::Decimal(value) => Self::Decimal(exact(value)),
            Self::Float(value) => Self::Float(floating(f64::from(*value)) as f32),
            Self::Double(value) => Self::Double(floating(*value)),
        }
    }

    pub fn negate(&self) -> Self {
        self.map(Decimal::negate, |value| -value)
    }

    pub fn abs(&self) -> Self {
        self.map(Decimal::abs, f64::abs)
    }

    pub fn round(&self, rounding: Rounding) -> Self {
        match rounding {
            Rounding::Floor => self.map(Decimal::floor, f64::floor),
            Rounding::Ceiling => self.map(Decimal::ceil, f64::ceil),
            Rounding::Nearest => self.map(Decimal::round, round_half_up),
        }
    }

    /// The text that a cast to `xsd:string` gives. XPath writes very large and very small numbers with an exponent.
    pub fn to_xpath_string(&self) -> String {
        let text = match self {
            Self::Float(value)
                if value.is_finite() && *value != 0.0 && !(1e-6..1e6).contains(&value.abs()) =>
            {
                format!("{value:E}")
            }
            Self::Double(value)
                if value.is_finite() && *value != 0.0 && !(1e-6..1e6).contains(&value.abs()) =>
            {
                format!("{value:E}")
            }
            _ => return self.to_string(),
        };
        if text.contains('.') {
            text
        } else {
            text.replace('E', ".0E")
        }
    }
}

/// `fn:round`: Rust's own takes a half away from zero.
pub fn round_half_up(value: f64) -> f64 {
    let rounded = if value - value.floor() >= 0.5 {
        value.floor() + 1.0
    } else {
        value.floor()
    };
    rounded.copysign(value)
}

/// Reads the lexical form of `xsd:float` or `xsd:double`. Rust alone would take `nan` and `infinity` too.
pub fn parse_floating<T: FromStr>(text: &str) -> Evaluated<T> {
    let mantissa = text
        .split_once(['e', 'E'])
        .map_or(text, |(mantissa, _)| mantissa);
    if decimal::split(mantissa).is_none() && !matches!(text, "INF" | "+INF" | "-INF" | "NaN") {
        return Err(Failure::Error);
    }
    text.parse().or_error()
}

impl From<i64> for Number {
    fn from(number: i64) -> Self {
        Self::Integer(number.into())
    }
}

/// The spelling of a computed number, which is that of an Oxigraph store.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) | Self::Decimal(value) => value.fmt(f),
            Self::Float(value) => Float::from(*value).fmt(f),
            Self::Double(value) => Double::from(*value).fmt(f),
        }
    }
}
