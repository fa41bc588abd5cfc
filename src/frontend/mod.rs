//! A folder for each language, and what they share: imports, the built-in sets, and the way to the one rule form.

mod builtin;
mod calls;
mod imports;
mod input;
mod nodes;
mod parsed;
mod parser;
mod rule_set;
mod shacl;
pub mod sparql;
mod srl;
mod translation;

pub use parsed::{ParsedBody, ParsedRule};
pub use parser::RuleParser;
pub use rule_set::{Language, RuleSet};
pub use sparql::{Kind, Token, tokens};
pub use srl::{
    Element, ElementKind, SrlBody, SrlRule, read_goal, read_triple, write_rdf, write_srl,
};
pub use translation::Translation;
