//! `sameTerm`, `=`, `<` and the order of `ORDER BY`.

use super::failure::{Evaluated, Failure, OrError};
use super::term::Value;
use super::typed::Typed;
use std::cmp::Ordering;

pub fn same_term(a: &Value<'_>, b: &Value<'_>) -> bool {
    match (a, b) {
        (Value::Iri(a), Value::Iri(b)) | (Value::BlankNode(a), Value::BlankNode(b)) => a == b,
        (Value::String(a, a_language), Value::String(b, other)) => a == b && a_language == other,
        (Value::Triple(a), Value::Triple(b)) => {
            a.iter().zip(b.iter()).all(|(a, b)| same_term(a, b))
        }
        _ => {
            a.is_literal()
                && a.datatype() == b.datatype()
                && a.borrowed().into_text() == b.borrowed().into_text()
        }
    }
}

/// Values of different known types are unequal. Of a literal that has no known value, nobody can tell.
pub fn equal(a: &Value<'_>, b: &Value<'_>) -> Evaluated<bool> {
    match (a, b) {
        (Value::Triple(a), Value::Triple(b)) => {
            Ok(same_term(&a[0], &b[0]) && same_term(&a[1], &b[1]) && equal(&a[2], &b[2])?)
        }
        _ if !a.is_literal() || !b.is_literal() => Ok(same_term(a, b)),
        (Value::String(..), Value::String(..)) => Ok(same_term(a, b)),
        (Value::String(_, Some(_)), _) | (_, Value::String(_, Some(_))) => Ok(false),
        (Value::String(..), other) | (other, Value::String(..)) => other.typed().map(|_| false),
        _ => match (a.typed(), b.typed()) {
            (Ok(a), Ok(b)) => Ok(compare_typed(a, b) == Ok(Some(Ordering::Equal))),
            _ if same_term(a, b) => Ok(true),
            (Err(failure), _) | (_, Err(failure)) => Err(failure),
        },
    }
}

/// For `<` and its like. `None` if a number is NaN, which makes them all false.
pub fn compare(a: &Value<'_>, b: &Value<'_>) -> Evaluated<Option<Ordering>> {
    match (a, b) {
        (Value::String(a, a_language), Value::String(b, other)) if a_language == other => {
            Ok(Some(a.cmp(b)))
        }
        _ => compare_typed(a.typed()?, b.typed()?),
    }
}

fn compare_typed(a: &Typed, b: &Typed) -> Evaluated<Option<Ordering>> {
    match (a, b) {
        (Typed::Number(a), Typed::Number(b)) => Ok(a.compare(b)),
        (Typed::Boolean(a), Typed::Boolean(b)) => Ok(Some(a.cmp(b))),
        (Typed::Moment(a), Typed::Moment(b)) => a.compare(*b).or_error().map(Some),
        (Typed::Duration(a), Typed::Duration(b)) => {
            a.value.partial_cmp(&b.value).or_error().map(Some)
        }
        _ => Err(Failure::Error),
    }
}

/// The kinds of term, in the order in which they sort. SPARQL leaves that of the literals to us.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
enum Rank {
    BlankNode,
    Iri,
    Number,
    Boolean,
    Moment,
    Duration,
    String,
    OtherLiteral,
    Triple,
}

fn rank(value: &Value<'_>) -> Rank {
    match (value, value.typed()) {
        (Value::BlankNode(_), _) => Rank::BlankNode,
        (Value::Iri(_), _) => Rank::Iri,
        (Value::String(..), _) => Rank::String,
        (Value::Triple(_), _) => Rank::Triple,
        (_, Ok(Typed::Number(_))) => Rank::Number,
        (_, Ok(Typed::Boolean(_))) => Rank::Boolean,
        (_, Ok(Typed::Moment(_))) => Rank::Moment,
        (_, Ok(Typed::Duration(_))) => Rank::Duration,
        (_, Err(_)) => Rank::OtherLiteral,
    }
}

/// A total order on values that agrees with `<`. Spellings of one value are equal in it.
pub fn order(a: &Value<'_>, b: &Value<'_>) -> Ordering {
    match ((a, b), (a.typed(), b.typed())) {
        (_, (Ok(Typed::Number(a)), Ok(Typed::Number(b)))) => a.order(b),
        (_, (Ok(Typed::Boolean(a)), Ok(Typed::Boolean(b)))) => a.cmp(b),
        (_, (Ok(Typed::Moment(a)), Ok(Typed::Moment(b)))) => a.order(*b),
        (_, (Ok(Typed::Duration(a)), Ok(Typed::Duration(b)))) => a.order(*b),
        ((Value::Triple(a), Value::Triple(b)), _) => a
            .iter()
            .zip(b.iter())
            .map(|(a, b)| order(a, b))
            .find(|order| order.is_ne())
            .unwrap_or(Ordering::Equal),
        _ => rank(a).cmp(&rank(b)).then_with(|| spelling(a, b)),
    }
}

/// Tells apart the terms that are equal in [`order`].
pub fn spelling(a: &Value<'_>, b: &Value<'_>) -> Ordering {
    match (a, b) {
        (Value::Iri(a), Value::Iri(b)) | (Value::BlankNode(a), Value::BlankNode(b)) => a.cmp(b),
        (Value::String(a, a_language), Value::String(b, other)) => {
            let [a_language, other] = [a_language, other].map(|language| {
                language
                    .as_ref()
                    .map(|l| (&l.tag, l.direction.map(|d| d as u8)))
            });
            a.cmp(b).then(a_language.cmp(&other))
        }
        (Value::Triple(a), Value::Triple(b)) => spelling(&a[2], &b[2]),
        _ => (a.datatype(), a.borrowed().into_text().ok())
            .cmp(&(b.datatype(), b.borrowed().into_text().ok())),
    }
}
