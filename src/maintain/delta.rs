//! Brings each change to the steps that it may concern, so that no other step is looked at.

use super::agenda::Agenda;
use super::input::Input;
use super::method::Method;
use super::tracked::{Tracked, Triple};
use crate::graph::{Change, Dictionary, Quad, Triples};
use crate::optimize::Source;
use std::collections::BTreeMap;

/// The changes that concern one step: to the triples of its layer, to the input, and to the named graphs.
#[derive(Default)]
pub struct Delta {
    pub triples: Vec<(Change, Triple)>,
    pub given: Vec<(Change, Triple)>,
    pub quads: Vec<(Change, Quad)>,
}

impl Delta {
    pub fn removed(&self) -> impl Iterator<Item = Triple> {
        having(Change::Removal, &self.triples)
    }
}

/// The items that had one kind of change.
pub fn having<T: Copy>(wanted: Change, changes: &[(Change, T)]) -> impl Iterator<Item = T> {
    let found = changes.iter().filter(move |&&(change, _)| change == wanted);
    found.map(|&(_, item)| item)
}

/// A step that has yet to follow some changes.
#[derive(Default)]
pub struct DueStep {
    pub delta: Delta,
    /// The keys that the delta gives to the triggers of the step.
    pub matches: Agenda,
}

/// The steps that are due, in the order in which they must run.
pub struct StepQueue<'a> {
    method: &'a Method,
    due: BTreeMap<usize, DueStep>,
}

impl<'a> StepQueue<'a> {
    /// Starts with the changes to the input and to the named graphs, for the steps that read a match of one there.
    pub fn new(method: &'a Method, input: &Input, terms: &Dictionary) -> Self {
        let mut due = BTreeMap::<_, DueStep>::new();
        if method.outer_triggers.is_empty() {
            return Self { method, due };
        }
        let given = input.given.changes_in_order();
        let quads = input.named.changes_in_order();
        for &number in &method.outer_triggers {
            let trigger = &method.triggers[number];
            let DueStep { delta, matches } = due.entry(trigger.step).or_default();
            let mut insert_match =
                |ids: &[_]| matches.insert_match(number, &trigger.pattern, ids, terms);
            if matches!(trigger.source, Source::Input) {
                let matching = given.iter().filter(|(_, triple)| insert_match(triple));
                delta.given.extend(matching);
            } else {
                let matching = quads.iter().filter(|(_, quad)| insert_match(quad));
                delta.quads.extend(matching);
            }
        }
        due.retain(|_, step| !step.matches.is_empty());
        Self { method, due }
    }

    /// Of some triples, gives those that have changed in a layer to the steps that they concern, from `first_step` on.
    pub fn push(&mut self, triples: &[Triple], first_step: usize, layer: &Tracked<Triples>) {
        for &triple in triples {
            let Some(change) = layer.change_of(triple) else {
                continue;
            };
            for &step in self.method.concerned.candidates(triple) {
                if step >= first_step {
                    let delta = &mut self.due.entry(step).or_default().delta;
                    delta.triples.push((change, triple));
                }
            }
        }
    }

    /// Takes out the first step. A triple that has come back since it was pushed is no part of its delta.
    pub fn pop(
        &mut self,
        layer: &Tracked<Triples>,
        terms: &Dictionary,
    ) -> Option<(usize, DueStep)> {
        let (step, mut due) = self.due.pop_first()?;
        let changes = &mut due.delta.triples;
        changes.retain(|&(change, triple)| layer.change_of(triple) == Some(change));
        changes.sort_unstable();
        changes.dedup();
        for &(_, triple) in &*changes {
            due.matches
                .insert_for_triggers(self.method, step, triple, terms);
        }
        Some((step, due))
    }
}
