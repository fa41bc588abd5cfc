//! SRL, the W3C's rule language: its syntax tree, its two notations, and its translation to algebra.

mod losses;
pub mod rdf;
pub mod scope;
pub mod text;
mod translate;

pub use losses::Inquiry;
pub use rdf::write;
pub use text::{lay_out, read_goal, read_triple};
pub use translate::{check_translatable, translate, translate_with_views};
