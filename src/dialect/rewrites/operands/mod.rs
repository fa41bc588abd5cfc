//! Expressions that cannot fail.
//!
//! Where SPARQL has an expression error, Virtuoso either fails the whole request or makes up a value.
//! So each operator gets explicit tests of its operands, and is evaluated only where they pass.

mod comparisons;
mod functions;
mod parts;
mod rewriter;
mod types;
mod value;

pub use functions::{argument_types, is_sure};
pub use parts::{and, bounded, equal, has_datatype, require_small_when_inlined, truth};
pub use rewriter::Rewriter;
pub use types::Type;
