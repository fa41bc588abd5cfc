//! From changed or missing triples to the keys that queries must be solved for.

use super::matcher::Matcher;
use super::method::Method;
use super::tracked::Triple;
use crate::eval::Keys;
use crate::graph::{Dictionary, Id};
use std::collections::BTreeMap;

/// For some triggers or some queries of a method, by their position, the keys that they are to run for.
#[derive(Default)]
pub struct Agenda {
    pub keys: BTreeMap<usize, Keys>,
    /// Room for the values of one match, so that no match allocates.
    values: Vec<Id>,
}

impl Agenda {
    /// The keys that some triples of the layer give to the triggers of a step.
    pub fn of_triggers(
        method: &Method,
        step: usize,
        triples: &[Triple],
        terms: &Dictionary,
    ) -> Self {
        let mut agenda = Self::default();
        for &triple in triples {
            agenda.insert_for_triggers(method, step, triple, terms);
        }
        agenda
    }

    /// The keys for the queries that find out whether a step, or an earlier one, gives some triples.
    pub fn of_checks(method: &Method, step: usize, triples: &[Triple], terms: &Dictionary) -> Self {
        let mut agenda = Self::default();
        for triple in triples {
            for check in method.checks.candidates(*triple) {
                if check.step <= step {
                    agenda.insert_match(check.query, &check.template, triple, terms);
                }
            }
        }
        agenda
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    pub fn insert(&mut self, number: usize, key: &[Id]) {
        self.keys.entry(number).or_default().insert(key);
    }

    /// Inserts the keys that one triple of the layer gives to the triggers of a step.
    pub fn insert_for_triggers(
        &mut self,
        method: &Method,
        step: usize,
        triple: Triple,
        terms: &Dictionary,
    ) {
        for &number in method.steps[step].triggers.candidates(triple) {
            self.insert_match(number, &method.triggers[number].pattern, &triple, terms);
        }
    }

    /// Inserts the key of a triple or a quad if it matches the pattern, and says whether it does.
    pub fn insert_match(
        &mut self,
        number: usize,
        pattern: &Matcher,
        ids: &[Id],
        terms: &Dictionary,
    ) -> bool {
        let Some(key) = pattern.key(ids, terms, &mut self.values) else {
            return false;
        };
        self.keys.entry(number).or_default().insert(key);
        true
    }
}
