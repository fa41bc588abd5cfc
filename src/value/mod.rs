//! Typed values, and the operators and functions of SPARQL 1.2 and XPath on them.
//!
//! Oxigraph's evaluator gives wrong values for ordinary input, and cannot see a term as it was
//! written. So both local backends compute here.

mod aggregate;
mod arithmetic;
mod calendar;
mod cast;
mod columns;
#[cfg(feature = "endpoint")]
mod comparable;
mod compare;
mod decimal;
mod duration;
mod expression;
mod failure;
mod functions;
mod lexical;
mod library;
mod lint;
mod members;
mod number;
mod position;
mod regex;
mod seeds;
mod strings;
mod term;
#[cfg(test)]
mod tests;
mod typed;

pub use aggregate::Accumulator;
pub use cast::{casts, is_cast};
pub use columns::{Columns, NO_INTEGER};
#[cfg(feature = "endpoint")]
pub use comparable::comparable;
pub use compare::{order, spelling};
#[cfg(feature = "shex")]
pub use decimal::Decimal;
pub use expression::{Formula, Input, Row};
pub use failure::{Failure, Limit};
pub use functions::Functions;
pub use lexical::lexical_pattern;
pub use library::{is_known_call, is_known_function};
pub use lint::certain_failure;
#[cfg(feature = "shex")]
pub use number::Number;
pub use position::{Anchor, Axis, Demand, Family, Gap, Position, Precision, Sum, hash};
pub use regex::Pattern;
pub use seeds::Seeds;
pub use term::Value;
#[cfg(feature = "shex")]
pub use typed::Typed;
pub use typed::{INTEGERS, Written, XSD, is_numeric_datatype};
