//! Expressions that cannot fail.
//!
//! Where SPARQL has an expression error, Virtuoso either fails the whole request or makes up a value.
//! So each operator gets explicit tests of its operands, and is evaluated only where they pass.

use super::shared::{is_boolean, refusal, tested_for_failure};
use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, Operator, Variables,
    balanced, call, if_else, not,
};
use crate::diagnostic::{Result, quoted};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{Literal, NamedNodeRef, Term, Variable};
use spareval::ExpressionTerm;

/// Operators in one rewritten expression. Nested tests can grow exponentially.
const MAX_SIZE: usize = 5000;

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

    /// Whether an expression has this type, or none. One that is large or random passes too, since a test would repeat it.
    pub fn is_sure(expression: &Expression, wanted: Self) -> bool {
        let known_type = match expression {
            Expression::Literal(literal) => Self::of(literal),
            Expression::FunctionCall(function, _) => {
                signature(function).map_or(Self::Boolean, |(_, kind, _)| kind)
            }
            _ => Self::Any,
        };
        known_type.is_within(wanted) || expression.is_volatile() || bounded(expression).is_err()
    }

    fn is_within(self, wider: Self) -> bool {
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

/// An expression that gives the right value wherever its conditions hold.
#[derive(Clone)]
struct Value {
    expression: Expression,
    kind: Type,
    /// Each can be evaluated safely where those before it hold.
    conditions: Vec<Expression>,
}

impl Value {
    fn new(expression: Expression, kind: Type) -> Self {
        Self {
            expression,
            kind,
            conditions: Vec::new(),
        }
    }

    fn require(mut self, kind: Type) -> Self {
        if !self.kind.is_within(kind) {
            self.conditions.push(if kind.is_within(self.kind) {
                kind.test(&self.expression)
            } else {
                truth(false)
            });
            self.kind = kind;
        }
        self
    }

    /// Combines operands, keeping their conditions.
    fn of(
        operands: Vec<Self>,
        kind: Type,
        combine: impl FnOnce(Vec<Expression>) -> Expression,
    ) -> Self {
        let conditions = operands
            .iter()
            .flat_map(|operand| operand.conditions.clone())
            .collect();
        Self {
            expression: combine(
                operands
                    .into_iter()
                    .map(|operand| operand.expression)
                    .collect(),
            ),
            kind,
            conditions,
        }
    }

    /// The value, or `otherwise` where a condition does not hold.
    fn or(self, otherwise: &Expression) -> Expression {
        let mut conditions = self.conditions;
        conditions.dedup();
        conditions
            .into_iter()
            .rev()
            .fold(self.expression, |then, condition| {
                if_else(condition, then, otherwise.clone())
            })
    }

    /// True where the conditions hold and this boolean is `wanted`.
    fn is(mut self, wanted: bool) -> Expression {
        if !wanted {
            // Unlike `!`, this is also true where Virtuoso has a null.
            self.expression = if_else(self.expression, truth(false), truth(true));
        }
        if wanted
            && self.conditions.is_empty()
            && !matches!(self.expression, Expression::If(..))
            && self.expression != truth(true)
        {
            // The compiler reasons about a bare test, and errs. It takes an `EXISTS` for true if it can tell that one in it fails.
            self.expression = if_else(self.expression, truth(true), truth(false));
        }
        self.or(&truth(false))
    }

    fn succeeds(&self) -> Expression {
        Self {
            expression: truth(true),
            ..self.clone()
        }
        .is(true)
    }
}

#[derive(Clone)]
pub struct Rewriter {
    unbound: Expression,
    /// The variables that something binds. Any other is an error.
    bindable: Variables,
    pub warnings: Vec<String>,
}

impl Rewriter {
    /// For the expressions of a pattern.
    pub fn new(unbound: Variable, pattern: &GraphPattern) -> Self {
        let mut bindable = Variables::new();
        for part in pattern.parts() {
            match part {
                GraphPattern::Extend { variable, .. } => bindable.extend([variable.clone()]),
                GraphPattern::Group { aggregates, .. } => {
                    bindable.extend(aggregates.iter().map(|(variable, _)| variable.clone()));
                }
                _ if part.children().patterns.is_empty() => {
                    bindable.extend(part.mentions().into_iter().cloned());
                }
                _ => (),
            }
        }
        Self {
            unbound: unbound.into(),
            bindable,
            warnings: Vec::new(),
        }
    }

    /// For `FILTER`.
    pub fn condition(&mut self, expression: &Expression) -> Result<Expression> {
        match expression {
            Expression::Bound(_) => Ok(expression.clone()),
            Expression::Not(inner) if matches!(**inner, Expression::Bound(_)) => {
                Ok(expression.clone())
            }
            _ => self.holds(expression, true),
        }
    }

    /// The value of an expression that is always an error.
    fn error(&self) -> Value {
        Value {
            conditions: vec![truth(false)],
            ..Value::new(self.unbound.clone(), Type::Any)
        }
    }

    /// For `BIND`: the value, and a test of whether there is one, unless there always is.
    pub fn value(&mut self, expression: &Expression) -> Result<(Expression, Option<Expression>)> {
        let value = self.evaluate(expression)?;
        let succeeds = (!value.conditions.is_empty()).then(|| value.succeeds());
        Ok((value.or(&self.unbound), succeeds))
    }

    /// True exactly where the effective boolean value is `wanted`, and so false on an error.
    fn holds(&mut self, expression: &Expression, wanted: bool) -> Result<Expression> {
        let result = match expression {
            Expression::Not(inner) => self.holds(inner, !wanted)?,
            Expression::Literal(literal) if let Some(value) = as_boolean(literal) => {
                truth(value == wanted)
            }
            _ if let Some(value) = tested_for_failure(expression) => if_else(
                self.evaluate(value)?.succeeds(),
                truth(!wanted),
                truth(wanted),
            ),
            Expression::Coalesce(choices)
                if let [test, Expression::Literal(default)] = choices.as_slice()
                    && let Some(default) = as_boolean(default)
                    && is_boolean(test) =>
            {
                let differs = self.holds(test, !default)?;
                if_else(differs, truth(wanted != default), truth(wanted == default))
            }
            // Virtuoso gets one without triple patterns wrong. Its filters are rewritten by now, and cannot fail.
            Expression::Exists(pattern) if has_only_filters(pattern) => {
                let tests = pattern
                    .expressions()
                    .cloned()
                    .reduce(and)
                    .unwrap_or_else(|| truth(true));
                return Ok(if_else(tests, truth(wanted), truth(!wanted)));
            }
            Expression::Exists(_) if wanted => return Ok(expression.clone()),
            Expression::Exists(_) => return Ok(not(expression.clone())),
            Expression::And(a, b) | Expression::Or(a, b) => {
                let join = if matches!(expression, Expression::And(..)) == wanted {
                    and
                } else {
                    or
                };
                join(self.holds(a, wanted)?, self.holds(b, wanted)?)
            }
            Expression::In(tested, members) => {
                let tests = members
                    .iter()
                    .map(|member| equal((**tested).clone(), member.clone()));
                self.holds(
                    &balanced(tests.collect(), or).unwrap_or_else(|| Literal::from(false).into()),
                    wanted,
                )?
            }
            _ => match self.test(expression)? {
                Some(test) => test.is(wanted),
                None => effective_boolean(self.evaluate(expression)?).is(wanted),
            },
        };
        bounded(&result)?;
        Ok(result)
    }

    /// An operator or function that gives a boolean, or `None` for any other.
    fn test(&mut self, expression: &Expression) -> Result<Option<Value>> {
        use Function as F;
        let demands = match expression {
            Expression::Bound(_) => return Ok(Some(Value::new(truth(true), Type::Boolean))),
            Expression::Equal(a, b) | Expression::SameTerm(a, b) => {
                return Ok(Some(equality(
                    expression,
                    self.evaluate(a)?,
                    self.evaluate(b)?,
                )));
            }
            Expression::Less(a, b)
            | Expression::LessOrEqual(a, b)
            | Expression::Greater(a, b)
            | Expression::GreaterOrEqual(a, b) => {
                return Ok(Some(comparison(
                    expression,
                    self.evaluate(a)?,
                    self.evaluate(b)?,
                )));
            }
            Expression::FunctionCall(F::IsNumeric, arguments) => {
                let operands = self.operands(arguments.iter(), &[Type::Any])?;
                return Ok(Some(Value::of(operands, Type::Boolean, |operands| {
                    Type::Number.test(&operands[0])
                })));
            }
            Expression::FunctionCall(F::IsIri | F::IsBlank | F::IsLiteral, _) => Type::Any,
            Expression::FunctionCall(
                F::Contains | F::StrStarts | F::StrEnds | F::Regex | F::LangMatches,
                _,
            ) => Type::Text,
            _ => return Ok(None),
        };
        let mut operands = self.operands(expression.operands().into_iter(), &[demands])?;
        if demands == Type::Text {
            // Virtuoso may call the function before it tests the condition around it.
            let variables = operands
                .iter_mut()
                .filter(|operand| matches!(operand.expression, Expression::Variable(_)));
            for operand in variables {
                operand.expression = call(Function::Str, [operand.expression.clone()]);
            }
        }
        Ok(Some(Value::of(operands, Type::Boolean, |operands| {
            rebuilt(expression, operands)
        })))
    }

    /// The last of `types` also holds for any further operands.
    fn operands<'e>(
        &mut self,
        operands: impl Iterator<Item = &'e Expression>,
        types: &[Type],
    ) -> Result<Vec<Value>> {
        operands
            .enumerate()
            .map(|(at, operand)| {
                Ok(self
                    .evaluate(operand)?
                    .require(types[at.min(types.len() - 1)]))
            })
            .collect()
    }

    fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        let value = match expression {
            Expression::Variable(variable) if !self.bindable.contains(variable) => self.error(),
            Expression::Variable(_) => Value::new(expression.clone(), Type::Any),
            Expression::NamedNode(_) => Value::new(expression.clone(), Type::Iri),
            Expression::Literal(literal) => Value::new(expression.clone(), Type::of(literal)),
            Expression::Add(..)
            | Expression::Subtract(..)
            | Expression::Multiply(..)
            | Expression::Divide(..)
            | Expression::UnaryPlus(_)
            | Expression::UnaryMinus(_) => self.arithmetic(expression)?,
            Expression::If(condition, then, otherwise) => {
                let when = self.holds(condition, true)?;
                let unless = self.holds(condition, false)?;
                let mut value = choice(
                    when.clone(),
                    self.evaluate(then)?,
                    self.evaluate(otherwise)?,
                );
                if !is_total(condition) {
                    value.conditions.insert(0, or(when, unless));
                }
                value
            }
            Expression::Coalesce(alternatives) => {
                let nothing = self.error();
                alternatives
                    .iter()
                    .rev()
                    .try_fold(nothing, |rest, alternative| {
                        let first = self.evaluate(alternative)?;
                        Result::<_>::Ok(choice(
                            first.succeeds(),
                            Value {
                                conditions: Vec::new(),
                                ..first
                            },
                            rest,
                        ))
                    })?
            }
            Expression::FunctionCall(function @ Function::Custom(name), arguments)
                if let ([argument], Some(cast)) =
                    (arguments.as_slice(), Cast::to(name.as_ref())) =>
            {
                self.warnings
                    .push(format!("the store's cast to {name} may differ from SPARQL's in digits and special values"));
                cast.of(function, self.evaluate(argument)?.require(Type::Literal))
            }
            Expression::FunctionCall(function, arguments)
                if let Some((types, kind, is_exact)) = signature(function) =>
            {
                if !is_exact {
                    let name = Operator::of(expression).map_or_else(
                        || function.to_string(),
                        |(operator, _)| operator.symbol.into(),
                    );
                    self.warnings.push(format!(
                        "the store's {} may differ from SPARQL's in language tags, datatypes and bad arguments",
                        quoted(name)
                    ));
                }
                Value::of(
                    self.operands(arguments.iter(), types)?,
                    kind,
                    |operands| match function {
                        Function::Datatype => if_else(
                            has_language(&operands[0]),
                            rdf::LANG_STRING.into_owned().into(),
                            rebuilt(expression, operands),
                        ),
                        _ => rebuilt(expression, operands),
                    },
                )
            }
            // Virtuoso would give 1 or 0.
            _ => {
                let when = self.holds(expression, true)?;
                let unless = self.holds(expression, false)?;
                let boolean = if_else(
                    when.clone(),
                    Literal::from(true).into(),
                    Literal::from(false).into(),
                );
                Value {
                    conditions: vec![or(when, unless)],
                    ..Value::new(boolean, Type::Boolean)
                }
            }
        };
        value
            .conditions
            .iter()
            .chain([&value.expression])
            .try_for_each(bounded)?;
        Ok(value)
    }

    fn arithmetic(&mut self, expression: &Expression) -> Result<Value> {
        let mut operands = self.operands(expression.operands().into_iter(), &[Type::Any])?;
        if operands
            .iter()
            .any(|operand| matches!(operand.kind, Type::DateTime | Type::Literal))
        {
            return Err(
                refusal("we have no workaround for its arithmetic on dates and durations").into(),
            );
        }
        operands = operands
            .into_iter()
            .map(|operand| operand.require(Type::Number))
            .collect();
        if let (Expression::Divide(..), [dividend, divisor]) = (expression, operands.as_mut_slice())
        {
            // Virtuoso divides integers without a fraction, and fails the request on a zero, even a constant one.
            let zero = Literal::from(0).into();
            let one = Literal::new_typed_literal("1.0", xsd::DECIMAL);
            let is_zero = equal(divisor.expression.clone(), zero);
            divisor.conditions.push(not(is_zero.clone()));
            divisor.expression = if_else(is_zero, one.clone().into(), divisor.expression.clone());
            dividend.expression =
                Expression::Multiply(Box::new(one.into()), Box::new(dividend.expression.clone()));
        }
        Ok(Value::of(operands, Type::Number, |operands| {
            rebuilt(expression, operands)
        }))
    }
}

/// The last also holds for any further arguments.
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
fn signature(function: &Function) -> Option<(&'static [Type], Type, bool)> {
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
struct Cast {
    form: &'static str,
    /// A text of that form.
    sample: &'static str,
    kind: Type,
}

impl Cast {
    fn to(datatype: NamedNodeRef<'_>) -> Option<Self> {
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
    fn of(&self, function: &Function, mut value: Value) -> Value {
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

fn choice(condition: Expression, then: Value, otherwise: Value) -> Value {
    let is_safe = then.conditions.is_empty() && otherwise.conditions.is_empty();
    let succeeds =
        (!is_safe).then(|| if_else(condition.clone(), then.succeeds(), otherwise.succeeds()));
    let kind = if then.kind == otherwise.kind {
        then.kind
    } else {
        Type::Any
    };
    Value {
        expression: if_else(condition, then.expression, otherwise.expression),
        kind,
        conditions: Vec::from_iter(succeeds),
    }
}

/// Whether a condition cannot be an error.
fn is_total(condition: &Expression) -> bool {
    match condition {
        Expression::Not(inner) => is_total(inner),
        Expression::FunctionCall(
            Function::IsIri | Function::IsLiteral | Function::IsBlank,
            arguments,
        ) => {
            matches!(arguments[..], [Expression::Variable(_)])
        }
        _ => false,
    }
}

fn effective_boolean(value: Value) -> Value {
    let kind = value.kind;
    let found = value.expression.clone();
    let is_filled = not(equal(
        call(Function::Str, [found.clone()]),
        Literal::from("").into(),
    ));
    let is_not_zero = not(equal(found.clone(), Literal::from(0).into()));
    let (expression, condition) = match kind {
        Type::Boolean => (
            equal(call(Function::Str, [found]), Literal::from("true").into()),
            None,
        ),
        Type::Number => (is_not_zero, None),
        Type::String => (is_filled, None),
        _ => {
            let is_numeric = call(Function::IsNumeric, [found.clone()]);
            (
                if_else(is_numeric.clone(), is_not_zero, is_filled),
                Some(or(is_numeric, Type::String.test(&found))),
            )
        }
    };
    Value {
        expression,
        kind: Type::Boolean,
        conditions: value.conditions.into_iter().chain(condition).collect(),
    }
}

fn equality(operator: &Expression, a: Value, b: Value) -> Value {
    let kinds = [a.kind, b.kind];
    let known = kinds
        .into_iter()
        .find(|kind| matches!(kind, Type::Number | Type::Boolean | Type::String));
    Value::of(vec![a, b], Type::Boolean, |operands| {
        let same_type = matches!(operator, Expression::SameTerm(..))
            && !kinds.contains(&Type::Iri)
            && known != Some(Type::String);
        let mut tests = Vec::from_iter(
            same_type.then(|| equal(datatype_text(&operands[0]), datatype_text(&operands[1]))),
        );
        let unknown = operands
            .iter()
            .zip(kinds)
            .filter(|&(_, kind)| Some(kind) != known);
        tests.extend(unknown.filter_map(|(operand, _)| Some(known?.test(operand))));
        let [a, b] = [0, 1].map(|at| {
            if matches!(known, Some(Type::String | Type::Boolean)) {
                call(Function::Str, [operands[at].clone()])
            } else {
                operands[at].clone()
            }
        });
        Value {
            conditions: tests,
            ..Value::new(equal(a, b), Type::Boolean)
        }
        .is(true)
    })
}

/// The IRI of a value's datatype as a string, which is empty if the value is no literal.
fn datatype_text(value: &Expression) -> Expression {
    if let Expression::Literal(literal) = value {
        let datatype = if literal.language().is_some() {
            ""
        } else {
            literal.datatype().as_str()
        };
        return Literal::from(datatype).into();
    }
    let text = call(Function::Str, [call(Function::Datatype, [value.clone()])]);
    let empty = Expression::from(Literal::from(""));
    // To Virtuoso, a subject has the datatype `xsd:anyURI`, and a text with a language has none.
    if_else(
        Type::Literal.test(value),
        Expression::Coalesce(vec![text, empty.clone()]),
        empty,
    )
}

fn as_boolean(literal: &Literal) -> Option<bool> {
    [true, false]
        .into_iter()
        .find(|&value| *literal == Literal::from(value))
}

fn comparison(operator: &Expression, a: Value, mut b: Value) -> Value {
    if let Some(kind) = [a.kind, b.kind].into_iter().find(|kind| {
        matches!(
            kind,
            Type::Number | Type::Boolean | Type::String | Type::DateTime
        )
    }) {
        return Value::of(
            vec![a.require(kind), b.require(kind)],
            Type::Boolean,
            |operands| {
                rebuilt(
                    operator,
                    if kind == Type::String {
                        texts(&operands)
                    } else {
                        operands
                    },
                )
            },
        );
    }
    let both = |kind: Type| and(kind.test(&a.expression), kind.test(&b.expression));
    let [left, right] = [&a, &b].map(|operand| call(Function::Lang, [operand.expression.clone()]));
    let have_languages = and(has_language(&a.expression), has_language(&b.expression));
    let are_strings = or(both(Type::String), and(have_languages, equal(left, right)));
    let are_comparable = [Type::Number, Type::Boolean, Type::DateTime].map(both);
    b.conditions
        .push(are_comparable.into_iter().fold(are_strings.clone(), or));

    Value::of(vec![a, b], Type::Boolean, |operands| {
        if_else(
            are_strings,
            rebuilt(operator, texts(&operands)),
            rebuilt(operator, operands),
        )
    })
}

/// `STR` of each operand.
fn texts(operands: &[Expression]) -> Vec<Expression> {
    operands
        .iter()
        .map(|operand| call(Function::Str, [operand.clone()]))
        .collect()
}

/// The same operator on other operands.
fn rebuilt(operator: &Expression, operands: Vec<Expression>) -> Expression {
    let mut expression = operator.clone();
    for (old, new) in expression.operands_mut().into_iter().zip(operands) {
        *old = new;
    }
    expression
}

fn bounded(expression: &Expression) -> Result<()> {
    match expression.walk().nth(MAX_SIZE) {
        Some(_) => Err(refusal("an expression is too large for our workarounds")
            .note("it may help to split it over several `SET`s")
            .into()),
        None => Ok(()),
    }
}

/// Virtuoso's `true` and `false` are numbers, which not every place takes as a condition.
pub fn truth(value: bool) -> Expression {
    equal(
        Literal::from(1).into(),
        Literal::from(i64::from(value)).into(),
    )
}

pub fn equal(a: Expression, b: Expression) -> Expression {
    Expression::Equal(Box::new(a), Box::new(b))
}

pub fn and(a: Expression, b: Expression) -> Expression {
    Expression::And(Box::new(a), Box::new(b))
}

fn or(a: Expression, b: Expression) -> Expression {
    Expression::Or(Box::new(a), Box::new(b))
}

pub fn has_datatype(value: &Expression, datatype: NamedNodeRef<'_>) -> Expression {
    equal(
        call(Function::Str, [call(Function::Datatype, [value.clone()])]),
        Literal::from(datatype.as_str()).into(),
    )
}

fn has_language(value: &Expression) -> Expression {
    and(
        Type::Literal.test(value),
        not(equal(
            call(Function::Lang, [value.clone()]),
            Literal::from("").into(),
        )),
    )
}

fn has_only_filters(pattern: &GraphPattern) -> bool {
    pattern
        .parts()
        .all(|part| part.is_unit() || matches!(part, GraphPattern::Filter { .. }))
}
