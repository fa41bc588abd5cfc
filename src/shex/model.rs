//! A schema as plain data, in the shape of ShExJ. IRIs and labels are strings, as they are there.

use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::marker::PhantomData;

/// The `max` of a cardinality that has none.
pub const UNBOUNDED: i64 = -1;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Document {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub imports: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub start_acts: Vec<SemanticAction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<ShapeExpr>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shapes: Vec<ShapeDecl>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "camelCase")]
pub struct ShapeDecl {
    pub id: String,
    #[serde(
        default,
        rename = "abstract",
        skip_serializing_if = "std::ops::Not::not"
    )]
    pub is_abstract: bool,
    pub shape_expr: ShapeExpr,
}

/// A place where ShExJ takes a string or an object.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Either<T> {
    Name(String),
    Object(Box<T>),
}

pub type ShapeExpr = Either<ShapeKind>;
pub type TripleExpr = Either<TripleNode>;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "type", deny_unknown_fields, rename_all_fields = "camelCase")]
pub enum ShapeKind {
    ShapeOr { shape_exprs: Vec<ShapeExpr> },
    ShapeAnd { shape_exprs: Vec<ShapeExpr> },
    ShapeNot { shape_expr: ShapeExpr },
    ShapeExternal,
    NodeConstraint(NodeConstraint),
    Shape(Shape),
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Shape {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub extends: Vec<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub closed: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub extra: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expression: Option<TripleExpr>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sem_acts: Vec<SemanticAction>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub annotations: Vec<Annotation>,
}

/// A triple constraint, or a group of triple expressions.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct TripleNode {
    #[serde(rename = "type")]
    pub kind: TripleKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expressions: Vec<TripleExpr>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub inverse: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predicate: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value_expr: Option<ShapeExpr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<i64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sem_acts: Vec<SemanticAction>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub annotations: Vec<Annotation>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub enum TripleKind {
    #[default]
    TripleConstraint,
    EachOf,
    OneOf,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NodeConstraint {
    #[serde(rename = "nodeKind", skip_serializing_if = "Option::is_none")]
    pub node_kind: Option<NodeKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub datatype: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minlength: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maxlength: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flags: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mininclusive: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minexclusive: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maxinclusive: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maxexclusive: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub totaldigits: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fractiondigits: Option<usize>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NodeKind {
    Iri,
    BNode,
    NonLiteral,
    Literal,
}

/// A number as written, so that a long decimal from ShExC is compared exactly.
#[derive(Clone, Debug)]
pub struct Number(pub String);

/// An IRI, or any other member of a value set.
pub type Value = Either<ValueObject>;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(untagged, expecting = "a literal, a language or a stem")]
pub enum ValueObject {
    Literal(ObjectLiteral),
    Range(Range),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ObjectLiteral {
    pub value: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub datatype: Option<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "type", deny_unknown_fields, rename_all_fields = "camelCase")]
#[expect(clippy::enum_variant_names, reason = "the names of ShExJ")]
pub enum Range {
    Language {
        language_tag: String,
    },
    IriStem {
        stem: String,
    },
    LiteralStem {
        stem: String,
    },
    LanguageStem {
        stem: String,
    },
    IriStemRange {
        stem: Either<Self>,
        exclusions: Vec<Either<Self>>,
    },
    LiteralStemRange {
        stem: Either<Self>,
        exclusions: Vec<Either<Self>>,
    },
    LanguageStemRange {
        stem: Either<Self>,
        exclusions: Vec<Either<Self>>,
    },
    Wildcard,
}

/// The part of a term that a stem is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Facet {
    Iri,
    Literal,
    Language,
}

/// Any [`Range`], in one form. Each text comes with whether it is a stem or must match whole.
pub struct Stems<'a> {
    pub facet: Facet,
    /// `None` is the wildcard.
    pub included: Option<(&'a str, bool)>,
    pub excluded: Vec<(&'a str, bool)>,
}

impl Range {
    /// `None` if it is malformed.
    pub fn stems(&self) -> Option<Stems<'_>> {
        let only = |facet, text, is_stem| {
            Some(Stems {
                facet,
                included: Some((text, is_stem)),
                excluded: Vec::new(),
            })
        };
        let (facet, stem, exclusions) = match self {
            Self::Language { language_tag } => {
                return only(Facet::Language, language_tag.as_str(), false);
            }
            Self::IriStem { stem } => return only(Facet::Iri, stem, true),
            Self::LiteralStem { stem } => return only(Facet::Literal, stem, true),
            Self::LanguageStem { stem } => return only(Facet::Language, stem, true),
            Self::IriStemRange { stem, exclusions } => (Facet::Iri, stem, exclusions),
            Self::LiteralStemRange { stem, exclusions } => (Facet::Literal, stem, exclusions),
            Self::LanguageStemRange { stem, exclusions } => (Facet::Language, stem, exclusions),
            Self::Wildcard => return None,
        };
        let included = match stem {
            Either::Name(text) => Some((text.as_str(), true)),
            Either::Object(object) => matches!(**object, Self::Wildcard).then_some(None)?,
        };
        let excluded = exclusions.iter().map(|exclusion| match exclusion {
            Either::Name(text) => Some((text.as_str(), false)),
            Either::Object(object) => {
                object
                    .stems()
                    .filter(|inner| inner.facet == facet && inner.excluded.is_empty())?
                    .included
            }
        });
        Some(Stems {
            facet,
            included,
            excluded: excluded.collect::<Option<_>>()?,
        })
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "type", rename = "SemAct")]
pub struct SemanticAction {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(tag = "type")]
pub struct Annotation {
    pub predicate: String,
    pub object: Either<ObjectLiteral>,
}

impl<T> From<T> for Either<T> {
    fn from(object: T) -> Self {
        Self::Object(Box::new(object))
    }
}

/// By hand, since a derived one would hide what is wrong inside the object.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Either<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct EitherVisitor<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for EitherVisitor<T> {
            type Value = Either<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string or an object")
            }

            fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
                Ok(Either::Name(text.to_owned()))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                T::deserialize(MapAccessDeserializer::new(map)).map(Either::from)
            }
        }

        deserializer.deserialize_any(EitherVisitor(PhantomData))
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde_json::Number::deserialize(deserializer).map(|number| Self(number.to_string()))
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let real = self
            .0
            .parse::<f64>()
            .unwrap_or_default()
            .clamp(f64::MIN, f64::MAX);
        match self.0.parse::<i64>() {
            Ok(integer) => serializer.serialize_i64(integer),
            Err(_) if real.fract() == 0.0 && real.abs() < 1e15 => {
                serializer.serialize_i64(real as i64)
            }
            Err(_) => serializer.serialize_f64(real),
        }
    }
}
