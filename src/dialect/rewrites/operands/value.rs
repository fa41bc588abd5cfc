//! A value, with the conditions under which there is one.

use super::parts::{equal, or, truth};
use super::types::Type;
use crate::algebra::{Expression, Function, call, if_else, not};
use oxigraph::model::Literal;

/// An expression that gives the right value wherever its conditions hold.
#[derive(Clone)]
pub struct Value {
    pub expression: Expression,
    pub kind: Type,
    /// Each can be evaluated safely where those before it hold.
    pub conditions: Vec<Expression>,
}

impl Value {
    pub fn new(expression: Expression, kind: Type) -> Self {
        Self {
            expression,
            kind,
            conditions: Vec::new(),
        }
    }

    pub fn require(mut self, kind: Type) -> Self {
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
    pub fn of(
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
    pub fn or(self, otherwise: &Expression) -> Expression {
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
    pub fn is(mut self, wanted: bool) -> Expression {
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

    pub fn succeeds(&self) -> Expression {
        Self {
            expression: truth(true),
            ..self.clone()
        }
        .is(true)
    }
}

/// `IF`, for a condition that cannot fail.
pub fn choice(condition: Expression, then: Value, otherwise: Value) -> Value {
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

/// What SPARQL makes of a value where it needs a condition.
pub fn effective_boolean(mut value: Value) -> Value {
    let found = &value.expression;
    let text = call(Function::Str, [found.clone()]);
    let is_filled = not(equal(text.clone(), Literal::from("").into()));
    let is_not_zero = not(equal(found.clone(), Literal::from(0).into()));
    let expression = match value.kind {
        Type::Boolean => equal(text, Literal::from("true").into()),
        Type::Number => is_not_zero,
        Type::String => is_filled,
        _ => {
            let is_numeric = call(Function::IsNumeric, [found.clone()]);
            let has_truth = or(is_numeric.clone(), Type::String.test(found));
            value.conditions.push(has_truth);
            if_else(is_numeric, is_not_zero, is_filled)
        }
    };
    Value {
        expression,
        kind: Type::Boolean,
        conditions: value.conditions,
    }
}
