//! Triples in the order of their graphs and subjects.

use crate::graph::{Dictionary, GRAPH, Id, PREDICATE, Quad, SUBJECT};
use oxigraph::model::Triple;
use rayon::prelude::*;

/// Terms are ranked by first occurrence, so that the order does not depend on their ids.
pub struct Grouped<'a> {
    pub terms: &'a Dictionary,
    /// The triples of the default graph, as ranks, sorted by subject.
    pub triples: Vec<[u32; 3]>,
    /// The quads of the named graphs, as ranks, sorted by graph, subject and predicate.
    pub quads: Vec<[u32; 4]>,
    /// The term of each rank.
    pub distinct: Vec<Id>,
}

impl<'a> Grouped<'a> {
    /// The triples of each predicate must come in a row.
    pub fn new(
        triples: impl Iterator<Item = [Id; 3]>,
        quads: impl Iterator<Item = Quad>,
        terms: &'a Dictionary,
    ) -> Self {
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
        triples.par_sort_by_key(|triple| triple[SUBJECT]);
        let mut quads: Vec<_> = quads.map(|quad| quad.map(&mut rank)).collect();
        quads.par_sort_by_key(|quad| [quad[GRAPH], quad[SUBJECT], quad[PREDICATE]]);
        Self {
            terms,
            triples,
            quads,
            distinct,
        }
    }

    /// Those of the default graph.
    pub fn ids(&self) -> impl Iterator<Item = [Id; 3]> + Clone {
        self.triples
            .iter()
            .map(|ranks| ranks.map(|rank| self.distinct[rank as usize]))
    }

    /// Those of the default graph.
    pub fn decoded(&self) -> impl Iterator<Item = Triple> {
        self.ids().filter_map(|ids| self.terms.triple(ids))
    }

    pub fn decoded_quads(&self) -> impl Iterator<Item = oxigraph::model::Quad> {
        let quads = self
            .quads
            .iter()
            .map(|ranks| ranks.map(|rank| self.distinct[rank as usize]));
        quads.filter_map(|ids| self.terms.quad(ids))
    }
}
