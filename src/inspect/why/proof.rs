//! A proof as data. This is also its JSON format.

use crate::analysis::Checked;
use crate::diagnostic::Diagnostic;
use crate::inspect::warnings::serialize_warnings;
use crate::text::{Prefixes, TermWriter, canonical};
use oxigraph::model::{Term, Triple};
use serde::{Serialize, Serializer};
use std::sync::Arc;

/// How a triple follows from the input or, if it does not, where each rule that might give it fails.
///
/// [`Display`](std::fmt::Display) shows a tree that is cut to fit a screen; [`to_json`](Self::to_json) has all of it.
#[derive(Debug, Serialize)]
pub struct Proof {
    pub(super) version: u32,
    #[serde(serialize_with = "as_text")]
    pub(super) triple: Triple,
    pub(super) holds: bool,
    pub(super) steps: Vec<Step>,
    pub(super) failures: Vec<Failure>,
    #[serde(skip)]
    pub(super) prefixes: Prefixes,
    #[serde(
        skip_serializing_if = "Vec::is_empty",
        serialize_with = "serialize_warnings"
    )]
    pub(super) warnings: Vec<Diagnostic>,
    #[serde(skip)]
    pub(super) program: Arc<Checked>,
}

/// How one triple of a [`Proof`] got there.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The triple.
    #[serde(serialize_with = "as_text")]
    pub triple: Triple,
    /// Where it is from.
    pub source: Source,
    /// The rule that derived it, if one did.
    #[serde(flatten)]
    pub application: Option<Application>,
    /// The triples that the rule matched, as positions among the steps.
    pub premises: Vec<usize>,
    /// The filters, assignments and groups that held.
    pub conditions: Vec<String>,
    /// The negations, which had no match.
    pub absent: Vec<String>,
    /// The elements that depend on a random or new value. They held in the run, but perhaps for other bindings.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub not_replayed: Vec<String>,
}

/// Where a triple is from.
#[derive(Clone, Copy, Debug, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Source {
    /// The input.
    Input,
    /// A `DATA` block.
    Data,
    /// A rule.
    Rule,
}

/// A rule with values for its variables.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Application {
    /// The rule's file and line.
    pub rule: String,
    /// Its IRI, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The value of each variable, in written order.
    #[serde(serialize_with = "as_map")]
    pub bindings: Vec<(String, Term)>,
    /// Its name and place, as messages give them.
    #[serde(skip)]
    pub title: String,
    /// Its position among the rules of an explanation.
    #[serde(skip)]
    pub number: usize,
}

impl Application {
    pub(super) fn values(&self, terms: &TermWriter<'_>) -> String {
        Vec::from_iter(
            self.bindings
                .iter()
                .map(|(name, term)| format!("?{name} = {}", terms.term(term))),
        )
        .join(", ")
    }
}

/// Where a rule fails to give a triple.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The bindings are those of the triple, and of one way to get as far as the element.
    #[serde(flatten)]
    pub application: Application,
    /// The first element of the body that fails.
    pub element: Option<String>,
    /// Why it does.
    pub reason: String,
    /// How many elements of the body hold before it.
    pub held: usize,
    /// How many elements the body has.
    pub elements: usize,
    /// Whether what holds says anything about the triple. In a large set, many rules get some way for any triple.
    #[serde(skip)]
    pub(super) is_begun: bool,
}

fn as_text<S: Serializer>(triple: &Triple, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&canonical::triple(triple.as_ref()))
}

fn as_map<S: Serializer>(bindings: &[(String, Term)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(
        bindings
            .iter()
            .map(|(name, term)| (name, canonical::term(term))),
    )
}

impl Proof {
    /// Whether the triple is in the input or was inferred.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// If it holds, a step for each triple that it rests on. The first is for the triple itself.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// If it does not, a failure for each head that might have given it. Those that came nearest are first.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// What the run behind it found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Shows these warnings in place of its own. The command knows of more, and spells their advice with its flags.
    #[doc(hidden)]
    pub fn set_warnings(&mut self, warnings: Vec<Diagnostic>) {
        self.warnings = warnings;
    }

    /// The whole proof in the JSON format of `docs/commands.md`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}
