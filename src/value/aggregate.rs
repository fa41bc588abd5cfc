//! The set functions of SPARQL.

use super::failure::{Evaluated, Failure, OrError};
use super::number::Operator;
use super::term::Value;
use super::typed::Typed;
use super::{arithmetic, compare, strings};
use crate::algebra::AggregateFunction;
use std::cmp::Ordering;

/// One aggregate over the values of one group so far. `DISTINCT` is the caller's job.
#[derive(Clone)]
pub struct Accumulator {
    count: i64,
    /// `None` before the first value.
    state: Evaluated<Option<Value<'static>>>,
}

impl Default for Accumulator {
    fn default() -> Self {
        Self {
            count: 0,
            state: Ok(None),
        }
    }
}

impl Accumulator {
    /// `None` stands for an error or an unbound variable.
    pub fn add(&mut self, function: &AggregateFunction, value: Option<Value<'_>>) {
        use AggregateFunction::{Count, Max, Sample};
        match (value, &mut self.state) {
            // An error sorts before all values, so it is never the greatest.
            (None, _) if matches!(function, Count | Sample | Max) => (),
            (_, Err(_)) => (),
            (None, _) => self.state = Err(Failure::Error),
            (Some(value), Ok(state)) => {
                self.count += 1;
                self.state = combine(function, state.take(), value);
            }
        }
    }

    /// Takes in the values of another. That is not for `GROUP_CONCAT`, which has nothing to gain from it.
    pub fn merge(&mut self, function: &AggregateFunction, other: &Self) {
        self.count += other.count;
        match (&mut self.state, &other.state) {
            (Err(_), _) | (_, Ok(None)) => (),
            (_, Err(failure)) => self.state = Err(*failure),
            (Ok(state), Ok(Some(value))) => {
                self.state = combine(function, state.take(), value.borrowed());
            }
        }
    }

    /// Takes in one value so many times, by doubling.
    pub fn add_repeated(
        &mut self,
        function: &AggregateFunction,
        value: Option<Value<'_>>,
        mut times: usize,
    ) {
        if times == 1 {
            return self.add(function, value);
        }
        let mut doubled = Self::default();
        doubled.add(function, value);
        while times > 0 {
            if times % 2 == 1 {
                self.merge(function, &doubled);
            }
            doubled.merge(function, &doubled.clone());
            times /= 2;
        }
    }

    /// The values so far, without the errors.
    pub fn count(&self) -> i64 {
        self.count
    }

    pub fn finish(self, function: &AggregateFunction) -> Evaluated<Value<'static>> {
        match (function, self.state?) {
            (AggregateFunction::Count, _) => Ok(self.count.into()),
            (AggregateFunction::Sum | AggregateFunction::Avg, None) => Ok(0.into()),
            (AggregateFunction::Avg, Some(sum)) => arithmetic::apply(
                sum.typed()?,
                Operator::Divide,
                &Typed::Number(self.count.into()),
            )
            .map(Value::Computed),
            (AggregateFunction::GroupConcat { .. }, None) => Ok(Value::string("")),
            (_, state) => state.or_error(),
        }
    }
}

fn combine(
    function: &AggregateFunction,
    state: Option<Value<'static>>,
    value: Value<'_>,
) -> Evaluated<Option<Value<'static>>> {
    Ok(Some(match (function, state) {
        (AggregateFunction::Count, _) => return Ok(None),
        (AggregateFunction::Sample, state) => state.unwrap_or_else(|| value.into_owned()),
        (AggregateFunction::Min, best) => extreme(Ordering::Less, best, value),
        (AggregateFunction::Max, best) => extreme(Ordering::Greater, best, value),
        (AggregateFunction::Sum | AggregateFunction::Avg, sum) => {
            let term = arithmetic::signed(value.typed()?, false)?;
            Value::Computed(match sum {
                Some(sum) => arithmetic::apply(sum.typed()?, Operator::Add, &term)?,
                None => term,
            })
        }
        (AggregateFunction::GroupConcat { .. }, None) => {
            Value::string(value.into_text()?.into_owned())
        }
        (AggregateFunction::GroupConcat { separator }, Some(so_far)) => {
            let mut text = so_far.into_text()?.into_owned();
            strings::append(&mut text, separator.as_deref().unwrap_or(" "))?;
            strings::append(&mut text, &value.into_text()?)?;
            Value::string(text)
        }
        (AggregateFunction::Custom(_), _) => return Err(Failure::Error),
    }))
}

/// The new value if it compares to the best so far as `wanted`, and otherwise that best one.
fn extreme(wanted: Ordering, best: Option<Value<'static>>, value: Value<'_>) -> Value<'static> {
    let Some(best) = best else {
        return value.into_owned();
    };
    // Of two spellings of one value, the same one wins in any order.
    let ordering = compare::order(&value, &best).then_with(|| compare::spelling(&value, &best));
    if ordering == wanted {
        value.into_owned()
    } else {
        best
    }
}
