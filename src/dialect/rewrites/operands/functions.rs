//! What the functions take and give.

use super::parts::{bounded, or};
use super::types::Type;
use super::value::Value;
use crate::algebra::{Expression, ExpressionExt, Function, call};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNodeRef};

/// Whether an expression has a type, or no value. One that is large or random passes too, since a test would repeat it.
pub fn is_sure(expression: &Expression, wanted: Type) -> bool {
    let known_type = match expression {
        Expression::Literal(literal) => Type::of(literal),
        Expression::FunctionCall(function, _) => {
            signature(function).map_or(Type::Boolean, |(_, kind, _)| kind)
        }
        _ => Type::Any,
    };
    known_type.is_within(wanted) || expression.is_volatile() || bounded(expression).is_err()
}

/// The types of a function's arguments. The last also holds for any further ones.
pub fn argument_types(function: &Function) -> &'static [Type] {
    match function {
        Function::Contains
        | Function::StrStarts
        | Function::StrEnds
        | Function::Regex
        | Function::LangMatches => &[Type::Text],
        _ => signature(function).map_or(&[Type::Any], |(types, ..)| types),
    }
}

/// The types of a function's arguments and result, and whether Virtuoso then follows SPARQL.
/// Functions that give a boolean have none.
pub fn signature(function: &Function) -> Option<(&'static [Type], Type, bool)> {
    use {Function as F, Type as T};
    Some(match function {
        F::IsIri
        | F::IsBlank
        | F::IsLiteral
        | F::IsNumeric
        | F::Contains
        | F::StrStarts
        | F::StrEnds
        | F::Regex
        | F::LangMatches => return None,
        F::Str => (&[T::NotBlank], T::String, true),
        F::Lang => (&[T::Literal], T::String, true),
        F::Datatype => (&[T::Literal], T::Iri, true),
        F::StrLen => (&[T::Text], T::Number, true),
        F::Abs | F::Ceil | F::Floor => (&[T::Number], T::Number, true),
        F::Year | F::Month | F::Day => (&[T::DateTime], T::Number, true),
        F::Round | F::Rand => (&[T::Number], T::Number, false),
        F::Hours | F::Minutes | F::Seconds => (&[T::DateTime], T::Number, false),
        F::Timezone | F::Tz => (&[T::DateTime], T::Any, false),
        F::SubStr => (&[T::Text, T::Number], T::Text, false),
        F::Concat
        | F::Replace
        | F::UCase
        | F::LCase
        | F::StrBefore
        | F::StrAfter
        | F::EncodeForUri => (&[T::Text], T::Text, false),
        F::Md5 | F::Sha1 | F::Sha256 | F::Sha384 | F::Sha512 | F::StrUuid | F::StrLang => {
            (&[T::String], T::Text, false)
        }
        F::Iri | F::Uuid => (&[T::NotBlank], T::Iri, false),
        F::StrDt => (&[T::String, T::Iri], T::Any, false),
        _ => (&[T::Any], T::Any, false),
    })
}

/// A cast, which would fail the request on a text of another form.
pub struct Cast {
    form: &'static str,
    /// A text of that form.
    sample: &'static str,
    kind: Type,
}

impl Cast {
    pub fn to(datatype: NamedNodeRef<'_>) -> Option<Self> {
        let (form, sample, kind) = match datatype {
            xsd::INTEGER => ("^[+-]?[0-9]+$", "0", Type::Number),
            xsd::DECIMAL => ("^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)$", "0", Type::Number),
            xsd::FLOAT | xsd::DOUBLE => (
                "^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?$",
                "0",
                Type::Number,
            ),
            xsd::BOOLEAN => ("^(true|false|1|0)$", "0", Type::Boolean),
            xsd::DATE_TIME => (
                "^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]{8,}(Z|[+-][0-9:]{5})?$",
                "2000-01-01T00:00:00",
                Type::DateTime,
            ),
            _ => return None,
        };
        Some(Self { form, sample, kind })
    }

    /// Virtuoso may cast before it tests, so the argument is made harmless too.
    pub fn of(&self, function: &Function, mut value: Value) -> Value {
        let text = call(Function::Str, [value.expression.clone()]);
        let mut fits = call(Function::Regex, [text, Literal::from(self.form).into()]);
        if self.kind != Type::DateTime {
            fits = or(call(Function::IsNumeric, [value.expression.clone()]), fits);
        }
        value.conditions.push(fits);
        let conditions = value.conditions.clone();
        let argument = value.or(&Literal::from(self.sample).into());
        Value {
            expression: call(function.clone(), [argument]),
            kind: self.kind,
            conditions,
        }
    }
}
