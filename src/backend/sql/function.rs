//! The functions that statements call, for all that SQL cannot compute exactly as SPARQL does.
//!
//! Each is described by a text, from which another process can make it again. It is pure: even its random values
//! come from a seed among its arguments, so a task that runs twice gives the same.

use super::terms::{decode, parse_term};
use crate::algebra::{AggregateFunction, Expression, GraphPatternExt, write_expression};
use crate::diagnostic::{Error, Result};
use crate::frontend::sparql;
use crate::limits::with_stack;
use crate::text::{Names, Prefixes, Source, TermWriter, canonical};
use crate::value::{Accumulator, Failure, Formula, Functions, Row, Value, order};
use hashbrown::HashSet;
use oxiri::Iri;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;

/// What a test gives if it holds. Otherwise it gives the empty text.
pub const HOLDS: &str = "true";

/// A function from a text to a text, which a [`SqlEngine`](super::SqlEngine) must offer to statements.
#[derive(Clone)]
pub struct SqlFunction {
    definition: Definition,
    formula: Option<Formula>,
}

/// An argument has its terms between tabs. The empty text stands for an unbound variable, and for an error.
#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Definition {
    /// It takes the inputs of the expression and then, if that is volatile, a seed.
    Test(WrittenExpression),
    /// Likewise.
    Value(WrittenExpression),
    /// It takes the values of a group, one on each line.
    Aggregate(Aggregation),
    /// It takes solutions, one on each line, and gives some of them in the same way.
    Slice(Slice),
    /// It gives the canonical spelling of a term.
    Canonical,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct WrittenExpression {
    sparql: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    base: Option<String>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Aggregation {
    Sum,
    Avg,
    Min,
    Max,
    GroupConcat(Option<String>),
}

/// `ORDER BY` with `OFFSET` or `LIMIT`. A solution has its keys, and then its results.
#[derive(Clone, Deserialize, Serialize)]
pub struct Slice {
    /// One for each key.
    pub descending: Vec<bool>,
    pub is_distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl SqlFunction {
    pub(super) fn new(definition: Definition) -> Result<Self> {
        let formula = match &definition {
            Definition::Test(expression) | Definition::Value(expression) => {
                Some(with_stack(|| expression.compile())?)
            }
            Definition::Aggregate(_) | Definition::Slice(_) | Definition::Canonical => None,
        };
        Ok(Self {
            definition,
            formula,
        })
    }

    /// Makes the function again from its [`description`](Self::description), with the same version of this library.
    pub fn from_description(description: &str) -> Result<Self> {
        let definition = serde_json::from_str(description)
            .map_err(|cause| Error::usage(format!("this describes no function: {cause}")))?;
        Self::new(definition)
    }

    /// A text on one line that can be sent to the processes which run the function.
    pub fn description(&self) -> String {
        self.definition.description()
    }

    /// The result for each of a batch of arguments. It fails only at a limit.
    pub fn call<'a>(&self, arguments: impl IntoIterator<Item = &'a str>) -> Result<Vec<String>> {
        let results = arguments.into_iter().map(|argument| self.result(argument));
        with_stack(|| results.collect())
    }

    fn result(&self, argument: &str) -> Result<String> {
        let outcome = match (&self.definition, &self.formula) {
            (Definition::Test(_), Some(formula)) => {
                let holds = formula.truth(&Arguments::new(argument));
                holds.map(|holds| if holds { HOLDS } else { "" }.to_owned())
            }
            (Definition::Value(_), Some(formula)) => {
                formula.value(&Arguments::new(argument)).and_then(encode)
            }
            (Definition::Aggregate(aggregation), _) => aggregation.of(argument).and_then(encode),
            (Definition::Slice(slice), _) => Ok(slice.of(argument)),
            (Definition::Canonical, _) => {
                let term = parse_term(argument).ok_or(Failure::Error);
                term.map(|term| canonical::term(&term))
            }
            (Definition::Test(_) | Definition::Value(_), None) => {
                return Err(Error::internal("an expression was not compiled"));
            }
        };
        Ok(Failure::recover(outcome)?.unwrap_or_default())
    }
}

impl fmt::Debug for SqlFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SqlFunction")
            .field(&self.description())
            .finish()
    }
}

pub fn encode(value: Value<'_>) -> Result<String, Failure> {
    Ok(canonical::term(&value.into_term()?))
}

impl Definition {
    pub fn description(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}

impl WrittenExpression {
    /// The expression must have no `EXISTS`.
    pub fn new(expression: &Expression, base: Option<&Iri<String>>) -> Self {
        Self {
            sparql: write_expression(&TermWriter::new(&Prefixes::new()), expression),
            base: base.map(|base| base.as_str().to_owned()),
        }
    }

    /// Its inputs are those of the expression that was written, in the same order.
    fn compile(&self) -> Result<Formula> {
        let source = Source::new("a function", format!("ASK {{ FILTER({}) }}", self.sparql));
        let (operation, _) =
            sparql::parse_one(&source, Names::default(), sparql::Surroundings::default())?;
        let no_expression = || Error::usage("this describes no expression");
        let sparql::Form::Query(mut query, _) = operation.form else {
            return Err(no_expression());
        };
        let mut parts = sparql::pattern_of(&mut query).parts();
        let expression = parts
            .find_map(|part| part.children().expressions.first().copied())
            .ok_or_else(no_expression)?;
        let base = self.base.clone().map(Iri::parse_unchecked);
        Ok(Formula::compile(expression, base.as_ref(), &Functions::default())?.0)
    }
}

impl Aggregation {
    pub fn function(&self) -> AggregateFunction {
        match self {
            Self::Sum => AggregateFunction::Sum,
            Self::Avg => AggregateFunction::Avg,
            Self::Min => AggregateFunction::Min,
            Self::Max => AggregateFunction::Max,
            Self::GroupConcat(separator) => AggregateFunction::GroupConcat {
                separator: separator.clone(),
            },
        }
    }

    fn of(&self, lines: &str) -> Result<Value<'static>, Failure> {
        let function = self.function();
        let mut accumulator = Accumulator::default();
        for value in sorted(lines) {
            accumulator.add(&function, decode(value));
        }
        accumulator.finish(&function)
    }
}

/// The engine hands lines over in any order, on which a concatenation or a sum of doubles would depend.
fn sorted(lines: &str) -> Vec<&str> {
    let mut lines = Vec::from_iter(lines.split('\n'));
    lines.sort_unstable();
    lines
}

impl Slice {
    fn of(&self, lines: &str) -> String {
        let keys = self.descending.len();
        let mut solutions = Vec::new();
        for line in sorted(lines) {
            let mut fields = line.splitn(keys + 1, '\t');
            let values = Vec::from_iter(fields.by_ref().take(keys).map(decode));
            solutions.push((values, fields.next(), line));
        }
        solutions.sort_by(|(left, ..), (right, ..)| self.compare(left, right));
        let mut seen = HashSet::new();
        let kept = solutions
            .into_iter()
            .filter(|(_, results, _)| !self.is_distinct || seen.insert(*results))
            .skip(self.offset)
            .take(self.limit.unwrap_or(usize::MAX));
        Vec::from_iter(kept.map(|(.., line)| line)).join("\n")
    }

    fn compare(&self, left: &[Option<Value<'_>>], right: &[Option<Value<'_>>]) -> Ordering {
        for ((left, right), &is_descending) in left.iter().zip(right).zip(&self.descending) {
            let ordering = match (left, right) {
                (Some(left), Some(right)) => order(left, right),
                _ => left.is_some().cmp(&right.is_some()),
            };
            if ordering.is_ne() {
                return if is_descending {
                    ordering.reverse()
                } else {
                    ordering
                };
            }
        }
        Ordering::Equal
    }
}

/// The inputs of an expression for one solution.
struct Arguments<'t> {
    /// The last is the seed, if the expression needs one.
    terms: Vec<&'t str>,
    /// How many random values have been drawn.
    draws: Cell<u64>,
}

impl<'t> Arguments<'t> {
    fn new(argument: &'t str) -> Self {
        Self {
            terms: argument.split('\t').collect(),
            draws: Cell::new(0),
        }
    }
}

impl<'a, 't: 'a> Row<'a> for Arguments<'t> {
    fn get(&self, input: usize) -> Option<Value<'a>> {
        decode(self.terms.get(input)?)
    }

    fn new_label(&self) -> String {
        format!("b{:032x}", self.random_bits())
    }

    fn random_bits(&self) -> u128 {
        let draw = self.draws.replace(self.draws.get() + 1);
        let seed = self.terms.last().copied().unwrap_or_default();
        let digest = Sha256::digest(format!("{seed} {draw}"));
        digest
            .iter()
            .fold(0, |bits, &byte| bits << u8::BITS | u128::from(byte))
    }
}
