//! What SRL and SPARQL have in common: the grammar, and the readers of terms, triples and expressions.

mod blank_nodes;
mod expression;
mod grammar;
mod paths;
mod reader;
mod triples;

pub use blank_nodes::BlankNodes;
pub use expression::{ExpressionReader, unknown_function};
pub use grammar::{Grammar, Pair, Production, parts};
pub use reader::{Place, Step, TextReader};
pub use triples::{PathPattern, Statement};
