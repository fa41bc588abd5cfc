//! A folder for each language, and what they share: imports, the built-in sets, and the way to the one rule form.

mod builtin;
mod calls;
mod folder;
mod foreign;
mod input;
mod loader;
mod losses;
mod nodes;
mod parsed;
mod parser;
mod rule_set;
mod shacl;
mod shapes_loader;
mod source;
pub mod sparql;
mod srl;
mod stages;
mod syntax;
mod translation;
mod updates;

pub use nodes::SH;
pub use parsed::{ParsedBody, ParsedRule};
pub use parser::RuleParser;
pub use rule_set::{Language, RuleSet};
pub use shacl::{
    Check, Inner, ShapeChecks, any_nodes, constant_triple, copy_in_shapes_graph, listing_triple,
    lists, this,
};
pub use source::RuleSource;
pub use sparql::{Kind, Token, tokens};
pub use srl::{
    Element, ElementKind, SrlBody, SrlRule, read_goal, read_triple, write_rdf, write_srl,
};
pub use translation::Translation;
pub use updates::{Update, UpdateParser, UpdateStep};
