//! Node constraints, on terms as they were written.

use super::model::{
    Either, Facet, NodeConstraint, NodeKind, Number, ObjectLiteral, Stems, ValueObject,
};
use crate::diagnostic::quoted;
use crate::value::{self, Decimal, Failure, Limit, Pattern, Typed, Written, lexical_pattern};
use hashbrown::HashSet;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term};
use std::cmp::Ordering;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// `None` if a term passes, or else how it fails, in words that follow the term.
type Verdict = Result<Option<&'static str>, Limit>;

/// The text of a term, and its language tag in lower case or else its datatype. An IRI has neither.
type Key = (String, Option<String>);

pub struct NodeTest<'s> {
    pub constraint: &'s NodeConstraint,
    regex: Option<Pattern>,
    /// Matches the lexical forms of the datatype, unless that is numeric or takes any text.
    lexical_space: Option<Pattern>,
    members: HashSet<Key>,
    ranges: Vec<Stems<'s>>,
}

impl<'s> NodeTest<'s> {
    pub fn new(constraint: &'s NodeConstraint) -> Result<Self, String> {
        let flags = constraint.flags.as_deref().unwrap_or_default();
        let lexical_space = constraint.datatype.as_deref().and_then(lexical_pattern);
        let mut test = Self {
            constraint,
            lexical_space: lexical_space
                .map(|pattern| Pattern::new(&pattern, ""))
                .transpose()?,
            regex: constraint
                .pattern
                .as_ref()
                .map(|text| compile_pattern(text, flags))
                .transpose()?,
            members: HashSet::new(),
            ranges: Vec::new(),
        };
        for value in constraint.values.iter().flatten() {
            match value {
                Either::Name(iri) => {
                    test.members.insert((iri.clone(), None));
                }
                Either::Object(object) => match &**object {
                    ValueObject::Literal(ObjectLiteral {
                        value,
                        language,
                        datatype,
                    }) => {
                        let kind = language
                            .as_ref()
                            .map(|tag| tag.to_lowercase())
                            .or_else(|| datatype.clone());
                        test.members.insert((
                            value.clone(),
                            Some(kind.unwrap_or_else(|| xsd::STRING.as_str().to_owned())),
                        ));
                    }
                    ValueObject::Range(range) => {
                        test.ranges
                            .push(range.stems().ok_or("a range in a value set is malformed")?);
                    }
                },
            }
        }
        Ok(test)
    }

    pub fn fault(&self, term: &Term) -> Verdict {
        if let Some(fault) = self.kind_fault(term) {
            return Ok(Some(fault));
        }
        self.string_fault(term)?
            .map_or_else(|| self.numeric_fault(term), |fault| Ok(Some(fault)))
    }

    fn kind_fault(&self, term: &Term) -> Option<&'static str> {
        let constraint = self.constraint;
        let literal = if let Term::Literal(literal) = term {
            Some(literal)
        } else {
            None
        };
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
            (Some(_), Some(literal)) if !self.is_well_typed(literal) => {
                return Some("is not a valid value of its datatype");
            }
            _ => (),
        }
        (constraint.values.is_some() && !self.is_member(term)).then_some("is not in the value set")
    }

    /// Whether the text is in the lexical space of the datatype. Any text will do for one that we do not know.
    fn is_well_typed(&self, literal: &Literal) -> bool {
        if let Some(lexical_space) = &self.lexical_space {
            return lexical_space
                .is_match(literal.value())
                .is_ok_and(|is_match| is_match);
        }
        let value = literal
            .datatype()
            .as_str()
            .strip_prefix(XSD)
            .and_then(|name| Typed::parse(literal.value(), name));
        // ShEx refers to XML Schema 1.0, which has no `+INF`.
        !matches!(value, Some(Err(Failure::Error)))
            && (value.is_none() || literal.value() != "+INF")
    }

    fn is_member(&self, term: &Term) -> bool {
        let (text, language, key) = match term {
            Term::NamedNode(iri) => (iri.as_str(), None, None),
            Term::Literal(literal) => {
                let language = literal.language().map(str::to_lowercase);
                let tag = language.as_ref().map(|tag| {
                    literal
                        .direction()
                        .map_or(tag.clone(), |direction| format!("{tag}--{direction}"))
                });
                (
                    literal.value(),
                    language,
                    Some(tag.unwrap_or_else(|| literal.datatype().as_str().to_owned())),
                )
            }
            _ => return false,
        };
        let mut ranges = self.ranges.iter();
        ranges.any(|stems| is_in_range(stems, term, text, language.as_deref()))
            || self.members.contains(&(text.to_owned(), key))
    }

    fn string_fault(&self, term: &Term) -> Verdict {
        let NodeConstraint {
            length,
            minlength,
            maxlength,
            ..
        } = *self.constraint;
        let text = match term {
            _ if length.or(minlength).or(maxlength).is_none() && self.regex.is_none() => {
                return Ok(None);
            }
            Term::NamedNode(iri) => iri.as_str(),
            Term::BlankNode(node) => node.as_str(),
            Term::Literal(literal) => literal.value(),
            Term::Triple(_) => return Ok(Some("is a triple term, which has no text")),
        };
        let actual = text.chars().count();
        Ok(match &self.regex {
            _ if length
                .into_iter()
                .chain(minlength)
                .any(|least| actual < least) =>
            {
                Some("is too short")
            }
            _ if length
                .into_iter()
                .chain(maxlength)
                .any(|most| actual > most) =>
            {
                Some("is too long")
            }
            Some(regex) if !regex.is_match(text)? => Some("does not match the pattern"),
            _ => None,
        })
    }

    fn numeric_fault(&self, term: &Term) -> Verdict {
        use Ordering::{Equal, Greater, Less};
        let NodeConstraint {
            mininclusive,
            minexclusive,
            maxinclusive,
            maxexclusive,
            totaldigits,
            fractiondigits,
            ..
        } = self.constraint;
        let bounds = [
            (mininclusive, [Greater, Equal], "is too small"),
            (minexclusive, [Greater, Greater], "is too small"),
            (maxinclusive, [Less, Equal], "is too large"),
            (maxexclusive, [Less, Less], "is too large"),
        ];
        let counts_digits = totaldigits.or(*fractiondigits).is_some();
        let value = match term {
            _ if bounds.iter().all(|(bound, ..)| bound.is_none()) && !counts_digits => {
                return Ok(None);
            }
            Term::Literal(literal) => {
                Failure::recover(Written::new(literal.value(), literal.datatype().as_str()).value)?
            }
            _ => None,
        };
        let Some(Typed::Number(number)) = value else {
            return Ok(Some("is not a number"));
        };
        for (bound, allowed, fault) in bounds {
            let Some(Number(bound)) = bound else { continue };
            let order = match Failure::recover(Decimal::parse(bound))? {
                Some(exact) => number.compare(&value::Number::Decimal(exact)),
                None if number.datatype() == xsd::FLOAT => bound
                    .parse()
                    .ok()
                    .and_then(|b| number.compare(&value::Number::Float(b))),
                None => bound
                    .parse()
                    .ok()
                    .and_then(|bound| number.compare(&value::Number::Double(bound))),
            };
            if !order.is_some_and(|order| allowed.contains(&order)) {
                return Ok(Some(fault));
            }
        }
        Ok(match number.exact().map(Decimal::digits) {
            None => counts_digits.then_some("is not a decimal"),
            Some((total, fraction)) => {
                let is_too_long = totaldigits.is_some_and(|most| total > most)
                    || fractiondigits.is_some_and(|most| fraction > most);
                is_too_long.then_some("has too many digits")
            }
        })
    }
}

/// Whether a term is in a range of a value set. `text` is its IRI or lexical form, and `language` is in lower case.
fn is_in_range(stems: &Stems<'_>, term: &Term, text: &str, language: Option<&str>) -> bool {
    match (stems.facet, language) {
        (Facet::Iri, _) => term.is_named_node() && passes(stems, |stem| text_fits(text, stem)),
        (Facet::Literal, _) => term.is_literal() && passes(stems, |stem| text_fits(text, stem)),
        (Facet::Language, Some(tag)) => passes(stems, |stem| language_fits(tag, stem)),
        (Facet::Language, None) => false,
    }
}

/// Whether something fits what a range includes, and nothing that it excludes.
fn passes(stems: &Stems<'_>, fits: impl Fn((&str, bool)) -> bool) -> bool {
    stems.included.is_none_or(&fits) && !stems.excluded.iter().copied().any(&fits)
}

fn text_fits(text: &str, (wanted, is_stem): (&str, bool)) -> bool {
    if is_stem {
        text.starts_with(wanted)
    } else {
        text == wanted
    }
}

/// The stem of a language tag must end where a subtag does.
fn language_fits(tag: &str, (wanted, is_stem): (&str, bool)) -> bool {
    let Some(rest) = tag.strip_prefix(&wanted.to_lowercase()) else {
        return false;
    };
    rest.is_empty() || is_stem && (wanted.is_empty() || rest.starts_with('-'))
}

fn compile_pattern(text: &str, flags: &str) -> Result<Pattern, String> {
    Pattern::new(text, flags)
        .map_err(|cause| format!("the pattern {} cannot be used: {cause}", quoted(text)))
}
