//! The constructor functions of XPath, such as `xsd:integer(…)`.

use super::duration::DurationKind;
use super::failure::{Evaluated, Failure, OrError};
use super::number::Number;
use super::term::Value;
use super::typed::{INTEGERS, Typed, XSD, integer, is_integer_type};
use oxigraph::model::NamedNode;

/// The types to which there is a cast, without their namespace.
pub fn casts() -> impl Iterator<Item = &'static str> {
    let others = "string boolean decimal float double dateTime date time duration yearMonthDuration dayTimeDuration \
                  gYear gYearMonth gMonth gMonthDay gDay";
    others
        .split(' ')
        .chain(INTEGERS.iter().map(|&(name, ..)| name))
}

/// The type to which a function casts, if it is a cast.
pub fn target(function: &NamedNode) -> Option<&'static str> {
    let name = function.as_str().strip_prefix(XSD)?;
    casts().find(|&known| known == name)
}

pub fn is_cast(function: &NamedNode) -> bool {
    target(function).is_some()
}

pub fn cast<'a>(value: Value<'a>, target: &str) -> Evaluated<Value<'a>> {
    let typed = match &value {
        _ if target == "string" => return to_string(value),
        Value::String(text, None) => {
            Typed::parse(text.trim_matches([' ', '\t', '\n', '\r']), target).or_error()??
        }
        _ => convert(value.typed()?, target)?,
    };
    Ok(if is_integer_type(target) && target != "integer" {
        Value::literal(typed.to_string().into(), &format!("{XSD}{target}"))
    } else {
        Value::Computed(typed)
    })
}

/// Unlike `STR`, this gives the canonical spelling of a value.
fn to_string(value: Value<'_>) -> Evaluated<Value<'_>> {
    match value.typed() {
        Ok(Typed::Number(number)) => Ok(Value::string(number.to_xpath_string())),
        Ok(typed) => Ok(Value::string(typed.to_string())),
        Err(Failure::Error) => value.into_text().map(Value::string),
        Err(limit) => Err(limit),
    }
}

fn convert(value: &Typed, target: &str) -> Evaluated<Typed> {
    Ok(match (value, target) {
        (Typed::Boolean(value), _) => {
            return convert(&Typed::Number(i64::from(*value).into()), target);
        }
        (Typed::Number(number), "boolean") => Typed::Boolean(number.is_true()),
        (Typed::Number(number), "decimal") => Typed::Number(Number::Decimal(number.to_decimal()?)),
        (Typed::Number(number), "float") => Typed::Number(Number::Float(number.to_f32())),
        (Typed::Number(number), "double") => Typed::Number(Number::Double(number.to_f64())),
        (Typed::Number(number), _) => Typed::Number(integer(number.to_integer()?, target)?),
        (Typed::Moment(moment), _) => Typed::Moment(moment.cast(target)?),
        (Typed::Duration(duration), _) => {
            Typed::Duration(duration.cast(DurationKind::of(target).or_error()?)?)
        }
    })
}
