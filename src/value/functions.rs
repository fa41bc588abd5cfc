//! The built-in functions that take the values of all their arguments, and the caller's own.

use super::calendar::Moment;
use super::decimal::Decimal;
use super::failure::{Evaluated, Failure, OrError};
use super::number::{Number, Rounding};
use super::strings::{self, compatible, simple, text};
use super::term::Value;
use super::typed::Typed;
use crate::algebra::Function;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNode, Term};
use oxsdatatypes::{DateTime, DayTimeDuration};
use sha2::Digest;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub type CustomFunction = Arc<dyn Fn(&[Term]) -> Option<Term> + Send + Sync>;

/// The caller's functions. One without code exists on another store only.
#[derive(Clone, Default)]
pub struct Functions(BTreeMap<NamedNode, Option<CustomFunction>>);

impl Functions {
    pub fn insert(&mut self, name: NamedNode, function: Option<CustomFunction>) {
        self.0.insert(name, function);
    }

    pub fn is_declared(&self, name: &NamedNode) -> bool {
        self.0.contains_key(name)
    }

    pub fn get(&self, name: &NamedNode) -> Option<&CustomFunction> {
        self.0.get(name)?.as_ref()
    }
}

impl fmt::Debug for Functions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

pub fn nullary(
    function: &Function,
    random_bits: impl FnOnce() -> u128,
) -> Evaluated<Value<'static>> {
    Ok(match function {
        Function::Rand => Number::Double(fraction(random_bits())).into(),
        Function::Now => Value::Computed(Typed::Moment(Moment::DateTime(DateTime::now()))),
        Function::Uuid => Value::Iri(format!("urn:uuid:{}", uuid(random_bits())).into()),
        Function::StrUuid => Value::string(uuid(random_bits())),
        _ => return Err(Failure::Error),
    })
}

pub fn unary<'a>(function: &Function, value: Value<'a>) -> Evaluated<Value<'a>> {
    Ok(match function {
        Function::IsIri => matches!(value, Value::Iri(_)).into(),
        Function::IsBlank => matches!(value, Value::BlankNode(_)).into(),
        Function::IsLiteral => value.is_literal().into(),
        Function::IsTriple => matches!(value, Value::Triple(_)).into(),
        // Only a number can be past a limit.
        Function::IsNumeric => (!matches!(value.number(), Err(Failure::Error))).into(),
        Function::HasLang => matches!(value, Value::String(_, Some(_))).into(),
        Function::HasLangDir => {
            matches!(value, Value::String(_, Some(language)) if language.direction.is_some()).into()
        }

        Function::Str => Value::string(value.into_text()?),
        Function::Datatype => match value {
            Value::Written(written) => Value::Iri(Cow::Borrowed(&written.datatype)),
            _ => Value::Iri(value.datatype().or_error()?.to_owned().into()),
        },
        Function::Lang | Function::LangDir => match (value, function) {
            (Value::String(_, Some(language)), Function::Lang) => Value::string(language.tag),
            (Value::String(_, Some(language)), _) => Value::string(
                language
                    .direction
                    .map_or_else(String::new, |d| d.to_string()),
            ),
            (other, _) => other.is_literal().then(|| Value::string("")).or_error()?,
        },
        Function::Subject | Function::Predicate | Function::Object => {
            let Value::Triple(parts) = value else {
                return Err(Failure::Error);
            };
            let [subject, predicate, object] = *parts;
            match function {
                Function::Subject => subject,
                Function::Predicate => predicate,
                _ => object,
            }
        }

        Function::Abs => value.number()?.abs().into(),
        Function::Ceil => value.number()?.round(Rounding::Ceiling).into(),
        Function::Floor => value.number()?.round(Rounding::Floor).into(),
        Function::Round => value.number()?.round(Rounding::Nearest).into(),

        Function::StrLen => (text(value)?.0.chars().count() as i64).into(),
        Function::UCase => strings::map(value, str::to_uppercase)?,
        Function::LCase => strings::map(value, str::to_lowercase)?,
        Function::EncodeForUri => Value::string(strings::encode_for_uri(&text(value)?.0)),
        Function::Md5 => hash::<md5::Md5>(value)?,
        Function::Sha1 => hash::<sha1::Sha1>(value)?,
        Function::Sha256 => hash::<sha2::Sha256>(value)?,
        Function::Sha384 => hash::<sha2::Sha384>(value)?,
        Function::Sha512 => hash::<sha2::Sha512>(value)?,
        _ => part_of(function, moment(&value)?)?,
    })
}

pub fn binary<'a>(
    function: &Function,
    first: Value<'a>,
    second: Value<'a>,
) -> Evaluated<Value<'a>> {
    Ok(match function {
        Function::Contains | Function::StrStarts | Function::StrEnds => {
            let ((text, _), part) = compatible(first, second)?;
            Value::from(match function {
                Function::Contains => text.contains(part.as_ref()),
                Function::StrStarts => text.starts_with(part.as_ref()),
                _ => text.ends_with(part.as_ref()),
            })
        }
        Function::StrBefore => strings::beside(first, second, true)?,
        Function::StrAfter => strings::beside(first, second, false)?,
        Function::SubStr => strings::substring(first, &second, None)?,
        Function::LangMatches => {
            strings::language_matches(&simple(first)?, &simple(second)?).into()
        }
        Function::StrLang => strings::tagged(first, second, None)?,
        Function::StrDt => match second {
            Value::Iri(datatype)
                if datatype != rdf::LANG_STRING.as_str()
                    && datatype != rdf::DIR_LANG_STRING.as_str() =>
            {
                Value::literal(simple(first)?, &datatype)
            }
            _ => return Err(Failure::Error),
        },
        Function::Adjust => {
            let Typed::Duration(offset) = second.typed()? else {
                return Err(Failure::Error);
            };
            Value::Computed(Typed::Moment(
                moment(&first)?
                    .adjust(Some(offset.value.try_into().or_error()?))
                    .or_error()?,
            ))
        }
        _ => return Err(Failure::Error),
    })
}

pub fn ternary<'a>(function: &Function, arguments: [Value<'a>; 3]) -> Evaluated<Value<'a>> {
    match (function, arguments) {
        (Function::SubStr, [text, start, length]) => {
            strings::substring(text, &start, Some(&length))
        }
        (Function::StrLangDir, [text, tag, direction]) => {
            strings::tagged(text, tag, Some(direction))
        }
        (Function::Triple, parts @ [Value::Iri(_) | Value::BlankNode(_), Value::Iri(_), _]) => {
            Ok(Value::Triple(Box::new(parts)))
        }
        _ => Err(Failure::Error),
    }
}

pub fn moment(value: &Value<'_>) -> Evaluated<Moment> {
    if let Typed::Moment(moment) = value.typed()? {
        Ok(*moment)
    } else {
        Err(Failure::Error)
    }
}

fn part_of(function: &Function, moment: Moment) -> Evaluated<Value<'static>> {
    Ok(match function {
        Function::Year => moment.year().or_error()?.into(),
        Function::Month => i64::from(moment.month().or_error()?).into(),
        Function::Day => i64::from(moment.day().or_error()?).into(),
        Function::Hours => i64::from(moment.time().or_error()?.hour()).into(),
        Function::Minutes => i64::from(moment.time().or_error()?.minute()).into(),
        Function::Seconds => {
            Number::Decimal(Decimal::from_seconds(moment.time().or_error()?.second())?).into()
        }
        Function::Timezone => Value::Computed(Typed::Duration(
            DayTimeDuration::from(moment.timezone().or_error()?).into(),
        )),
        Function::Tz => Value::string(
            moment
                .timezone()
                .map_or_else(String::new, |offset| offset.to_string()),
        ),
        _ => return Err(Failure::Error),
    })
}

pub fn hash<H: Digest>(value: Value<'_>) -> Evaluated<Value<'static>> {
    Ok(Value::string(hex::encode(H::digest(
        simple(value)?.as_bytes(),
    ))))
}

/// A number from 0 up to 1, of as many random bits as a double holds.
pub fn fraction(random_bits: u128) -> f64 {
    let numerator = random_bits >> (u128::BITS - f64::MANTISSA_DIGITS);
    numerator as f64 / (1_u64 << f64::MANTISSA_DIGITS) as f64
}

/// Version 4: random, but for the digit of the version and the two bits of the variant.
pub fn uuid(random_bits: u128) -> String {
    let bits = random_bits & !(0xF << 76 | 0b11 << 62) | (4 << 76 | 0b10 << 62);
    let digits = format!("{bits:032x}");
    [0..8, 8..12, 12..16, 16..20, 20..32]
        .map(|part| &digits[part])
        .join("-")
}
