//! SPARQL's algebra: its types, ways to build and walk it, and its printer.
//!
//! The rest of the crate takes these types from here, so that a new spargebra changes little else.

mod build;
mod construct;
mod expression;
mod graphs;
mod library;
mod operators;
mod path;
mod pattern;
pub mod print;
mod stable;
mod triples;
mod update;
mod view;
mod write;

pub use build::{
    all, any, any_of, any_triple, call, count_by, exists, if_else, instances_of, integer,
    internal_variable, not, not_exists, once_each, once_for, same_term, term_expression, triple,
    truth,
};
pub use construct::{Construct, parse_now};
pub use expression::{ExpressionExt, balanced, conjuncts};
pub use graphs::{
    ChosenGraphs, OWN_GRAPHS, QuadPattern, for_each_graph, graphs_read, hide_own_graphs,
    in_named_graph, push_graphs_down,
};
pub use library::{Library, SPLIT_COUNT, SPLIT_PART, standard_form};
pub use operators::{ADJUST, Operator};
pub use path::PathExt;
pub use pattern::{
    Children, GraphPatternExt, Variables, alternatives, may_be_empty, operands, selected_variables,
};
pub use spargebra::Query;
pub use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression,
};
pub use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
pub use stable::{SEED_OF_HEAD, Stable, is_seed_of_head};
pub use triples::{FreshVariables, PatternExt, TermExt};
pub use update::Update;
pub use view::{INPUT_GRAPH, View, read_input_from_graph};
pub use write::{write_aggregate, write_expression};
