//! SRL, the W3C's rule language: its syntax tree, its two notations, and its translation to algebra.

mod losses;
mod query;
pub mod rdf;
mod scope;
pub mod text;
mod translate;
mod tree;
mod write;

pub use query::group_pattern;
pub use rdf::write_rdf;
pub use scope::resolve_scopes;
pub use text::{lay_out, read, read_goal, read_triple};
pub use translate::{atoms_of_elements, translate_srl};
pub use tree::{Contents, Element, ElementKind, SrlBody, SrlRule};
pub use write::write_srl;
