//! Triples of ids.

use super::dictionary::Dictionary;
use super::id::Id;
use super::index::Side;
use super::predicate_index::{LazyPredicateIndex, PredicateIndex};
use super::relation::{Epoch, Matches, Relation};
use super::renumbering::Renumbering;
use super::table::LOOKAHEAD;
use crate::diagnostic::{Code, Diagnostic, Result, Setting, help};
use hashbrown::HashMap;
use rayon::prelude::*;
use std::ops::Range;

/// The triples that a graph may hold, so that a row number fits 32 bits.
const CAPACITY: usize = 1_000_000_000;

/// So many triples stay in cache on their way in.
const TRIPLES_AT_ONCE: usize = 4096;

/// Triples of ids, by predicate.
#[derive(Default)]
pub struct Triples {
    relations: Vec<Relation>,
    by_predicate: HashMap<Id, usize>,
    len: usize,
    epoch: Epoch,
    /// The relations that may have grown since their indexes were last told.
    unseen: Vec<usize>,
    predicates: [LazyPredicateIndex; 2],
}

impl Clone for Triples {
    fn clone(&self) -> Self {
        let relations = self.relations.clone();
        let by_predicate = self.by_predicate.clone();
        let unseen = self.unseen.clone();
        Self {
            relations,
            by_predicate,
            unseen,
            predicates: Default::default(),
            ..*self
        }
    }
}

impl Triples {
    /// Fails before ids or row numbers can overflow.
    /// `quads` is the number of those in named graphs.
    pub fn check_capacity(&self, terms: &Dictionary, quads: usize) -> Result<()> {
        if terms.is_full() || self.len + quads > CAPACITY {
            let error = Diagnostic::new(
                Code::TooLarge,
                "the graph has reached the limit of a billion terms or triples",
            );
            return Err(error
                .advise(help![
                    "keep data of this size in a store, and ",
                    Setting::Endpoint.with_verb()
                ])
                .into());
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of triples with a predicate.
    pub fn len_of(&self, predicate: Id) -> usize {
        self.relation(predicate)
            .map_or(0, |relation| relation.rows().len())
    }

    pub(super) fn share(&mut self) {
        for relation in &mut self.relations {
            relation.share();
        }
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// Starts a new epoch, to which the triples added from now on belong.
    pub fn tick(&mut self) -> Epoch {
        self.reveal();
        self.epoch += 1;
        self.epoch
    }

    pub fn relations(&self) -> &[Relation] {
        &self.relations
    }

    pub fn relation(&self, predicate: Id) -> Option<&Relation> {
        self.by_predicate
            .get(&predicate)
            .map(|&number| &self.relations[number])
    }

    pub fn predicates(&self, side: Side) -> &PredicateIndex {
        self.predicates[side as usize].get(&self.relations, side)
    }

    /// How many triples that index would have to take in before it could be used.
    pub fn unindexed(&self, side: Side) -> usize {
        self.len - self.predicates[side as usize].covered()
    }

    /// Adds the triples that are new, and says how many those were.
    pub fn extend(&mut self, triples: &[[Id; 3]]) -> usize {
        let added = self.extend_unseen(triples);
        self.reveal();
        added
    }

    /// Adds the triples of some quads.
    pub fn extend_from_quads(&mut self, quads: impl Iterator<Item = [Id; 4]>) {
        self.extend_from(quads.map(|[triple @ .., _]| triple));
    }

    pub fn extend_from(&mut self, triples: impl Iterator<Item = [Id; 3]>) {
        let mut triples = triples.peekable();
        while triples.peek().is_some() {
            self.extend(&Vec::from_iter(triples.by_ref().take(TRIPLES_AT_ONCE)));
        }
    }

    /// Brings the triples of [`extend_unseen`](Self::extend_unseen) into the indexes.
    pub fn reveal(&mut self) {
        if !self.unseen.is_empty() {
            self.predicates
                .iter_mut()
                .for_each(LazyPredicateIndex::outdate);
        }
        for number in self.unseen.drain(..) {
            self.relations[number].reveal();
        }
    }

    /// Like [`extend`](Self::extend), for the results of a running query, which reads earlier epochs only.
    /// The indexes that it uses are spared those rows until the next [`tick`](Self::tick).
    pub fn extend_unseen(&mut self, triples: &[[Id; 3]]) -> usize {
        let before = self.len;
        let mut predicate = Id::NONE;
        let mut number = 0;
        let mut numbers = [0; LOOKAHEAD];
        for chunk in triples.chunks(LOOKAHEAD) {
            for (&[_, p, _], found) in chunk.iter().zip(&mut numbers) {
                if p != predicate {
                    number = *self.by_predicate.entry(p).or_insert(self.relations.len());
                    predicate = p;
                    if number == self.relations.len() {
                        self.relations.push(Relation::new(p));
                    }
                    if !self.relations[number].has_unseen_rows {
                        self.relations[number].has_unseen_rows = true;
                        self.unseen.push(number);
                    }
                }
                *found = number;
            }
            Relation::warm(
                chunk
                    .iter()
                    .zip(&numbers)
                    .map(|(&[s, _, o], &number)| (&self.relations[number], [s, o])),
            );
            for (&[s, _, o], &number) in chunk.iter().zip(&numbers) {
                self.len += usize::from(self.relations[number].insert([s, o], self.epoch));
            }
        }
        self.len - before
    }

    /// Adds pairs to a predicate that already has some. The caller must know that they are new and distinct.
    pub fn append_unseen(&mut self, predicate: Id, pairs: impl Iterator<Item = [Id; 2]>) -> usize {
        let Some(&number) = self.by_predicate.get(&predicate) else {
            return 0;
        };
        let relation = &mut self.relations[number];
        if !std::mem::replace(&mut relation.has_unseen_rows, true) {
            self.unseen.push(number);
        }
        let before = relation.rows().len();
        relation.append(pairs, self.epoch);
        self.len += relation.rows().len() - before;
        relation.rows().len() - before
    }

    /// Removes a triple, and says whether it was there. Its relation [forgets its epochs](Relation::remove).
    pub fn remove(&mut self, [subject, predicate, object]: [Id; 3]) -> bool {
        let Some(&number) = self.by_predicate.get(&predicate) else {
            return false;
        };
        let Some(row) = self.relations[number].row_of([subject, object]) else {
            return false;
        };
        for side in [Side::Subject, Side::Object] {
            self.predicates[side as usize].note_removal(&self.relations, side, number, self.len);
        }
        self.relations[number].remove([subject, object], row);
        self.len -= 1;
        true
    }

    /// Builds the tables that changes need, and the indexes of the predicates that queries will search.
    pub fn prepare_for_changes(&mut self, is_searched: impl Fn(Id) -> bool + Sync) {
        self.relations
            .par_iter_mut()
            .for_each(|relation| relation.prepare_for_changes(is_searched(relation.predicate)));
    }

    /// Takes the new ids of its terms, and forgets the predicates that have no triples.
    pub fn renumber(&mut self, ids: &Renumbering) {
        self.reveal();
        self.predicates = Default::default();
        self.relations
            .retain(|relation| !relation.rows().is_empty());
        self.by_predicate = HashMap::new();
        for (number, relation) in self.relations.iter_mut().enumerate() {
            relation.renumber(ids);
            self.by_predicate.insert(relation.predicate, number);
        }
    }

    /// Takes out the triples with some predicates that were added since an epoch. [`swap`](Self::swap) puts them back.
    pub fn hide(&mut self, is_hidden: impl Fn(Id) -> bool, since: Epoch) -> Vec<Relation> {
        self.replace_relations(is_hidden, |relation| rows_before(relation, since))
    }

    /// Like [`hide`](Self::hide), for triples without epochs. Those that are also among `kept` stay.
    pub fn hide_all_but(&mut self, is_hidden: impl Fn(Id) -> bool, kept: &Self) -> Vec<Relation> {
        self.replace_relations(is_hidden, |&Relation { predicate, .. }| {
            let mut relation = Relation::new(predicate);
            for [subject, _, object] in kept.matching([None, Some(predicate), None]) {
                relation.insert([subject, object], 0);
            }
            relation
        })
    }

    /// Gives some predicates other relations, and returns those that they had.
    fn replace_relations(
        &mut self,
        is_replaced: impl Fn(Id) -> bool,
        replacement: impl Fn(&Relation) -> Relation,
    ) -> Vec<Relation> {
        let mut relations: Vec<_> = self
            .relations
            .iter()
            .filter(|relation| is_replaced(relation.predicate))
            .map(replacement)
            .collect();
        self.swap(&mut relations);
        relations
    }

    /// Takes out all triples that were added since an epoch.
    pub fn forget_since(&mut self, epoch: Epoch) {
        let changed: hashbrown::HashSet<_> = self
            .since(epoch)
            .map(|[_, predicate, _]| predicate)
            .collect();
        self.hide(|predicate| changed.contains(&predicate), epoch);
    }

    /// Exchanges each of `others` with the relation of its predicate.
    pub fn swap(&mut self, others: &mut [Relation]) {
        for other in others {
            self.predicates = Default::default();
            let current = &mut self.relations[self.by_predicate[&other.predicate]];
            self.len = self.len - current.rows().len() + other.rows().len();
            std::mem::swap(current, other);
        }
    }

    /// Removes from `triples[from..]` those that are here already.
    pub fn retain_new(&self, triples: &mut Vec<[Id; 3]>, from: usize) {
        let mut predicate = Id::NONE;
        let mut relation = None;
        let mut relations = [None; LOOKAHEAD];
        let mut kept = from;
        for start in (from..triples.len()).step_by(LOOKAHEAD) {
            let chunk = start..triples.len().min(start + LOOKAHEAD);
            for (&[_, p, _], found) in triples[chunk.clone()].iter().zip(&mut relations) {
                if p != predicate {
                    predicate = p;
                    relation = self.relation(p);
                }
                *found = relation;
            }
            Relation::warm(
                triples[chunk.clone()]
                    .iter()
                    .zip(&relations)
                    .filter_map(|(&[s, _, o], relation)| Some(((*relation)?, [s, o]))),
            );
            for (position, relation) in chunk.zip(relations) {
                let triple @ [s, _, o] = triples[position];
                triples[kept] = triple;
                kept +=
                    usize::from(relation.is_none_or(|relation| relation.row_of([s, o]).is_none()));
            }
        }
        triples.truncate(kept);
    }

    pub fn contains(&self, [subject, predicate, object]: [Id; 3]) -> bool {
        self.relation(predicate)
            .is_some_and(|relation| relation.row_of([subject, object]).is_some())
    }

    /// Those of its triples that some others do not include.
    pub fn lacking_in(&self, other: &Self) -> Vec<[Id; 3]> {
        let mut lacking = Vec::new();
        let mut triples = self.since(0).peekable();
        while triples.peek().is_some() {
            let start = lacking.len();
            lacking.extend(triples.by_ref().take(TRIPLES_AT_ONCE));
            other.retain_new(&mut lacking, start);
        }
        lacking
    }

    /// Whether a term is the subject or the object of a triple of these epochs.
    pub fn has_node(&self, term: Id, epochs: &Range<Epoch>) -> bool {
        let mut patterns = [[Some(term), None, None], [None, None, Some(term)]].into_iter();
        patterns.any(|pattern| self.matching_in(pattern, epochs.clone()).next().is_some())
    }

    /// When a triple was added, if it was.
    pub fn epoch_of(&self, [subject, predicate, object]: [Id; 3]) -> Option<Epoch> {
        let relation = self.relation(predicate)?;
        Some(relation.epoch_of(relation.row_of([subject, object])?))
    }

    /// The triples added in an epoch or later.
    pub fn since(&self, epoch: Epoch) -> impl Iterator<Item = [Id; 3]> + Clone {
        self.relations.iter().flat_map(move |relation| {
            let rows = &relation.rows()[relation.range(&(0..epoch)).len()..];
            rows.iter()
                .map(|&[subject, object]| [subject, relation.predicate, object])
        })
    }

    pub fn len_since(&self, epoch: Epoch) -> usize {
        self.len
            - self
                .relations
                .iter()
                .map(|relation| relation.range(&(0..epoch)).len())
                .sum::<usize>()
    }

    pub fn matching(&self, pattern: [Option<Id>; 3]) -> impl Iterator<Item = [Id; 3]> + use<'_> {
        self.matching_in(pattern, 0..Epoch::MAX)
    }

    /// The triples added in these epochs that have the given terms.
    pub fn matching_in(
        &self,
        [s, p, o]: [Option<Id>; 3],
        epochs: Range<Epoch>,
    ) -> impl Iterator<Item = [Id; 3]> + use<'_> {
        let relations = match p {
            Some(predicate) => self
                .relation(predicate)
                .map_or(&[][..], std::slice::from_ref),
            None => &self.relations,
        };
        relations.iter().flat_map(move |relation| {
            let matches = relation.matches(s, o, &relation.range(&epochs));
            (0..matches.len()).map(move |at| {
                let [subject, object] = match matches {
                    Matches::Present(_) => [Id::NONE; 2],
                    Matches::Values(values) => [values[at]; 2],
                    Matches::Rows(rows) => rows[at],
                };
                [
                    s.unwrap_or(subject),
                    relation.predicate,
                    o.unwrap_or(object),
                ]
            })
        })
    }
}

/// A copy of the rows that were added before an epoch.
fn rows_before(relation: &Relation, epoch: Epoch) -> Relation {
    let mut kept = Relation::new(relation.predicate);
    for row in relation.range(&(0..epoch)) {
        kept.insert(relation.rows()[row as usize], relation.epoch_of(row));
    }
    kept
}
