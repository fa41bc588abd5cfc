//! The ready-made rule sets.

use super::srl::{Contents, text};
use crate::diagnostic::{Code, Diagnostic, Report, quoted};
use crate::rule::{BuiltIn, Document};
use crate::text::Source;
use oxiri::Iri;

pub const SCHEME: &str = "builtin:";

const RDFS: &str = "builtin:rdfs";
const OWL_2_RL: &str = "builtin:owl2-rl";

pub fn find(iri: &str) -> Result<BuiltIn, Diagnostic> {
    match iri {
        RDFS => Ok(BuiltIn::Rdfs),
        OWL_2_RL => Ok(BuiltIn::Owl2Rl),
        _ => {
            let message = format!(
                "there is no rule set {}: there are `{RDFS}` and `{OWL_2_RL}`",
                quoted(iri)
            );
            Err(Diagnostic::new(Code::Import, message))
        }
    }
}

pub fn read(set: BuiltIn, base: Option<Iri<String>>, report: &mut Report) -> Contents {
    let source = match set {
        BuiltIn::Rdfs => Source::new(RDFS, include_str!("rdfs.srl")),
        BuiltIn::Owl2Rl => Source::new(OWL_2_RL, include_str!("owl2-rl.srl")),
    };
    // The current draft has no way to make a name in a cycle, which OWL 2 RL needs.
    let strict = false;
    text::read(&Document::of_built_in(source, set), base, strict, report)
}
