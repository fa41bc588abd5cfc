//! What can be done with a [`RuleSet`] beyond its front end: checking it, and writing it as SRL.

use super::checker::Checker;
use super::program::Program;
use crate::convert::migrate_to_srl;
use crate::diagnostic::{Code, Result};
use crate::frontend::{Language, RuleSet, write_rdf, write_srl};
use crate::limits::with_stack;
use oxigraph::io::RdfFormat;

impl RuleSet {
    /// Checks the rules with the default [`Checker`].
    pub fn check(self) -> Result<Program> {
        Checker::new().check(self)
    }

    /// The rules as one SRL text, with their imports in place and their shorthands spelled out.
    ///
    /// SHACL and SPARQL rules are [migrated](Self::migrate), and a comment names each that is left out.
    pub fn to_srl(&self) -> String {
        let set = self.migrate();
        let left_out = set
            .warnings
            .iter()
            .filter(|warning| warning.code() == Code::NotMigrated.id());
        let comments: String = left_out
            .map(|warning| format!("# {}\n", warning.message()))
            .collect();
        comments + &with_stack(|| write_srl(&set))
    }

    /// The rules as RDF, in the vocabulary of 2026 and the terms of `docs/rdf-syntax.md`.
    ///
    /// SHACL and SPARQL rules are [migrated](Self::migrate) first.
    pub fn to_rdf(&self, format: RdfFormat) -> Result<String> {
        with_stack(|| write_rdf(&self.migrate(), format))
    }

    /// The rules that keep their meaning in SRL. Its [warnings](Self::warnings) name each other one, with the reason.
    #[must_use]
    pub fn migrate(&self) -> Self {
        let is_plain_srl = self
            .rules
            .iter()
            .all(|rule| rule.placement.stage == 0 && rule.body.as_srl().is_some());
        if self.language == Language::Srl && is_plain_srl {
            self.clone()
        } else {
            with_stack(|| migrate_to_srl(self))
        }
    }
}
