//! All that a parser has read, before any of it is checked.

use super::parsed::{ParsedBody, ParsedRule};
use super::srl::SrlRule;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::rule::{Placement, Rule, Shapes};
use crate::text::{Names, Prefixes};
use std::path::PathBuf;
use std::sync::Arc;

/// Rules and `DATA` triples, with their imports resolved. A [`RuleParser`](crate::RuleParser) makes one.
#[derive(Clone, Debug, Default)]
pub struct RuleSet {
    pub(crate) rules: Vec<ParsedRule>,
    /// All `DATA` triples, as the head of a rule without a body.
    pub(crate) data: Option<SrlRule>,
    /// The base and prefixes at the end of the first document.
    pub(crate) names: Names,
    pub(crate) language: Language,
    pub(crate) shapes: Vec<Shapes>,
    /// How many of the rules stand for the `DATA` of a later stage.
    pub(crate) later_data: usize,
    pub(crate) strict: bool,
    /// Whether the caller has asked for one pass.
    pub(crate) once: bool,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl RuleSet {
    /// The number of rules. `INVERSE` counts as two, and `DATA` blocks do not count.
    pub fn len(&self) -> usize {
        self.rules.len() - self.later_data
    }

    /// Whether there are no rules.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The language of the first [stage](Self::then): SHACL if it has any such rules, and else that of its first document.
    pub fn language(&self) -> Language {
        self.language
    }

    /// Adds the triples of the rules' own RDF file to the input of each run, as an ontology with SHACL rules needs.
    pub fn rules_as_data(mut self) -> Result<Self> {
        if self.shapes.is_empty() {
            return Err(Error::usage(
                "only rules that are written in RDF can be data",
            ));
        }
        for shapes in &mut self.shapes {
            shapes.is_data = true;
        }
        Ok(self)
    }

    /// Adds a later stage, in any language. It reads all that came before, and feeds nothing back.
    ///
    /// ```
    /// let parser = sparule::RuleParser::new();
    /// let first = parser.parse_str("RULE { ?s ?q ?o } WHERE { ?p <urn:means> ?q . ?s ?p ?o }")?;
    /// let later = parser.parse_str("RULE { ?x a <urn:Silent> } WHERE { ?x a <urn:Person> NOT { ?x <urn:mail> ?m } }")?;
    /// first.then(later).check()?;
    /// # Ok::<_, sparule::Error>(())
    /// ```
    #[must_use]
    pub fn then(mut self, later: Self) -> Self {
        let mut stage = self.rules.last().map_or(0, |rule| rule.placement.stage + 1);
        if let Some(data) = later.data {
            let placement = Placement {
                stage,
                ..Placement::default()
            };
            self.rules.push(Rule {
                placement,
                ..data.map_body(ParsedBody::Srl)
            });
            self.later_data += 1;
            stage += 1;
        }
        for mut rule in later.rules {
            rule.placement.stage += stage;
            self.rules.push(rule);
        }
        self.later_data += later.later_data;
        self.names.prefixes = later
            .names
            .prefixes
            .into_iter()
            .chain(self.names.prefixes)
            .collect();
        self.shapes.extend(later.shapes);
        self.strict |= later.strict;
        self.once |= later.once;
        self.files.extend(later.files);
        self.warnings.extend(later.warnings);
        self
    }

    /// The files that were read, imports included.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The rules that are in SRL. After [`migrate`](Self::migrate), those are all.
    pub(crate) fn srl_rules(&self) -> impl Iterator<Item = SrlRule> {
        self.rules
            .iter()
            .filter_map(|rule| Some(rule.with_body(rule.body.as_srl()?.clone())))
    }

    /// The prefixes of the first document, then those of the others.
    pub(crate) fn prefixes(&self) -> Prefixes {
        let mut prefixes = self.names.prefixes.clone();
        let documents = self
            .rules
            .chunk_by(|a, b| Arc::ptr_eq(&a.origin.document, &b.origin.document));
        for (name, namespace) in documents.flat_map(|rules| rules[0].origin.document.declared()) {
            prefixes
                .entry(name.clone())
                .or_insert_with(|| namespace.clone());
        }
        prefixes
    }

    /// What the parser found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// What a rule set is written in.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Language {
    /// SRL, as text or in RDF.
    #[default]
    Srl,
    /// SHACL rules.
    Shacl,
    /// `CONSTRUCT` queries and `INSERT` updates.
    Sparql,
}
