//! The [normal form](super::comparison) of a test, compiled.

use super::comparison::{Alternatives, Reading, Summand};
use crate::algebra::{Expression, ExpressionExt};
use crate::diagnostic::Result;
use crate::value::{Demand, Formula, Functions, Input};
use oxigraph::model::Variable;
use oxiri::Iri;
use std::sync::Arc;

/// What a test demands of the values that it compares.
pub struct Bounds {
    /// Each conjunct has a bound for each of its readings.
    pub alternatives: Alternatives<Vec<Bound>>,
    /// Whether an assignment makes a difference that is compared, and so loses a solution if that is an error.
    pub is_assigned: bool,
}

/// A demand on one value, given the sum of some others.
pub struct Bound {
    pub value: Term,
    pub demand: Demand,
    pub reference: Vec<Summand<Term>>,
}

/// A part of a test.
pub struct Term {
    pub formula: Formula,
    pub shape: Arc<Shape>,
    /// The positions of its inputs among those of the test.
    pub positions: Vec<usize>,
}

/// An expression with its variables numbered. Two of one shape compute the same, in whichever rule they stand.
#[derive(Eq, Hash, PartialEq)]
pub struct Shape {
    expression: Expression,
    base: Option<Iri<String>>,
}

/// Compiles the parts of one test.
pub struct BoundCompiler<'c> {
    /// Those of the test.
    pub inputs: &'c [Input<'c>],
    pub base: Option<&'c Iri<String>>,
    pub functions: &'c Functions,
}

impl BoundCompiler<'_> {
    pub fn alternatives(
        &self,
        alternatives: &Alternatives<Vec<Reading<'_>>>,
    ) -> Result<Alternatives<Vec<Bound>>> {
        let mut compiled = Vec::new();
        for alternative in alternatives {
            let conjuncts = alternative
                .iter()
                .map(|readings| readings.iter().map(|reading| self.bound(reading)).collect());
            compiled.push(conjuncts.collect::<Result<_>>()?);
        }
        Ok(compiled)
    }

    fn bound(&self, reading: &Reading<'_>) -> Result<Bound> {
        let mut reference = Vec::new();
        for &Summand { term, is_negative } in &reading.reference {
            let term = self.term(term)?;
            reference.push(Summand { term, is_negative });
        }
        Ok(Bound {
            value: self.term(reading.value)?,
            demand: reading.demand,
            reference,
        })
    }

    fn term(&self, source: &Expression) -> Result<Term> {
        let (formula, inputs) = Formula::compile(source, self.base, self.functions)?;
        let mut expression = source.clone();
        expression.rewrite(&mut |part| {
            if let Expression::Variable(variable) | Expression::Bound(variable) = part
                && let Some(number) = position(&inputs, Input::Variable(variable))
            {
                *variable = Variable::new_unchecked(number.to_string());
            }
        });
        let base = self.base.cloned();
        Ok(Term {
            formula,
            shape: Arc::new(Shape { expression, base }),
            positions: inputs
                .iter()
                .filter_map(|&input| position(self.inputs, input))
                .collect(),
        })
    }
}

fn position(inputs: &[Input<'_>], input: Input<'_>) -> Option<usize> {
    inputs.iter().position(|&other| other == input)
}
