//! Arithmetic and comparisons on whole columns of machine integers.
//!
//! A row with any other value, or with a result that does not fit, is left to the general evaluation.

use super::expression::{Formula, Node};
use super::number::{Number, Operator};
use crate::algebra::Function;
use std::borrow::Cow;

/// Stands for all that is no small integer.
pub const NO_INTEGER: i64 = i64::MIN;

/// The integers of each input, by row.
pub struct Columns {
    pub inputs: Vec<Vec<i64>>,
    pub rows: usize,
}

impl Formula {
    /// Whether integers can settle it as a test. A trial without rows shows that.
    pub fn is_test_on_integers(&self, inputs: usize) -> bool {
        let columns = Columns {
            inputs: vec![Vec::new(); inputs],
            rows: 0,
        };
        self.truths(&columns).is_some()
    }

    /// For each row, the effective boolean value, if integers settle it. `None` if they never can.
    pub fn truths(&self, columns: &Columns) -> Option<Vec<Option<bool>>> {
        columns.truths(&self.0)
    }

    /// For each row, the value or [`NO_INTEGER`]. `None` if that is so for any row.
    pub fn integers(&self, columns: &Columns) -> Option<Vec<i64>> {
        columns.integers(&self.0).map(Cow::into_owned)
    }
}

impl Columns {
    fn integers(&self, node: &Node) -> Option<Cow<'_, [i64]>> {
        Some(Cow::Owned(match node {
            Node::Input(input) => return Some(Cow::Borrowed(&self.inputs[*input])),
            Node::Constant(value) => match value.number().ok()? {
                Number::Integer(integer) => vec![integer.to_i128()?.try_into().ok()?; self.rows],
                _ => return None,
            },
            Node::Arithmetic(sides, operator) => {
                let apply = match operator {
                    Operator::Add => i64::checked_add,
                    Operator::Subtract => i64::checked_sub,
                    Operator::Multiply => i64::checked_mul,
                    Operator::Divide => return None,
                };
                let results = self.pairs(sides, apply)?;
                results
                    .into_iter()
                    .map(|result| result.unwrap_or(NO_INTEGER))
                    .collect()
            }
            // Both of these leave `NO_INTEGER` as it is.
            Node::Sign(inner, true) => self.each(inner, i64::wrapping_neg)?,
            Node::Call(Function::Abs, arguments) => {
                self.each(arguments.first()?, i64::wrapping_abs)?
            }
            _ => return None,
        }))
    }

    fn truths(&self, node: &Node) -> Option<Vec<Option<bool>>> {
        match node {
            Node::Compare(sides, holds) => self.pairs(sides, |a, b| Some(holds(a.cmp(&b)))),
            Node::Equal(sides) => self.pairs(sides, |a, b| Some(a == b)),
            Node::Not(inner) => {
                let truths = self.truths(inner)?.into_iter();
                Some(truths.map(|truth| Some(!truth?)).collect())
            }
            Node::Logical(sides, settling) => {
                let pairs = self
                    .truths(&sides[0])?
                    .into_iter()
                    .zip(self.truths(&sides[1])?);
                let combine = |(left, right): (Option<bool>, Option<bool>)| {
                    if left? == *settling { left } else { right }
                };
                Some(pairs.map(combine).collect())
            }
            _ => None,
        }
    }

    fn each(&self, node: &Node, apply: fn(i64) -> i64) -> Option<Vec<i64>> {
        Some(self.integers(node)?.iter().copied().map(apply).collect())
    }

    fn pairs<T>(
        &self,
        sides: &[Node; 2],
        apply: impl Fn(i64, i64) -> Option<T>,
    ) -> Option<Vec<Option<T>>> {
        let left = self.integers(&sides[0])?;
        let right = self.integers(&sides[1])?;
        let result =
            |(&a, &b): (&i64, &i64)| apply(a, b).filter(|_| a != NO_INTEGER && b != NO_INTEGER);
        Some(left.iter().zip(right.iter()).map(result).collect())
    }
}
