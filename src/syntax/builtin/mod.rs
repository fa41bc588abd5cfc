//! The ready-made rule sets.

use super::imports::Input;
use crate::diagnostic::{Code, Diagnostic, quoted};
use crate::text::Source;

pub const SCHEME: &str = "builtin:";

pub fn find(iri: &str) -> Result<Input, Diagnostic> {
    let text = match iri.strip_prefix(SCHEME) {
        Some("rdfs") => include_str!("rdfs.srl"),
        Some("owl2-rl") => include_str!("owl2-rl.srl"),
        _ => {
            let message =
                format!("there is no rule set {}: there are `builtin:rdfs` and `builtin:owl2-rl`", quoted(iri));
            return Err(Diagnostic::new(Code::Import, message));
        }
    };
    Ok(Input { source: Source::new(iri, text), base: None, format: None, path: None })
}
