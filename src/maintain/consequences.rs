//! What a transaction has done to the result.

use super::state::{State, is_hidden};
use super::tracked::Triple as TripleIds;
use crate::analysis::Checked;
use crate::backend::Hidden;
use crate::diagnostic::{Diagnostic, Result};
use crate::graph::{Change, DEFAULT_GRAPH, Dictionary, Id, in_graph};
use crate::rdf::write_patch;
use crate::schedule::Afresh;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Triple;
use std::fmt;
use std::io::Write;

/// How a transaction has changed what the rules infer. The order of the triples depends only on their terms.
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
    removed: Vec<TripleIds>,
    added: Vec<TripleIds>,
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

impl Consequences {
    /// The changes of a state that is yet to be committed.
    pub(super) fn new(state: &State, hidden: &Hidden) -> Self {
        let given = &state.input.given;
        let top = state.top();
        let only_given = given
            .changes()
            .filter(|&(_, triple)| top.change_of(triple).is_none());
        let mut consequences = Self::default();
        // A triple that has only come to be given, or ceased to be, is in the top layer before and after.
        let changes = top.changes().map(|(change, triple)| (Some(change), triple));
        for (change, triple @ [_, predicate, _]) in
            changes.chain(only_given.map(|(_, triple)| (None, triple)))
        {
            let is_visible = !is_hidden(predicate, hidden, &state.graph.terms);
            let before = Presence::new(
                given.had(triple),
                is_visible && change != Some(Change::Addition),
            );
            let after = Presence::new(
                given.contains(triple),
                is_visible && change != Some(Change::Removal),
            );
            consequences
                .inferred
                .note(before.is_inferred, after.is_inferred, triple);
            consequences
                .all
                .note(before.is_shown, after.is_shown, triple);
        }
        consequences.take_terms_from(&state.graph.terms);
        consequences
    }

    /// Gives the triples ids of its own, and sorts them by those. The ids of a state depend on its history.
    fn take_terms_from(&mut self, terms: &Dictionary) {
        let Self { inferred, all, .. } = self;
        let lists = [
            &mut inferred.removed,
            &mut inferred.added,
            &mut all.removed,
            &mut all.added,
        ];
        let used: HashSet<Id> = lists
            .iter()
            .flat_map(|list| list.as_flattened())
            .copied()
            .collect();
        let mut used = Vec::from_iter(used);
        used.sort_unstable_by_key(|&id| terms.text(id));
        let copies: HashMap<_, _> = used
            .into_iter()
            .map(|id| (id, self.terms.insert_from(terms, id)))
            .collect();
        for list in lists {
            for id in list.as_flattened_mut() {
                *id = copies[id];
            }
            list.sort_unstable();
        }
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
        self.inferred.write(&self.terms, &mut writer)
    }

    /// Like [`write_patch`](Self::write_patch), for the input and the inferred triples together.
    pub fn write_patch_of_all(&self, mut writer: impl Write) -> Result<()> {
        self.all.write(&self.terms, &mut writer)
    }

    /// What the rules found doubtful. A warning about a rule is given only the first time.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The rules for whose sake this transaction took a fresh run. Most take none.
    pub fn reruns(&self) -> &[Rerun] {
        &self.reruns
    }

    fn decoded(&self, triples: &[TripleIds]) -> impl Iterator<Item = Triple> {
        triples
            .iter()
            .filter_map(|&triple| self.terms.triple(triple))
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

impl Difference {
    fn note(&mut self, was_there: bool, is_there: bool, triple: TripleIds) {
        match (was_there, is_there) {
            (true, false) => self.removed.push(triple),
            (false, true) => self.added.push(triple),
            _ => (),
        }
    }

    fn write(&self, terms: &Dictionary, writer: &mut dyn Write) -> Result<()> {
        let [removed, added] = [&self.removed, &self.added]
            .map(|triples| Vec::from_iter(triples.iter().copied().map(in_graph(DEFAULT_GRAPH))));
        write_patch(&removed, &added, terms, writer)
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
