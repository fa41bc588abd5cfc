//! SPARQL's algebra: its types, ways to build and walk it, and its printer.
//!
//! The rest of the crate takes these types from here, so that a new spargebra changes little else.

mod construct;
mod expression;
mod operators;
mod pattern;
pub mod print;
mod triples;
mod write;

pub use construct::{Construct, View, parse_now};
pub use expression::{ExpressionExt, balanced};
pub use operators::Operator;
pub use pattern::{
    GraphPatternExt, all, any, any_of, any_triple, call, conjuncts, count_by, exists, if_else, instances_of,
    may_be_empty, not, not_exists, same_term, selected_variables, triple, truth,
};
pub use spargebra::Query;
pub use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression, PropertyPathExpression,
};
pub use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
pub use triples::{FreshVariables, PatternExt, TermExt};
pub use write::{write_aggregate, write_element, write_expression};
