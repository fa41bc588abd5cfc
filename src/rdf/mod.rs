//! Reads and writes data files.

mod imports;
mod patch;
mod read;
mod write;

pub use imports::missing_imports;
pub use patch::PatchReader;
pub use read::{DataParser, add_graph, is_canonical};
pub use write::{write_patch, write_results, write_triples};
