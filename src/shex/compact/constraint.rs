//! From ShExC to the model: node constraints and value sets.

use super::schema::Reader;
use super::{Pair, Parsed, Production as P, parts};
use crate::diagnostic::{Code, quoted};
use crate::shex::model::{
    Either, Facet, NodeConstraint, NodeKind, Number, ObjectLiteral, Range, Value, ValueObject,
};
use crate::text::terminals;
use crate::value::is_numeric_datatype;

impl Reader<'_> {
    pub(super) fn node_constraint(&self, pair: Pair<'_>) -> Parsed<NodeConstraint> {
        let mut constraint = NodeConstraint::default();
        for part in parts(pair) {
            match part.as_rule() {
                P::NON_LITERAL_KIND | P::LITERAL => {
                    constraint.node_kind =
                        Some(match part.as_str().to_ascii_uppercase().as_str() {
                            "IRI" => NodeKind::Iri,
                            "BNODE" => NodeKind::BNode,
                            "NONLITERAL" => NodeKind::NonLiteral,
                            _ => NodeKind::Literal,
                        });
                }
                P::ValueSet => {
                    constraint.values = Some(
                        parts(part)
                            .map(|value| self.value(value))
                            .collect::<Parsed<_>>()?,
                    );
                }
                P::REGEXP | P::LengthFacet | P::NumericFacet => {
                    self.facet(&part, &mut constraint)?;
                }
                _ => constraint.datatype = Some(self.terms.label(&part)?),
            }
        }
        Ok(constraint)
    }

    fn facet(&self, pair: &Pair<'_>, constraint: &mut NodeConstraint) -> Parsed {
        let error = |message: String| self.terms.error(Code::Misplaced, message, pair);
        if pair.as_rule() == P::NumericFacet
            && let Some(datatype) = constraint
                .datatype
                .as_ref()
                .filter(|iri| !is_numeric_datatype(iri))
        {
            return Err(error(format!(
                "this facet is for numbers, but the datatype is {}",
                quoted(datatype)
            )));
        }
        let mut parts = parts(pair.clone());
        let name = parts.next().map(|name| name.as_str().to_ascii_uppercase());
        let number = parts.next().map_or("", |number| number.as_str());
        let count = || {
            number
                .parse()
                .map_err(|_| error("this facet takes a count, such as 5".into()))
        };
        let bound = Number(number.to_owned());
        let is_repeat = match name.as_deref() {
            Some("LENGTH") => constraint.length.replace(count()?).is_some(),
            Some("MINLENGTH") => constraint.minlength.replace(count()?).is_some(),
            Some("MAXLENGTH") => constraint.maxlength.replace(count()?).is_some(),
            Some("TOTALDIGITS") => constraint.totaldigits.replace(count()?).is_some(),
            Some("FRACTIONDIGITS") => constraint.fractiondigits.replace(count()?).is_some(),
            Some("MININCLUSIVE") => constraint.mininclusive.replace(bound).is_some(),
            Some("MINEXCLUSIVE") => constraint.minexclusive.replace(bound).is_some(),
            Some("MAXINCLUSIVE") => constraint.maxinclusive.replace(bound).is_some(),
            Some(_) => constraint.maxexclusive.replace(bound).is_some(),
            None => {
                let (pattern, flags) = pair.as_str()[1..].rsplit_once('/').unwrap_or_default();
                let pattern = terminals::unescape_with(pattern, regex_escape)
                    .map_err(|error| self.terms.locate(error, pair))?;
                constraint.flags = (!flags.is_empty()).then(|| flags.to_owned());
                constraint.pattern.replace(pattern.into()).is_some()
            }
        };
        if is_repeat {
            Err(error("this facet is given twice".into()))
        } else {
            Ok(())
        }
    }

    /// An IRI or a literal.
    pub(super) fn object(&self, pair: &Pair<'_>) -> Parsed<Either<ObjectLiteral>> {
        if matches!(pair.as_rule(), P::IRIREF | P::PrefixedName) {
            return self.terms.label(pair).map(Either::Name);
        }
        let literal = self.terms.literal(pair)?;
        let is_typed = literal.language().is_none() && pair.clone().into_inner().len() != 1;
        let datatype = is_typed.then(|| literal.datatype().as_str().to_owned());
        let language = literal.language().map(|tag| {
            literal
                .direction()
                .map_or(tag.to_owned(), |direction| format!("{tag}--{direction}"))
        });
        Ok(ObjectLiteral {
            language,
            datatype,
            value: literal.destruct().0,
        }
        .into())
    }

    /// The kind and text of what starts a value or an exclusion. The wildcard has none.
    fn stem(&self, pair: &Pair<'_>) -> Parsed<Option<(Facet, String)>> {
        Ok(Some(match pair.as_rule() {
            P::Anything => return Ok(None),
            P::At | P::LANG_DIR => (Facet::Language, pair.as_str()[1..].to_lowercase()),
            _ => match self.object(pair)? {
                Either::Name(iri) => (Facet::Iri, iri),
                Either::Object(literal) => (Facet::Literal, literal.value),
            },
        }))
    }

    fn value(&self, pair: Pair<'_>) -> Parsed<Value> {
        let whole = pair.clone();
        let parts: Vec<_> = parts(pair).collect();
        let stem = self.stem(&parts[0])?;
        let range = match (stem, &parts[..]) {
            (Some((Facet::Language, language_tag)), [_]) => Range::Language { language_tag },
            (_, [only]) => {
                return Ok(match self.object(only)? {
                    Either::Name(iri) => Either::Name(iri),
                    Either::Object(literal) => ValueObject::Literal(*literal).into(),
                });
            }
            (Some((facet, text)), [_, _]) => stem_of(facet, text),
            (stem, _) => self.range(stem, &whole)?,
        };
        Ok(ValueObject::Range(range).into())
    }

    fn range(&self, stem: Option<(Facet, String)>, value: &Pair<'_>) -> Parsed<Range> {
        let mut facet = stem.as_ref().map(|(facet, _)| *facet);
        let mut exclusions = Vec::new();
        for exclusion in parts(value.clone()).filter(|part| part.as_rule() == P::Exclusion) {
            let parts: Vec<_> = parts(exclusion.clone()).collect();
            match self
                .stem(&parts[0])?
                .filter(|(stem_kind, _)| facet.get_or_insert(*stem_kind) == stem_kind)
            {
                Some((stem_kind, text)) => {
                    exclusions.push(if parts.len() > 1 {
                        stem_of(stem_kind, text).into()
                    } else {
                        Either::Name(text)
                    });
                }
                None => {
                    return Err(self.terms.error(
                        Code::Misplaced,
                        "a range must be of IRIs, of literals or of languages alone",
                        &exclusion,
                    ));
                }
            }
        }
        let stem = stem.map_or_else(|| Range::Wildcard.into(), |(_, text)| Either::Name(text));
        Ok(match facet {
            Some(Facet::Language) => Range::LanguageStemRange { stem, exclusions },
            Some(Facet::Literal) => Range::LiteralStemRange { stem, exclusions },
            _ => Range::IriStemRange { stem, exclusions },
        })
    }
}

fn stem_of(facet: Facet, stem: String) -> Range {
    match facet {
        Facet::Iri => Range::IriStem { stem },
        Facet::Literal => Range::LiteralStem { stem },
        Facet::Language => Range::LanguageStem { stem },
    }
}

/// What a backslash and a character stand for in a pattern. All escapes but `\/` are left to the regular expression.
fn regex_escape(character: char) -> Option<String> {
    if character == '/' {
        return Some("/".into());
    }
    let is_known = "nrt\\|.?*+(){}$-[]^dDsSwWiIcCpP".contains(character);
    is_known.then(|| format!("\\{character}"))
}
