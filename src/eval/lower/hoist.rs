//! Takes the parts that read one variable out of a test that reads several.
//!
//! Where the test runs on many pairs, each part can then be computed once for each of its values.

use super::goal::{Computation, Hoisted, Operand, Slot};
use super::lowering::Lowering;
use crate::algebra::{Expression, ExpressionExt, Function};
use crate::diagnostic::Result;
use crate::value::Input;
use oxigraph::model::Variable;

impl Lowering<'_, '_> {
    /// The variables of the test are named by [`variable_of`]. `None` if it has no such part.
    pub fn hoisted(&mut self, mut test: Expression) -> Result<Option<Hoisted>> {
        // A guard may keep a function of the user's from values on which it would fail.
        let has_custom_function = test.calls().any(|function| {
            matches!(function, Function::Custom(name) if self.functions.get(name).is_some())
        });
        if has_custom_function || reads_one_variable(&test) {
            return Ok(None);
        }
        let mut parts = Vec::new();
        let mut pending = vec![&mut test];
        while let Some(part) = pending.pop() {
            if reads_one_variable(part) && part.calls().next().is_some() {
                let slot = self.slot();
                parts.push((self.compile_internal(part)?, slot));
                *part = variable_of(slot).into();
            } else {
                pending.extend(part.operands_mut());
            }
        }
        if parts.is_empty() {
            return Ok(None);
        }
        let rest = self.compile_internal(&test)?;
        Ok(Some(Hoisted { parts, rest }))
    }

    /// Compiles an expression of our own, whose variables are named by [`variable_of`].
    pub fn compile_internal(&self, expression: &Expression) -> Result<Computation> {
        let (formula, inputs) = self.formula(expression)?;
        let slot = |input| match input {
            Input::Variable(variable) => variable.as_str().parse().ok(),
            _ => None,
        };
        Ok(Computation {
            formula,
            source: self.source(expression, &inputs),
            inputs: inputs
                .into_iter()
                .filter_map(slot)
                .map(Operand::Slot)
                .collect(),
            shortcut: None,
            is_deep: false,
            is_volatile: expression.is_volatile(),
            bounds: None,
            hoisted: None,
        })
    }
}

pub fn variable_of(slot: Slot) -> Variable {
    Variable::new_unchecked(slot.to_string())
}

pub fn reads_one_variable(expression: &Expression) -> bool {
    let mut variables = expression.variables();
    variables
        .next()
        .is_some_and(|first| variables.all(|other| other == first))
}
