//! A dictionary-encoded RDF graph, and the reading and writing of data files.

mod dataset;
mod dictionary;
mod graph;
mod hazards;
mod index;
mod lines;
mod lists;
mod read;
mod relation;
mod sink;
mod sniff;
mod table;
mod tracker;
mod write;

pub use dataset::Dataset;
pub use dictionary::{Dictionary, Id, Kind};
pub use graph::{Graph, Triples};
pub use read::DataParser;
pub use relation::{Epoch, Matches, Relation, Side};
pub use table::LOOKAHEAD;
pub use write::write_triples;
