//! The types that operators ask of their operands.

use super::parts::{and, has_datatype, has_language, or, truth};
use crate::algebra::{Expression, Function, call, not};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term};
use spareval::ExpressionTerm;

/// What is known of a value before the query runs.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Type {
    Any,
    Iri,
    /// An IRI or a literal.
    NotBlank,
    Literal,
    Number,
    Boolean,
    /// A string with or without a language tag.
    Text,
    String,
    DateTime,
}

impl Type {
    pub fn of(literal: &Literal) -> Self {
        use ExpressionTerm as T;
        match T::from(Term::from(literal.clone())) {
            T::IntegerLiteral(_)
            | T::DecimalLiteral(_)
            | T::FloatLiteral(_)
            | T::DoubleLiteral(_) => Self::Number,
            T::BooleanLiteral(_) => Self::Boolean,
            T::StringLiteral(_) => Self::String,
            T::LangStringLiteral { .. } => Self::Text,
            T::DateTimeLiteral(_) | T::DateLiteral(_) => Self::DateTime,
            _ => Self::Literal,
        }
    }

    pub fn is_within(self, wider: Self) -> bool {
        match wider {
            Self::Any => true,
            Self::NotBlank => self != Self::Any,
            Self::Literal => !matches!(self, Self::Any | Self::NotBlank | Self::Iri),
            Self::Text => matches!(self, Self::Text | Self::String),
            _ => self == wider,
        }
    }

    /// Tests a value for this type.
    pub fn test(self, value: &Expression) -> Expression {
        let is = |function| call(function, [value.clone()]);
        match self {
            Self::Any => truth(true),
            Self::Iri => is(Function::IsIri),
            Self::NotBlank => not(is(Function::IsBlank)),
            Self::Literal => is(Function::IsLiteral),
            Self::Number => and(
                is(Function::IsNumeric),
                not(has_datatype(value, xsd::BOOLEAN)),
            ),
            Self::Boolean => has_datatype(value, xsd::BOOLEAN),
            Self::Text => or(has_datatype(value, xsd::STRING), has_language(value)),
            Self::String => has_datatype(value, xsd::STRING),
            Self::DateTime => or(
                has_datatype(value, xsd::DATE_TIME),
                has_datatype(value, xsd::DATE),
            ),
        }
    }
}
