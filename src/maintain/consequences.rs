//! What a transaction has done to the result.

use super::state::{State, is_hidden};
use super::tracked::Triple as TripleIds;
use crate::analysis::Checked;
use crate::backend::Hidden;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::{Change, DEFAULT_GRAPH, Dictionary, Quad, in_graph};
use crate::rdf::write_patch;
use crate::schedule::Afresh;
use oxigraph::model::Triple;
use std::fmt;
use std::io::Write;

/// How a transaction has changed what the rules infer. The triples are in the order of their text.
///
/// As in the result of a run, a triple of the input does not count as inferred. So one that is both given
/// and derived is [added](Self::added) when it is removed from the input, and the other way round.
#[derive(Clone, Default)]
pub struct Consequences {
    terms: Dictionary,
    inferred: Difference,
    /// For the input and the inferred triples together.
    all: Difference,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) reruns: Vec<Rerun>,
}

#[derive(Clone, Default)]
struct Difference {
    removed: Vec<Quad>,
    added: Vec<Quad>,
}

/// A rule for whose sake some rules are run afresh, instead of following a change.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Rerun {
    /// The rule's name, if it has one, and its file and line.
    pub rule: String,
    /// Why, as a clause to follow "since".
    pub reason: &'static str,
}

impl Rerun {
    pub(super) fn new(program: &Checked, rule: usize, cause: Afresh) -> Self {
        Self {
            rule: program.title(rule),
            reason: cause.reason(),
        }
    }
}

/// Whether a triple is in the result, at one time.
struct Presence {
    is_inferred: bool,
    is_shown: bool,
}

impl Presence {
    fn new(is_given: bool, is_derived: bool) -> Self {
        Self {
            is_inferred: is_derived && !is_given,
            is_shown: is_derived || is_given,
        }
    }
}

impl Consequences {
    /// The changes of a state that is yet to be committed.
    pub(super) fn new(state: &State, hidden: &Hidden) -> Self {
        let terms = &state.graph.terms;
        let given = &state.input.given;
        let top = state.top();
        let changes = top.changes().into_iter().chain(given.changes());
        let mut changed = Vec::from_iter(changes.map(|(_, triple)| triple));
        changed.sort_by_cached_key(|triple| triple.map(|id| terms.text(id)));
        changed.dedup();

        let mut consequences = Self::default();
        for triple @ [_, predicate, _] in changed {
            let is_visible = !is_hidden(predicate, hidden, terms);
            let before = Presence::new(given.had(triple), is_visible && top.had(triple));
            let after = Presence::new(given.contains(triple), is_visible && top.contains(triple));
            let copy = triple.map(|id| consequences.terms.insert_from(terms, id));
            if before.is_inferred != after.is_inferred {
                consequences
                    .inferred
                    .push(Change::to_make(after.is_inferred), copy);
            }
            if before.is_shown != after.is_shown {
                consequences.all.push(Change::to_make(after.is_shown), copy);
            }
        }
        consequences
    }

    /// The triples that are inferred now, and were not before.
    pub fn added(&self) -> impl Iterator<Item = Triple> {
        self.decoded(&self.inferred.added)
    }

    /// The triples that were inferred, and are no longer.
    pub fn removed(&self) -> impl Iterator<Item = Triple> {
        self.decoded(&self.inferred.removed)
    }

    /// Writes the [removed](Self::removed) and the [added](Self::added) triples as one transaction of RDF Patch, and flushes.
    pub fn write_patch(&self, mut writer: impl Write) -> Result<()> {
        write_patch(
            &self.inferred.removed,
            &self.inferred.added,
            &self.terms,
            &mut writer,
        )
    }

    /// Like [`write_patch`](Self::write_patch), for the input and the inferred triples together.
    pub fn write_patch_of_all(&self, mut writer: impl Write) -> Result<()> {
        write_patch(&self.all.removed, &self.all.added, &self.terms, &mut writer)
    }

    /// What the rules found doubtful. A warning about a rule is given only the first time.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The rules for whose sake this transaction took a fresh run. Most take none.
    pub fn reruns(&self) -> &[Rerun] {
        &self.reruns
    }

    fn decoded(&self, quads: &[Quad]) -> impl Iterator<Item = Triple> {
        quads
            .iter()
            .filter_map(|&[triple @ .., _]| self.terms.triple(triple))
    }
}

impl Difference {
    fn push(&mut self, change: Change, triple: TripleIds) {
        let list = match change {
            Change::Removal => &mut self.removed,
            Change::Addition => &mut self.added,
        };
        list.push(in_graph(DEFAULT_GRAPH)(triple));
    }
}

impl fmt::Debug for Consequences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Consequences")
            .field("added", &self.inferred.added.len())
            .field("removed", &self.inferred.removed.len())
            .finish_non_exhaustive()
    }
}
