//! From changed or missing triples to the keys that queries must be solved for.

use super::matcher::Matcher;
use super::method::Method;
use super::news::News;
use super::tracked::Triple;
use crate::eval::Keys;
use crate::graph::{Dictionary, Id};
use crate::optimize::Source;
use std::collections::BTreeMap;

/// For some triggers or some queries of a method, by their position, the keys that they are to run for.
#[derive(Default)]
pub struct Agenda(pub BTreeMap<usize, Keys>);

impl Agenda {
    /// The keys that some triples of the layer give to the triggers of a step.
    pub fn of_triggers(
        method: &Method,
        step: usize,
        triples: &[Triple],
        terms: &Dictionary,
    ) -> Self {
        let mut filer = Filer::new(terms);
        for triple in triples {
            for &number in method.steps[step].triggers.candidates(*triple) {
                filer.file(number, &method.triggers[number].pattern, triple);
            }
        }
        filer.agenda
    }

    /// The same for all news of a step.
    pub fn of_news(method: &Method, step: usize, news: &News, terms: &Dictionary) -> Self {
        let triples = Vec::from_iter(news.triples.iter().map(|&(_, triple)| triple));
        let mut filer = Filer::new(terms);
        filer.agenda = Self::of_triggers(method, step, &triples, terms);
        if news.given.is_empty() && news.quads.is_empty() {
            return filer.agenda;
        }
        for &number in &method.outer_triggers {
            let trigger = &method.triggers[number];
            let changed = match trigger.source {
                _ if trigger.step != step => continue,
                Source::Input => Vec::from_iter(news.given.iter().map(|(_, triple)| &triple[..])),
                _ => Vec::from_iter(news.quads.iter().map(|(_, quad)| &quad[..])),
            };
            for ids in changed {
                filer.file(number, &trigger.pattern, ids);
            }
        }
        filer.agenda
    }

    /// The keys for the queries that find out whether a step, or an earlier one, gives some triples.
    pub fn of_checks(method: &Method, step: usize, triples: &[Triple], terms: &Dictionary) -> Self {
        let mut filer = Filer::new(terms);
        for triple in triples {
            for check in method.checks.candidates(*triple) {
                if check.step <= step {
                    filer.file(check.query, &check.template, triple);
                }
            }
        }
        filer.agenda
    }

    pub fn insert(&mut self, number: usize, key: &[Id]) {
        self.0.entry(number).or_default().insert(key);
    }
}

/// Fills an agenda with the keys of matches.
struct Filer<'a> {
    agenda: Agenda,
    terms: &'a Dictionary,
    /// Room for one match.
    values: Vec<Id>,
}

impl<'a> Filer<'a> {
    fn new(terms: &'a Dictionary) -> Self {
        Self {
            agenda: Agenda::default(),
            terms,
            values: Vec::new(),
        }
    }

    /// Files the key of a triple or a quad under a number, if it matches the pattern.
    fn file(&mut self, number: usize, pattern: &Matcher, ids: &[Id]) {
        if let Some(key) = pattern.key(ids, self.terms, &mut self.values) {
            self.agenda.insert(number, key);
        }
    }
}
