//! A normal form for tests, which shows the comparisons by which values can be looked up.
//!
//! It only tells where to look. The test itself still decides, so errors and mixed types keep their meaning.

use crate::algebra::{Expression, ExpressionExt, Function};
use crate::value::{Anchor, Demand, Gap, Value};
use oxigraph::model::TermRef;
use std::ops::Bound::{Excluded, Included, Unbounded};

/// With more alternatives than this, looking each up would cost more than it saves.
pub const MOST_ALTERNATIVES: usize = 8;

/// A test holds only if all conjuncts of one alternative do.
pub type Alternatives<T> = Vec<Vec<T>>;

/// One way to read a comparison: as a demand on one value, given some others.
#[derive(Clone)]
pub struct Reading<'e> {
    pub value: &'e Expression,
    pub demand: Demand,
    /// Only a [`Demand::Sum`] has more than one term, or a negative one.
    pub reference: Vec<Summand<&'e Expression>>,
}

#[derive(Clone, Copy)]
pub struct Summand<T> {
    pub term: T,
    pub is_negative: bool,
}

/// Each conjunct is the list of its readings, which is empty if it compares nothing.
pub fn normal_form(test: &Expression) -> Alternatives<Vec<Reading<'_>>> {
    alternatives(test, false)
}

/// The alternatives for two tests that must both hold. `None` if they are too many.
pub fn both<T: Clone>(left: &Alternatives<T>, right: &Alternatives<T>) -> Option<Alternatives<T>> {
    if left.len() * right.len() > MOST_ALTERNATIVES {
        return None;
    }
    let mut product = Vec::new();
    for first in left {
        for second in right {
            product.push([first.as_slice(), second].concat());
        }
    }
    Some(product)
}

/// De Morgan's laws hold for errors too, so a negation can move inward.
fn alternatives(test: &Expression, is_negated: bool) -> Alternatives<Vec<Reading<'_>>> {
    let found = match (test, is_negated) {
        (Expression::Not(inner), _) => Some(alternatives(inner, !is_negated)),
        (Expression::And(left, right), false) | (Expression::Or(left, right), true) => both(
            &alternatives(left, is_negated),
            &alternatives(right, is_negated),
        ),
        (Expression::Or(left, right), false) | (Expression::And(left, right), true) => {
            let mut either = alternatives(left, is_negated);
            either.extend(alternatives(right, is_negated));
            Some(either)
        }
        (Expression::In(tested, members), false) if members.len() <= MOST_ALTERNATIVES => {
            let equalities = members
                .iter()
                .map(|member| vec![of_order([tested, member], Gap::NONE, false)]);
            Some(equalities.collect())
        }
        _ => Some(vec![vec![readings(test, is_negated)]]),
    };
    found
        .filter(|found| (1..=MOST_ALTERNATIVES).contains(&found.len()))
        .unwrap_or_else(|| vec![vec![Vec::new()]])
}

fn readings(test: &Expression, is_negated: bool) -> Vec<Reading<'_>> {
    const BELOW: Gap = Gap(Unbounded, Excluded(0.0));
    const AT_MOST: Gap = Gap(Unbounded, Included(0.0));
    match (test, is_negated) {
        (Expression::Equal(a, b) | Expression::SameTerm(a, b), false) => {
            of_order([a, b], Gap::NONE, false)
        }
        (Expression::Less(a, b) | Expression::Greater(b, a), false)
        | (Expression::GreaterOrEqual(a, b) | Expression::LessOrEqual(b, a), true) => {
            of_order([a, b], BELOW, is_negated)
        }
        (Expression::LessOrEqual(a, b) | Expression::GreaterOrEqual(b, a), false)
        | (Expression::Greater(a, b) | Expression::Less(b, a), true) => {
            of_order([a, b], AT_MOST, is_negated)
        }
        (Expression::FunctionCall(function, arguments), false)
            if let [text, part] = arguments.as_slice() =>
        {
            of_texts(function, text, part)
        }
        _ => Vec::new(),
    }
}

/// `gap` bounds the first less the second. A negated comparison also holds if a number is NaN.
fn of_order(sides: [&Expression; 2], gap: Gap, admits_nan: bool) -> Vec<Reading<'_>> {
    let [left, right] = sides;
    let mut pairs = vec![(sides, gap)];
    pairs.extend(of_difference(left, gap, right));
    pairs.extend(of_difference(right, gap.reversed(), left));

    let mut readings = Vec::new();
    for ([first, second], gap) in pairs {
        for (value, gap, reference) in [(first, gap, second), (second, gap.reversed(), first)] {
            readings.push(Reading::new(
                value,
                Demand::Near { gap, admits_nan },
                reference,
            ));
        }
    }
    if !admits_nan {
        readings.extend(of_sum(sides, gap));
    }
    readings.retain(|reading| reading.value.variables().next().is_some());
    readings
}

/// `gap` bounds `a - b` or `ABS(a - b)`, less a constant. Gives `a` and `b`, and the bounds on their difference.
fn of_difference<'e>(
    difference: &'e Expression,
    gap: Gap,
    constant: &Expression,
) -> Option<([&'e Expression; 2], Gap)> {
    let Expression::Literal(constant) = constant else {
        return None;
    };
    let width = Gap::width(&Value::from(TermRef::from(constant)))?;
    // A difference is rounded, so no bound on it is strict.
    let [low, high] = [gap.0, gap.1].map(|bound| match bound {
        Unbounded => Unbounded,
        Included(_) | Excluded(_) => Included(width),
    });
    match difference {
        Expression::Subtract(a, b) => Some(([a, b], Gap(low, high))),
        Expression::FunctionCall(Function::Abs, inner)
            if let [Expression::Subtract(a, b)] = inner.as_slice()
                && high != Unbounded =>
        {
            Some(([a, b], Gap(Included(-width), high)))
        }
        _ => None,
    }
}

/// Moves all terms but one to the other side, for each term in turn.
fn of_sum([left, right]: [&Expression; 2], gap: Gap) -> Vec<Reading<'_>> {
    let mut summands = Vec::new();
    add_summands(left, false, &mut summands);
    add_summands(right, true, &mut summands);
    if summands.len() == 2 {
        return Vec::new();
    }
    let mut readings = Vec::new();
    for (position, isolated) in summands.iter().enumerate() {
        let mut reference = summands.clone();
        reference.remove(position);
        for other in &mut reference {
            other.is_negative = other.is_negative == isolated.is_negative;
        }
        let gap = if isolated.is_negative {
            gap.reversed()
        } else {
            gap
        };
        readings.push(Reading {
            value: isolated.term,
            demand: Demand::Sum(gap),
            reference,
        });
    }
    readings
}

fn add_summands<'e>(
    sum: &'e Expression,
    is_negative: bool,
    summands: &mut Vec<Summand<&'e Expression>>,
) {
    match sum {
        Expression::Add(left, right) => {
            add_summands(left, is_negative, summands);
            add_summands(right, is_negative, summands);
        }
        Expression::Subtract(left, right) => {
            add_summands(left, is_negative, summands);
            add_summands(right, !is_negative, summands);
        }
        term => summands.push(Summand { term, is_negative }),
    }
}

fn of_texts<'e>(
    function: &Function,
    text: &'e Expression,
    part: &'e Expression,
) -> Vec<Reading<'e>> {
    let occurs = |anchor| Reading::new(part, Demand::OccursIn(anchor), text);
    match function {
        Function::StrStarts => vec![
            Reading::new(text, Demand::StartsWith, part),
            occurs(Anchor::Start),
        ],
        Function::StrEnds => vec![occurs(Anchor::End)],
        Function::Contains => vec![occurs(Anchor::Anywhere)],
        _ => Vec::new(),
    }
}

impl<'e> Reading<'e> {
    fn new(value: &'e Expression, demand: Demand, reference: &'e Expression) -> Self {
        Self {
            value,
            demand,
            reference: vec![Summand {
                term: reference,
                is_negative: false,
            }],
        }
    }
}
