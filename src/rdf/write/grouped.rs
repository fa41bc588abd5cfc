//! Triples in the order of their subjects.

use crate::graph::{Dictionary, Id};
use oxigraph::model::Triple;
use rayon::prelude::*;

/// Terms are ranked by first occurrence, so that the order does not depend on their ids.
pub struct Grouped<'a> {
    pub terms: &'a Dictionary,
    /// Triples of ranks, sorted by subject.
    pub triples: Vec<[u32; 3]>,
    /// The term of each rank.
    pub distinct: Vec<Id>,
}

impl<'a> Grouped<'a> {
    pub fn new(triples: impl Iterator<Item = [Id; 3]>, terms: &'a Dictionary) -> Self {
        let mut ranks = vec![u32::MAX; terms.len()];
        let mut distinct = Vec::new();
        let mut rank = |id: Id| {
            if ranks[id.index()] == u32::MAX {
                ranks[id.index()] = distinct.len() as u32;
                distinct.push(id);
            }
            ranks[id.index()]
        };
        let mut triples: Vec<_> = triples.map(|triple| triple.map(&mut rank)).collect();
        triples.par_sort_by_key(|triple| triple[0]);
        Self {
            terms,
            triples,
            distinct,
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = [Id; 3]> + Clone {
        self.triples
            .iter()
            .map(|ranks| ranks.map(|rank| self.distinct[rank as usize]))
    }

    pub fn decoded(&self) -> impl Iterator<Item = Triple> {
        self.ids().filter_map(|ids| self.terms.triple(ids))
    }
}
