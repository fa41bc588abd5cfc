//! Reads and writes data files.

mod read;
mod write;

pub use read::DataParser;
pub use write::{write_results, write_triples};
