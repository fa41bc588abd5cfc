//! Reads and writes data files.

mod read;
mod write;

pub use read::{DataParser, add_graph};
pub use write::{write_results, write_triples};
