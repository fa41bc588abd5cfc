//! The third stage of evaluation: batches of ids flow through the stages of a pipeline. It decides nothing.

mod barrier;
mod batch;
mod box_tree;
mod candidates;
mod compute;
mod context;
mod cursor;
mod group;
mod head;
mod keys;
mod named;
mod probes;
mod repeats;
mod rows;
mod scan;
mod seek;
mod seek_table;
mod select;
mod sorted;
mod tables;
mod terms;
mod totals;
mod value_index;
mod walk;

pub use batch::Batch;
pub use context::{Context, Machine, Scratch};
pub use cursor::{Cursor, prepare_seeks};
pub use head::Head;
pub use keys::Keys;
