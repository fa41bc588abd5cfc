//! An RDF term as an expression sees it.

use super::failure::{Evaluated, Failure, Limit, OrError};
use super::number::Number;
use super::typed::{Typed, Written};
use crate::limits;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BaseDirection, BlankNode, Literal, NamedNode, Term, TermRef, Triple};
use std::borrow::Cow;

/// It borrows what it can from the graph or from the query.
#[derive(Clone, Debug)]
pub enum Value<'a> {
    Iri(Cow<'a, str>),
    BlankNode(Cow<'a, str>),
    String(Cow<'a, str>, Option<Language<'a>>),
    /// A result, which has the canonical spelling.
    Computed(Typed),
    /// A literal with a datatype that someone else has decoded, and keeps.
    Written(&'a Written),
    /// Such a literal that was decoded just now.
    Made(Box<Written>),
    /// Its parts form an RDF triple.
    Triple(Box<[Value<'a>; 3]>),
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Language<'a> {
    pub tag: Cow<'a, str>,
    pub direction: Option<BaseDirection>,
}

impl<'a> Value<'a> {
    pub fn string(text: impl Into<Cow<'a, str>>) -> Self {
        Self::String(text.into(), None)
    }

    /// A string with a language tag.
    pub fn tagged(text: Cow<'a, str>, tag: Cow<'a, str>, direction: Option<BaseDirection>) -> Self {
        Self::String(text, Some(Language { tag, direction }))
    }

    pub fn literal(lexical: Cow<'a, str>, datatype: &str) -> Self {
        if datatype == xsd::STRING.as_str() {
            Self::string(lexical)
        } else {
            Self::Made(Box::new(Written::new(&lexical, datatype)))
        }
    }

    /// The same value, without a copy of its text.
    pub fn borrowed(&self) -> Value<'_> {
        match self {
            Self::Iri(iri) => Value::Iri(Cow::Borrowed(iri)),
            Self::BlankNode(label) => Value::BlankNode(Cow::Borrowed(label)),
            Self::String(text, None) => Value::string(text.as_ref()),
            Self::String(text, Some(language)) => Value::tagged(
                Cow::Borrowed(text),
                Cow::Borrowed(&language.tag),
                language.direction,
            ),
            Self::Computed(typed) => Value::Computed(typed.clone()),
            Self::Written(written) => Value::Written(written),
            Self::Made(written) => Value::Written(written),
            Self::Triple(parts) => Value::Triple(Box::new(parts.each_ref().map(Value::borrowed))),
        }
    }

    pub fn into_owned(self) -> Value<'static> {
        let owned = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Iri(iri) => Value::Iri(owned(iri)),
            Self::BlankNode(label) => Value::BlankNode(owned(label)),
            Self::String(text, None) => Value::string(owned(text)),
            Self::String(text, Some(language)) => {
                Value::tagged(owned(text), owned(language.tag), language.direction)
            }
            Self::Computed(typed) => Value::Computed(typed),
            Self::Written(written) => Value::Made(Box::new(written.clone())),
            Self::Made(written) => Value::Made(written),
            Self::Triple(parts) => Value::Triple(Box::new(parts.map(Value::into_owned))),
        }
    }

    pub fn is_literal(&self) -> bool {
        !matches!(self, Self::Iri(_) | Self::BlankNode(_) | Self::Triple(_))
    }

    pub fn written(&self) -> Option<&Written> {
        match self {
            Self::Written(written) => Some(written),
            Self::Made(written) => Some(written),
            _ => None,
        }
    }

    #[inline]
    pub fn typed(&self) -> Evaluated<&Typed> {
        match self {
            Self::Computed(typed) => Ok(typed),
            _ => self
                .written()
                .or_error()?
                .value
                .as_ref()
                .map_err(|&failure| failure),
        }
    }

    pub fn number(&self) -> Evaluated<&Number> {
        match self.typed()? {
            Typed::Number(number) => Ok(number),
            _ => Err(Failure::Error),
        }
    }

    /// The effective boolean value.
    pub fn truth(&self) -> Evaluated<bool> {
        match self {
            Self::String(text, None) => Ok(!text.is_empty()),
            _ => match self.typed()? {
                Typed::Boolean(value) => Ok(*value),
                Typed::Number(number) => Ok(number.is_true()),
                _ => Err(Failure::Error),
            },
        }
    }

    /// `STR`: an IRI, or the lexical form of a literal.
    pub fn into_text(self) -> Evaluated<Cow<'a, str>> {
        match self {
            Self::Iri(text) | Self::String(text, _) => Ok(text),
            Self::Computed(typed) => Ok(typed.to_string().into()),
            Self::Written(written) => Ok(Cow::Borrowed(&written.lexical)),
            Self::Made(written) => Ok(written.lexical.into_string().into()),
            Self::BlankNode(_) | Self::Triple(_) => Err(Failure::Error),
        }
    }

    /// `None` unless it is a literal.
    pub fn datatype(&self) -> Option<&str> {
        Some(match self {
            Self::String(_, None) => xsd::STRING.as_str(),
            Self::String(
                _,
                Some(Language {
                    direction: None, ..
                }),
            ) => rdf::LANG_STRING.as_str(),
            Self::String(..) => rdf::DIR_LANG_STRING.as_str(),
            Self::Computed(typed) => typed.datatype().as_str(),
            _ => &self.written()?.datatype,
        })
    }

    /// The bytes of its text, unless it is past the limits on a term.
    pub fn size(&self) -> Result<usize, Limit> {
        let mut size = 0;
        let mut value = self;
        for _ in 0..=limits::NESTING {
            size += match value {
                Self::Iri(text) | Self::BlankNode(text) | Self::String(text, _) => text.len(),
                Self::Triple(parts) => {
                    size += parts[0].size()? + parts[1].size()?;
                    value = &parts[2];
                    continue;
                }
                _ => value.written().map_or(0, |written| written.lexical.len()),
            };
            return if size > limits::TERM_BYTES {
                Err(Limit::TermBytes)
            } else {
                Ok(size)
            };
        }
        Err(Limit::Nesting)
    }

    pub fn into_term(self) -> Evaluated<Term> {
        Ok(match self {
            Self::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            Self::BlankNode(label) => BlankNode::new_unchecked(label).into(),
            Self::String(text, None) => Literal::new_simple_literal(text).into(),
            Self::String(
                text,
                Some(Language {
                    tag,
                    direction: None,
                }),
            ) => Literal::new_language_tagged_literal_unchecked(text, tag).into(),
            Self::String(
                text,
                Some(Language {
                    tag,
                    direction: Some(direction),
                }),
            ) => Literal::new_directional_language_tagged_literal_unchecked(text, tag, direction)
                .into(),
            Self::Triple(parts) => {
                let [subject, predicate, object] = parts.map(Self::into_term);
                Triple::from_terms(subject?, predicate?, object?)
                    .or_error()?
                    .into()
            }
            literal => {
                let datatype = NamedNode::new_unchecked(literal.datatype().or_error()?);
                Literal::new_typed_literal(literal.into_text()?, datatype).into()
            }
        })
    }
}

impl<'a> From<TermRef<'a>> for Value<'a> {
    fn from(term: TermRef<'a>) -> Self {
        match term {
            TermRef::NamedNode(iri) => Self::Iri(iri.as_str().into()),
            TermRef::BlankNode(node) => Self::BlankNode(node.as_str().into()),
            TermRef::Literal(literal) => match literal.language() {
                Some(tag) => Self::tagged(literal.value().into(), tag.into(), literal.direction()),
                None => Self::literal(literal.value().into(), literal.datatype().as_str()),
            },
            TermRef::Triple(triple) => {
                let parts = [
                    triple.subject.as_ref().into(),
                    triple.predicate.as_ref().into(),
                    triple.object.as_ref(),
                ];
                Self::Triple(Box::new(parts.map(Self::from)))
            }
        }
    }
}

impl From<bool> for Value<'_> {
    fn from(value: bool) -> Self {
        Self::Computed(Typed::Boolean(value))
    }
}

impl From<Number> for Value<'_> {
    fn from(number: Number) -> Self {
        Self::Computed(Typed::Number(number))
    }
}

impl From<i64> for Value<'_> {
    fn from(number: i64) -> Self {
        Number::from(number).into()
    }
}
