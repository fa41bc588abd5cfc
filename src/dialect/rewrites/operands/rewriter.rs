//! Gives each operator of an expression its tests.

use super::comparisons::{equality, order};
use super::functions::{Cast, signature};
use super::parts::{and, bounded, equal, has_language, language, or, rebuilt, truth};
use super::types::Type;
use super::value::{Value, choice, effective_boolean};
use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, Operator, Variables,
    balanced, call, if_else, not,
};
use crate::diagnostic::{Result, quoted};
use crate::dialect::rewrites::shared::{is_boolean, refusal, tested_for_failure};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{Literal, Variable};

/// Rewrites the expressions of one pattern, and gathers warnings of what may still go differently.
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
        Self {
            unbound: unbound.into(),
            bindable: bindable(pattern),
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
            Expression::And(left, right) | Expression::Or(left, right) => {
                let join = if matches!(expression, Expression::And(..)) == wanted {
                    and
                } else {
                    or
                };
                join(self.holds(left, wanted)?, self.holds(right, wanted)?)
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
            Expression::Equal(left, right) | Expression::SameTerm(left, right) => {
                let left = self.evaluate(left)?;
                let right = self.evaluate(right)?;
                return Ok(Some(equality(expression, left, right)));
            }
            Expression::Less(left, right)
            | Expression::LessOrEqual(left, right)
            | Expression::Greater(left, right)
            | Expression::GreaterOrEqual(left, right) => {
                let left = self.evaluate(left)?;
                let right = self.evaluate(right)?;
                return Ok(Some(order(expression, left, right)));
            }
            Expression::FunctionCall(F::IsNumeric, arguments) => {
                let operands = self.operands(arguments.iter(), &[Type::Any])?;
                return Ok(Some(Value::of(operands, Type::Boolean, |operands| {
                    Type::Number.test(&operands[0])
                })));
            }
            // On a bare variable that is the subject of a pattern in an `EXISTS`, Virtuoso may take this for false.
            Expression::FunctionCall(F::IsIri, arguments)
                if let [Expression::Variable(_)] = arguments[..] =>
            {
                let operands = self.operands(arguments.iter(), &[Type::Any])?;
                return Ok(Some(Value::of(operands, Type::Boolean, |operands| {
                    call(F::IsIri, [Expression::Coalesce(operands)])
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
        let mut values = Vec::new();
        for (position, operand) in operands.enumerate() {
            let wanted = types[position.min(types.len() - 1)];
            values.push(self.evaluate(operand)?.require(wanted));
        }
        Ok(values)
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
                self.branch(condition, then, otherwise)?
            }
            Expression::Coalesce(choices) => self.coalesce(choices)?,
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
                let operands = self.operands(arguments.iter(), types)?;
                Value::of(operands, kind, |operands| mended_call(expression, operands))
            }
            _ => self.boolean(expression)?,
        };
        for part in value.conditions.iter().chain([&value.expression]) {
            bounded(part)?;
        }
        Ok(value)
    }

    /// `IF`, which is an error if its condition is one.
    fn branch(
        &mut self,
        condition: &Expression,
        then: &Expression,
        otherwise: &Expression,
    ) -> Result<Value> {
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
        Ok(value)
    }

    fn coalesce(&mut self, choices: &[Expression]) -> Result<Value> {
        let mut rest = self.error();
        for expression in choices.iter().rev() {
            let mut first = self.evaluate(expression)?;
            let succeeds = first.succeeds();
            first.conditions.clear();
            rest = choice(succeeds, first, rest);
        }
        Ok(rest)
    }

    /// The value of a test, for which Virtuoso would give 1 or 0.
    fn boolean(&mut self, test: &Expression) -> Result<Value> {
        let when = self.holds(test, true)?;
        let unless = self.holds(test, false)?;
        Ok(Value {
            expression: if_else(
                when.clone(),
                Literal::from(true).into(),
                Literal::from(false).into(),
            ),
            kind: Type::Boolean,
            conditions: vec![or(when, unless)],
        })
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
        } else if let [left, right] = operands.as_mut_slice() {
            keep_apart(&left.expression, &mut right.expression);
        }
        Ok(Value::of(operands, Type::Number, |operands| {
            rebuilt(expression, operands)
        }))
    }
}

/// On decimals, Virtuoso gives no value if both operands are one expression, even by way of two variables.
fn keep_apart(left: &Expression, right: &mut Expression) {
    if matches!(left, Expression::Literal(_)) || matches!(right, Expression::Literal(_)) {
        return;
    }
    loop {
        *right = Expression::Subtract(right.clone().into(), Box::new(Literal::from(0).into()));
        if left != right {
            return;
        }
    }
}

/// The variables that something binds.
fn bindable(pattern: &GraphPattern) -> Variables {
    let mut bindable = Variables::new();
    for part in pattern.parts() {
        match part {
            GraphPattern::Extend { variable, .. } => bindable.extend([variable.clone()]),
            GraphPattern::Group { aggregates, .. } => {
                bindable.extend(aggregates.iter().map(|(variable, _)| variable.clone()));
            }
            GraphPattern::Graph { .. } => {
                bindable.extend(part.certain_variables().into_iter().cloned());
            }
            _ if part.children().patterns.is_empty() => {
                bindable.extend(part.mentions().into_iter().cloned());
            }
            _ => (),
        }
    }
    bindable
}

/// A call on other arguments. To Virtuoso, a text with a language has no datatype.
fn mended_call(original: &Expression, arguments: Vec<Expression>) -> Expression {
    match original {
        Expression::FunctionCall(Function::Lang, _) => language(&arguments[0]),
        Expression::FunctionCall(Function::Datatype, _) => {
            let lang_string = rdf::LANG_STRING.into_owned().into();
            if_else(
                has_language(&arguments[0]),
                lang_string,
                rebuilt(original, arguments),
            )
        }
        _ => rebuilt(original, arguments),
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

fn as_boolean(literal: &Literal) -> Option<bool> {
    [true, false]
        .into_iter()
        .find(|&value| *literal == Literal::from(value))
}

fn has_only_filters(pattern: &GraphPattern) -> bool {
    pattern
        .parts()
        .all(|part| part.is_unit() || matches!(part, GraphPattern::Filter { .. }))
}
