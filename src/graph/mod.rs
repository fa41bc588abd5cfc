//! Dictionary-encoded RDF graphs and datasets.

mod counts;
mod dataset;
mod dictionary;
mod files;
mod id;
mod index;
mod lists;
mod merged;
mod named;
mod predicate_index;
mod relation;
mod renumbering;
mod shareable;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod texts;
mod transaction;
mod triples;

pub use counts::Counts;
pub use dataset::{Dataset, in_graph, name_of};
pub use dictionary::{Dictionary, MINTED, TextHasher};
pub use id::{DEFAULT_GRAPH, Id, Kind};
pub use index::Side;
pub use merged::Graph;
pub use named::{GRAPH, Key, NamedGraphs, OBJECT, PREDICATE, Quad, SUBJECT};
pub use relation::{Epoch, Matches, Relation};
pub use renumbering::{Renumbering, trim};
pub use table::LOOKAHEAD;
pub use text::{Suffix, split_iri, split_literal};
pub use texts::widen;
pub use transaction::{Change, Transaction};
pub use triples::Triples;
