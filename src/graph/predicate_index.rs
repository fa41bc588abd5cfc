//! From a term to the relations that have it on one side.

use super::id::Id;
use super::index::{Index, Side};
use super::relation::Relation;
use super::table::LOOKAHEAD;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Built when a query first needs it, and updated only when one needs it again.
#[derive(Default)]
pub struct LazyPredicateIndex {
    current: OnceLock<PredicateIndex>,
    outdated: Mutex<PredicateIndex>,
}

#[derive(Default)]
pub struct PredicateIndex {
    /// Its values are positions in the list of relations.
    index: Index,
    /// The rows of each relation that it has taken in.
    covered: Vec<usize>,
    /// The rows that were removed since. Their terms keep their entries, which only cost a vain lookup.
    removed: usize,
}

impl LazyPredicateIndex {
    pub fn get(&self, relations: &[Relation], side: Side) -> &PredicateIndex {
        self.current.get_or_init(|| {
            let mut outdated = self.outdated.lock().unwrap_or_else(PoisonError::into_inner);
            let mut index = std::mem::take(&mut *outdated);
            index.covered.resize(relations.len(), 0);
            for (number, relation) in relations.iter().enumerate() {
                index.take_in(number, relation, side);
            }
            index
        })
    }

    /// To be called when any relation grows.
    pub fn outdate(&mut self) {
        if self.current.get_mut().is_some()
            && let Some(index) = self.current.take()
        {
            self.outdated = Mutex::new(index);
        }
    }

    /// To be called before a row of the relation at a position is removed. `triples` is the number of all rows.
    pub fn note_removal(
        &mut self,
        relations: &[Relation],
        side: Side,
        number: usize,
        triples: usize,
    ) {
        let outdated = self
            .outdated
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner);
        if outdated.covered.is_empty() && self.current.get().is_none() {
            return;
        }
        // A row that it has yet to take in might move to among those that it has.
        self.get(relations, side);
        if let Some(index) = self.current.get_mut() {
            index.covered[number] -= 1;
            index.removed += 1;
            if index.removed > triples {
                *self = Self::default();
            }
        }
    }

    /// How many triples have been indexed.
    pub fn covered(&self) -> usize {
        let outdated = self.outdated.lock().unwrap_or_else(PoisonError::into_inner);
        self.current.get().unwrap_or(&outdated).covered.iter().sum()
    }
}

impl PredicateIndex {
    fn take_in(&mut self, number: usize, relation: &Relation, side: Side) {
        let start = std::mem::replace(&mut self.covered[number], relation.rows().len());
        let position = Id::from_number(number);
        let has_entries = start > 0 || self.removed > 0;
        for pairs in relation.rows()[start..].chunks(LOOKAHEAD) {
            let terms = pairs.iter().map(|pair| pair[side as usize]);
            self.index.warm(terms.clone(), true);
            for term in terms {
                let known = self.relations_of(term);
                // A relation that is taken in for the first time can only be the last of a list.
                let is_known =
                    known.last() == Some(&position) || has_entries && known.contains(&position);
                if !is_known {
                    self.index.push(term, position);
                }
            }
        }
    }

    pub fn warm(&self, terms: impl Iterator<Item = Id> + Clone) {
        self.index.warm(terms, false);
    }

    /// Their positions, as [numbers](Id::number).
    #[inline]
    pub fn relations_of(&self, term: Id) -> &[Id] {
        self.index.get(term, &(0..u32::MAX))
    }
}
