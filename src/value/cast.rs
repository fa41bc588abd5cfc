//! The constructor functions of XPath, such as `xsd:integer(…)`.

use super::duration::DurationKind;
use super::failure::{Evaluated, Failure, OrError};
use super::lexical::lexical_pattern;
use super::number::Number;
use super::regex::Pattern;
use super::term::Value;
use super::typed::{INTEGERS, Typed, XSD, integer, is_integer_type};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use oxigraph::model::NamedNode;
use std::collections::HashMap;
use std::sync::LazyLock;

/// The types on whose values there are no operators, so that a cast only has to check the text.
const CHECKED_BY_SPELLING: [&str; 10] = [
    "anyURI",
    "base64Binary",
    "dateTimeStamp",
    "hexBinary",
    "language",
    "Name",
    "NCName",
    "NMTOKEN",
    "normalizedString",
    "token",
];

/// The lexical space of each of those that has a limited one.
static SPELLINGS: LazyLock<HashMap<&str, Pattern>> = LazyLock::new(|| {
    let compile = |name| {
        Some((
            name,
            Pattern::new(&lexical_pattern(&format!("{XSD}{name}"))?, "").ok()?,
        ))
    };
    CHECKED_BY_SPELLING
        .into_iter()
        .filter_map(compile)
        .collect()
});

/// The types to which there is a cast, without their namespace.
pub fn casts() -> impl Iterator<Item = &'static str> {
    let others = "string boolean decimal float double dateTime date time duration yearMonthDuration dayTimeDuration \
                  gYear gYearMonth gMonth gMonthDay gDay";
    others
        .split(' ')
        .chain(INTEGERS.iter().map(|&(name, ..)| name))
        .chain(CHECKED_BY_SPELLING)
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
        _ if CHECKED_BY_SPELLING.contains(&target) => return by_spelling(value, target),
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

fn by_spelling<'a>(value: Value<'a>, target: &str) -> Evaluated<Value<'a>> {
    let source = value
        .datatype()
        .and_then(|iri| iri.strip_prefix(XSD))
        .map(str::to_owned);
    let is_iri = matches!(value, Value::Iri(_));
    let text = match (source.as_deref(), target) {
        (Some("hexBinary"), "base64Binary") => {
            STANDARD.encode(hex::decode(&*value.into_text()?).or_error()?)
        }
        (Some("base64Binary"), "hexBinary") => hex::encode_upper(
            STANDARD
                .decode(value.into_text()?.replace(' ', ""))
                .or_error()?,
        ),
        (Some("date"), "dateTimeStamp") => convert(value.typed()?, "dateTime")?.to_string(),
        // XPath casts no number or date to these.
        (_, "anyURI" | "base64Binary" | "hexBinary") if value.typed().is_ok() => {
            return Err(Failure::Error);
        }
        (None, _) if !is_iri && !matches!(value, Value::String(..)) => return Err(Failure::Error),
        _ => to_string(value)?
            .into_text()?
            .replace(['\t', '\n', '\r'], " "),
    };
    let text = match target {
        "normalizedString" => text,
        "hexBinary" => text.trim_matches(' ').to_uppercase(),
        _ => Vec::from_iter(text.split(' ').filter(|word| !word.is_empty())).join(" "),
    };
    if let Some(spelling) = SPELLINGS.get(target)
        && !spelling.is_match(&text)?
    {
        return Err(Failure::Error);
    }
    Ok(Value::literal(text.into(), &format!("{XSD}{target}")))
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
