//! Brings each change to the steps that it may concern, so that no other step is looked at.

use super::input::Input;
use super::method::Method;
use super::tracked::{Tracked, Triple};
use crate::graph::{Change, Dictionary, Id, Quad, Triples};
use crate::optimize::Source;
use std::collections::BTreeMap;

/// The changes that concern one step: to the triples of its layer, to the input, and to the named graphs.
#[derive(Default)]
pub struct News {
    pub triples: Vec<(Change, Triple)>,
    pub given: Vec<(Change, Triple)>,
    pub quads: Vec<(Change, Quad)>,
}

impl News {
    pub fn removed(&self) -> impl Iterator<Item = Triple> {
        having(Change::Removal, &self.triples)
    }
}

/// The items that had one kind of change.
pub fn having<T: Copy>(wanted: Change, changes: &[(Change, T)]) -> impl Iterator<Item = T> {
    let found = changes.iter().filter(move |&&(change, _)| change == wanted);
    found.map(|&(_, item)| item)
}

/// The news of the steps that are due.
pub struct Post<'a> {
    method: &'a Method,
    due: BTreeMap<usize, News>,
}

impl<'a> Post<'a> {
    /// Starts with the changes to the input and to the named graphs, for the steps that read a match of one there.
    pub fn new(method: &'a Method, input: &Input, terms: &Dictionary) -> Self {
        let mut due = BTreeMap::<_, News>::new();
        if method.outer_triggers.is_empty() {
            return Self { method, due };
        }
        let given = input.given.changes_in_order();
        let quads = input.named.changes_in_order();
        let mut values = Vec::new();
        for &number in &method.outer_triggers {
            let trigger = &method.triggers[number];
            let mut matches = |ids: &[Id]| trigger.pattern.key(ids, terms, &mut values).is_some();
            if matches!(trigger.source, Source::Input) {
                for &change in given.iter().filter(|(_, triple)| matches(triple)) {
                    due.entry(trigger.step).or_default().given.push(change);
                }
            } else {
                for &change in quads.iter().filter(|(_, quad)| matches(quad)) {
                    due.entry(trigger.step).or_default().quads.push(change);
                }
            }
        }
        Self { method, due }
    }

    /// Tells the steps from one on of those among some triples that have changed in a layer.
    pub fn send(&mut self, triples: &[Triple], first_step: usize, layer: &Tracked<Triples>) {
        for &triple in triples {
            let Some(change) = layer.change_of(triple) else {
                continue;
            };
            for &step in self.method.concerned.candidates(triple) {
                if step >= first_step {
                    self.due
                        .entry(step)
                        .or_default()
                        .triples
                        .push((change, triple));
                }
            }
        }
    }

    /// The first step that is due, and its news. A triple that has come back since it was sent is none.
    pub fn next_step(&mut self, layer: &Tracked<Triples>) -> Option<(usize, News)> {
        let (step, mut news) = self.due.pop_first()?;
        news.triples
            .retain(|&(change, triple)| layer.change_of(triple) == Some(change));
        news.triples.sort_unstable();
        news.triples.dedup();
        Some((step, news))
    }
}
