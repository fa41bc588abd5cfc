//! Node constraints, on terms as they were written.

use super::model::{Either, Facet, NodeConstraint, NodeKind, Number, ObjectLiteral, Stems, ValueObject};
use super::pattern;
use hashbrown::HashSet;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term};
use oxsdatatypes as types;
use regex::Regex;
use std::cmp::Ordering;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The least and greatest value of each integer type.
const INTEGERS: [(&str, Option<i128>, Option<i128>); 13] = [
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

pub fn is_numeric_datatype(iri: &str) -> bool {
    iri.strip_prefix(XSD).is_some_and(|name| {
        matches!(name, "decimal" | "float" | "double") || INTEGERS.iter().any(|(own, ..)| *own == name)
    })
}

/// The text of a term, and its language tag in lower case or else its datatype. An IRI has neither.
type Key = (String, Option<String>);

pub struct NodeTest<'s> {
    pub constraint: &'s NodeConstraint,
    regex: Option<Regex>,
    members: HashSet<Key>,
    ranges: Vec<Stems<'s>>,
}

impl<'s> NodeTest<'s> {
    pub fn new(constraint: &'s NodeConstraint) -> Result<Self, String> {
        let compile = |text: &String| {
            let flags = constraint.flags.as_deref().unwrap_or_default();
            pattern::compile(text, flags)
                .map_err(|cause| format!("the pattern {} cannot be used: {cause}", crate::diagnostic::quoted(text)))
        };
        let mut test = Self {
            constraint,
            regex: constraint.pattern.as_ref().map(compile).transpose()?,
            members: HashSet::new(),
            ranges: Vec::new(),
        };
        for value in constraint.values.iter().flatten() {
            match value {
                Either::Name(iri) => _ = test.members.insert((iri.clone(), None)),
                Either::Object(object) => match &**object {
                    ValueObject::Literal(ObjectLiteral { value, language, datatype }) => {
                        let kind = language.as_ref().map(|tag| tag.to_lowercase()).or_else(|| datatype.clone());
                        test.members
                            .insert((value.clone(), Some(kind.unwrap_or_else(|| xsd::STRING.as_str().to_owned()))));
                    }
                    ValueObject::Range(range) => {
                        test.ranges.push(range.stems().ok_or("a range in a value set is malformed")?);
                    }
                },
            }
        }
        Ok(test)
    }

    /// `None` if the term passes, or else how it fails, in words that follow the term.
    pub fn fault(&self, term: &Term) -> Option<&'static str> {
        let constraint = self.constraint;
        let literal = if let Term::Literal(literal) = term { Some(literal) } else { None };
        match constraint.node_kind {
            Some(NodeKind::Iri) if !term.is_named_node() => return Some("is not an IRI"),
            Some(NodeKind::BNode) if !term.is_blank_node() => return Some("is not a blank node"),
            Some(NodeKind::NonLiteral) if term.is_literal() => return Some("is a literal"),
            Some(NodeKind::Literal) if !term.is_literal() => return Some("is not a literal"),
            _ => (),
        }
        match (&constraint.datatype, literal) {
            (Some(_), None) => return Some("is not a literal"),
            (Some(datatype), Some(literal)) if literal.datatype().as_str() != datatype => {
                return Some("has another datatype");
            }
            (Some(_), Some(literal)) if !is_well_typed(literal) => return Some("is not a valid value of its datatype"),
            _ => (),
        }
        if constraint.values.is_some() && !self.is_member(term) {
            return Some("is not in the value set");
        }
        self.string_fault(term).or_else(|| self.numeric_fault(literal))
    }

    fn is_member(&self, term: &Term) -> bool {
        let (text, language, key) = match term {
            Term::NamedNode(iri) => (iri.as_str(), None, None),
            Term::Literal(literal) => {
                let language = literal.language().map(str::to_lowercase);
                let tag = language
                    .as_ref()
                    .map(|tag| literal.direction().map_or(tag.clone(), |direction| format!("{tag}--{direction}")));
                (literal.value(), language, Some(tag.unwrap_or_else(|| literal.datatype().as_str().to_owned())))
            }
            _ => return false,
        };
        let is_in = |stems: &Stems<'_>| {
            let matches = |(wanted, is_stem): (&str, bool)| match (stems.facet, &language) {
                (Facet::Language, Some(tag)) => tag
                    .strip_prefix(&wanted.to_lowercase())
                    .is_some_and(|rest| rest.is_empty() || is_stem && (wanted.is_empty() || rest.starts_with('-'))),
                _ => text.strip_prefix(wanted).is_some_and(|rest| is_stem || rest.is_empty()),
            };
            let is_of_kind = match stems.facet {
                Facet::Iri => term.is_named_node(),
                Facet::Literal => term.is_literal(),
                Facet::Language => language.is_some(),
            };
            is_of_kind && stems.included.is_none_or(matches) && !stems.excluded.iter().copied().any(matches)
        };
        self.ranges.iter().any(is_in) || self.members.contains(&(text.to_owned(), key))
    }

    fn string_fault(&self, term: &Term) -> Option<&'static str> {
        let NodeConstraint { length, minlength, maxlength, .. } = *self.constraint;
        length.or(minlength).or(maxlength).map(drop).or(self.regex.as_ref().map(drop))?;
        let text = match term {
            Term::NamedNode(iri) => iri.as_str(),
            Term::BlankNode(node) => node.as_str(),
            Term::Literal(literal) => literal.value(),
            Term::Triple(_) => return Some("is a triple term, which has no text"),
        };
        let actual = text.chars().count();
        if length.into_iter().chain(minlength).any(|least| actual < least) {
            Some("is too short")
        } else if length.into_iter().chain(maxlength).any(|most| actual > most) {
            Some("is too long")
        } else {
            self.regex.as_ref().is_some_and(|regex| !regex.is_match(text)).then_some("does not match the pattern")
        }
    }

    fn numeric_fault(&self, literal: Option<&Literal>) -> Option<&'static str> {
        use Ordering::{Equal, Greater, Less};
        let NodeConstraint {
            mininclusive, minexclusive, maxinclusive, maxexclusive, totaldigits, fractiondigits, ..
        } = self.constraint;
        let bounds = [
            (mininclusive, [Greater, Equal], "is too small"),
            (minexclusive, [Greater, Greater], "is too small"),
            (maxinclusive, [Less, Equal], "is too large"),
            (maxexclusive, [Less, Less], "is too large"),
        ];
        if bounds.iter().all(|(bound, ..)| bound.is_none()) && totaldigits.or(*fractiondigits).is_none() {
            return None;
        }
        let Some(literal) =
            literal.filter(|literal| is_numeric_datatype(literal.datatype().as_str()) && is_well_typed(literal))
        else {
            return Some("is not a number");
        };
        let exact = Decimal::parse(literal.value())
            .filter(|_| literal.datatype() != xsd::FLOAT && literal.datatype() != xsd::DOUBLE);
        let compare = |Number(bound): &Number| match exact.as_ref().zip(Decimal::parse(bound)) {
            Some((value, bound)) => Some(value.compare(&bound)),
            None if literal.datatype() == xsd::FLOAT => {
                literal.value().parse::<f32>().ok()?.partial_cmp(&bound.parse().ok()?)
            }
            None => literal.value().parse::<f64>().ok()?.partial_cmp(&bound.parse().ok()?),
        };
        for (bound, allowed, fault) in bounds {
            if bound.as_ref().is_some_and(|bound| !compare(bound).is_some_and(|order| allowed.contains(&order))) {
                return Some(fault);
            }
        }
        totaldigits.or(*fractiondigits)?;
        let Some(Decimal { whole, fraction, .. }) = exact else { return Some("is not a decimal") };
        let is_too_long = totaldigits.is_some_and(|most| whole.len() + fraction.len() > most)
            || fractiondigits.is_some_and(|most| fraction.len() > most);
        is_too_long.then_some("has too many digits")
    }
}

/// A decimal of any length, without the zeros at its ends. Oxigraph's has 18 places, which facets can exceed.
struct Decimal<'a> {
    is_negative: bool,
    whole: &'a str,
    fraction: &'a str,
}

impl<'a> Decimal<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let is_valid =
            whole.len() + fraction.len() > 0 && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        is_valid.then_some(Self {
            is_negative: text.starts_with('-') && whole.len() + fraction.len() > 0,
            whole,
            fraction,
        })
    }

    fn compare(&self, other: &Self) -> Ordering {
        let size = (self.whole.len(), self.whole, self.fraction).cmp(&(other.whole.len(), other.whole, other.fraction));
        other.is_negative.cmp(&self.is_negative).then(if self.is_negative { size.reverse() } else { size })
    }
}

/// Whether the text is in the lexical space of the datatype. Any text will do for one that we do not know.
fn is_well_typed(literal: &Literal) -> bool {
    let text = literal.value();
    let Some(name) = literal.datatype().as_str().strip_prefix(XSD) else { return true };
    if let Some((_, least, most)) = INTEGERS.iter().find(|(own, ..)| *own == name) {
        let value = text.parse().unwrap_or(if text.starts_with('-') { i128::MIN } else { i128::MAX });
        return !text.contains('.')
            && Decimal::parse(text).is_some()
            && least.is_none_or(|n| value >= n)
            && most.is_none_or(|n| value <= n);
    }
    match name {
        "decimal" => Decimal::parse(text).is_some(),
        "float" | "double" => {
            let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            matches!(text, "INF" | "-INF" | "NaN")
                || Decimal::parse(mantissa).and(Decimal::parse(exponent)).is_some() && !exponent.contains('.')
        }
        "boolean" => matches!(text, "true" | "false" | "1" | "0"),
        "dateTime" => text.parse::<types::DateTime>().is_ok(),
        "dateTimeStamp" => text.parse::<types::DateTime>().is_ok_and(|value| value.timezone().is_some()),
        "date" => text.parse::<types::Date>().is_ok(),
        "time" => text.parse::<types::Time>().is_ok(),
        "gYear" => text.parse::<types::GYear>().is_ok(),
        "gYearMonth" => text.parse::<types::GYearMonth>().is_ok(),
        "gMonth" => text.parse::<types::GMonth>().is_ok(),
        "gMonthDay" => text.parse::<types::GMonthDay>().is_ok(),
        "gDay" => text.parse::<types::GDay>().is_ok(),
        "duration" => text.parse::<types::Duration>().is_ok(),
        "dayTimeDuration" => text.parse::<types::DayTimeDuration>().is_ok(),
        "yearMonthDuration" => text.parse::<types::YearMonthDuration>().is_ok(),
        _ => true,
    }
}
