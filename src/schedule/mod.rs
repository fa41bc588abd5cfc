//! A run as plain data: what runs, in which order, and by which strategy.
//!
//! The engine and the exporter read the same schedule, so what is printed is what runs.

mod layers;
mod step;
mod without_data;

pub use layers::{Afresh, Layer, depends_on_order, layers};
pub use step::{Schedule, Step, Task};
pub use without_data::assumption;
