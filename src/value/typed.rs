//! The values of literals with a datatype.

use super::calendar::Moment;
use super::decimal::Decimal;
use super::duration::{Duration, DurationKind};
use super::failure::{Evaluated, Failure, OrError};
use super::number::{Number, parse_floating};
use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::xsd;
use std::borrow::Cow;
use std::fmt;

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The least and the greatest value of each integer type.
pub const INTEGERS: [(&str, Option<i128>, Option<i128>); 13] = [
    ("integer", None, None),
    ("nonPositiveInteger", None, Some(0)),
    ("negativeInteger", None, Some(-1)),
    ("nonNegativeInteger", Some(0), None),
    ("positiveInteger", Some(1), None),
    ("long", Some(i64::MIN as i128), Some(i64::MAX as i128)),
    ("int", Some(i32::MIN as i128), Some(i32::MAX as i128)),
    ("short", Some(i16::MIN as i128), Some(i16::MAX as i128)),
    ("byte", Some(i8::MIN as i128), Some(i8::MAX as i128)),
    ("unsignedLong", Some(0), Some(u64::MAX as i128)),
    ("unsignedInt", Some(0), Some(u32::MAX as i128)),
    ("unsignedShort", Some(0), Some(u16::MAX as i128)),
    ("unsignedByte", Some(0), Some(u8::MAX as i128)),
];

#[derive(Clone, Debug)]
pub enum Typed {
    Boolean(bool),
    Number(Number),
    Moment(Moment),
    Duration(Duration),
}

/// A literal as it was written, with its value.
#[derive(Clone, Debug)]
pub struct Written {
    pub lexical: Box<str>,
    pub datatype: Cow<'static, str>,
    /// An error if the datatype is unknown, or the text is not one of its values.
    pub value: Evaluated<Typed>,
}

impl Written {
    pub fn new(lexical: &str, datatype: &str) -> Self {
        let value = datatype
            .strip_prefix(XSD)
            .and_then(|name| Typed::parse(lexical, name));
        let value = value.unwrap_or(Err(Failure::Error));
        let usual = value
            .as_ref()
            .ok()
            .map(|value| value.datatype().as_str())
            .filter(|known| *known == datatype);
        Self {
            lexical: lexical.into(),
            datatype: usual.map_or_else(|| datatype.to_owned().into(), Cow::Borrowed),
            value,
        }
    }
}

impl Typed {
    /// `None` if the datatype, named without its namespace, is not one that we know.
    pub fn parse(text: &str, datatype: &str) -> Option<Evaluated<Self>> {
        let number = match datatype {
            "boolean" => {
                let value = matches!(text, "true" | "1");
                return Some(
                    (value || matches!(text, "false" | "0"))
                        .then_some(Self::Boolean(value))
                        .or_error(),
                );
            }
            "decimal" => Decimal::parse(text).map(Number::Decimal),
            "float" => parse_floating(text).map(Number::Float),
            "double" => parse_floating(text).map(Number::Double),
            _ if is_integer_type(datatype) && text.contains('.') => Err(Failure::Error),
            _ if is_integer_type(datatype) => {
                Decimal::parse(text).and_then(|value| integer(value, datatype))
            }
            _ => {
                let duration = DurationKind::of(datatype)
                    .map(|kind| Duration::parse(text, kind).map(Self::Duration));
                return duration.or_else(|| Some(Moment::parse(text, datatype)?.map(Self::Moment)));
            }
        };
        Some(number.map(Self::Number))
    }

    /// The datatype of a computed value; `xsd:integer` stands for all the types derived from it.
    pub fn datatype(&self) -> NamedNodeRef<'static> {
        match self {
            Self::Boolean(_) => xsd::BOOLEAN,
            Self::Number(number) => number.datatype(),
            Self::Moment(moment) => moment.datatype(),
            Self::Duration(duration) => duration.datatype(),
        }
    }
}

pub fn is_integer_type(name: &str) -> bool {
    INTEGERS.iter().any(|(known, ..)| *known == name)
}

pub fn is_numeric_datatype(iri: &str) -> bool {
    iri.strip_prefix(XSD)
        .is_some_and(|name| matches!(name, "decimal" | "float" | "double") || is_integer_type(name))
}

/// A whole number as one of an integer type, if it is in the range of that.
pub fn integer(value: Decimal, datatype: &str) -> Evaluated<Number> {
    let (_, least, greatest) = INTEGERS
        .iter()
        .find(|(known, ..)| *known == datatype)
        .or_error()?;
    let clamped = value.to_i128().unwrap_or_else(|| {
        if value < Decimal::default() {
            i128::MIN
        } else {
            i128::MAX
        }
    });
    let is_in_range = least.is_none_or(|least| clamped >= least)
        && greatest.is_none_or(|greatest| clamped <= greatest);
    is_in_range.then_some(Number::Integer(value)).or_error()
}

impl fmt::Display for Typed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::Moment(value) => value.fmt(f),
            Self::Duration(value) => value.fmt(f),
        }
    }
}
