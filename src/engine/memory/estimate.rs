//! How many triples a pattern will match, from samples of the relations.

use super::batch::Operand;
use super::context::Context;
use crate::graph::{Id, Relation, Side};
use crate::sparql::View;
use hashbrown::HashMap;
use std::sync::{Mutex, PoisonError};

/// A sample of each relation that a join has read, taken again whenever the relation has doubled.
#[derive(Default)]
pub struct Samples(Mutex<HashMap<Id, Sample>>);

struct Sample {
    population: usize,
    /// The sorted terms of each side.
    terms: [Vec<Id>; 2],
    spread: [Spread; 2],
}

/// How the rows of a relation are spread over the terms on one side.
#[derive(Clone, Copy)]
pub struct Spread {
    pub distinct: f64,
    /// The rows that share a term with a random row. Unlike the mean, this shows hubs.
    pub rows_per_term: f64,
}

impl Sample {
    fn new(rows: &[[Id; 2]]) -> Self {
        let population = rows.len();
        // Enough for two rows with the same term to meet, even if terms have only a few each.
        let size = (64 + 4 * population.isqrt()).min(population);
        let mut picks: Vec<_> = (0..size).collect();
        if size < population {
            let mut random = fastrand::Rng::with_seed(1);
            picks.fill_with(|| random.u64(..population as u64) as usize);
            picks.sort_unstable();
            picks.dedup();
        }
        let terms = [0, 1].map(|side| {
            let mut terms: Vec<_> = picks.iter().map(|&row| rows[row][side]).collect();
            terms.sort_unstable();
            terms
        });
        let (n, m) = (population as f64, picks.len() as f64);
        let spread = terms.each_ref().map(|terms| {
            let runs = || terms.chunk_by(PartialEq::eq).map(<[Id]>::len);
            let pairs = runs().map(|run| run * (run - 1)).sum::<usize>() as f64;
            let rows_per_term = 1.0 + (n - 1.0) * pairs / (m * (m - 1.0)).max(1.0);
            let singles = runs().filter(|&run| run == 1).count() as f64;
            let distinct = runs().count() as f64 + singles * ((n / m).sqrt() - 1.0);
            Spread { distinct: distinct.max(n / rows_per_term), rows_per_term }
        });
        Self { population, terms, spread }
    }

    /// The share of the rows that have this term.
    fn share(&self, side: Side, term: Id) -> f64 {
        let terms = &self.terms[side as usize];
        let found = terms.partition_point(|&other| other <= term) - terms.partition_point(|&other| other < term);
        let unseen = (0.5 / terms.len() as f64).min(1.0 / self.spread[side as usize].distinct);
        (found as f64 / terms.len() as f64).max(unseen)
    }
}

/// What is known of the triples that a pattern reads.
#[derive(Clone, Copy)]
pub struct Size {
    /// The rows in its view, whatever its subject and object.
    pub rows: f64,
    /// Those among them that have its constants.
    pub matches: f64,
    pub spread: [Spread; 2],
    /// The rows that each index must take in before its next use.
    pub unindexed: [f64; 2],
    /// More than one only if the predicate is a variable.
    pub relations: f64,
}

impl Size {
    /// `None` if the pattern has no match. Without `sampled`, only `rows` can be trusted.
    pub fn of(
        [subject, predicate, object]: [Operand; 3],
        view: View,
        sampled: bool,
        context: &Context<'_>,
    ) -> Option<Self> {
        let epochs = context.epochs(view);
        let Operand::Constant(predicate) = predicate else {
            let lengths = context.triples.relations().iter().map(|relation| relation.range(&epochs).len());
            let (relations, rows) =
                lengths.filter(|&rows| rows > 0).fold((0.0, 0.0), |(n, sum), rows| (n + 1.0, sum + rows as f64));
            let mut size = Self::guess(rows);
            size.relations = relations;
            size.matches = [subject, object].iter().zip(size.spread).fold(rows, |matches, (operand, spread)| {
                if operand.slot().is_some() { matches } else { matches / spread.distinct.sqrt() }
            });
            return (rows > 0.0).then_some(size);
        };
        let relation = context.triples.relation(predicate)?;
        let rows = relation.range(&epochs).len() as f64;
        (rows > 0.0).then(|| {
            if sampled { Self::sampled(relation, rows, [subject, object], context.samples) } else { Self::guess(rows) }
        })
    }

    pub fn of_table(rows: usize) -> Option<Self> {
        (rows > 0).then(|| Self::guess(rows as f64))
    }

    fn guess(rows: f64) -> Self {
        let spread =
            [8.0, 32.0].map(|each: f64| Spread { distinct: (rows / each).max(1.0), rows_per_term: each.min(rows) });
        Self { rows, matches: rows, spread, unindexed: [0.0; 2], relations: 1.0 }
    }

    fn sampled(relation: &Relation, rows: f64, operands: [Operand; 2], samples: &Samples) -> Self {
        let all = relation.rows();
        let mut samples = samples.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sample = samples.entry(relation.predicate).or_insert_with(|| Sample::new(all));
        if all.len() > 2 * sample.population {
            *sample = Sample::new(all);
        }
        let sides = [Side::Subject, Side::Object];
        let matches = sides.into_iter().zip(operands).fold(rows, |matches, (side, operand)| match operand {
            Operand::Constant(term) => matches * sample.share(side, term),
            Operand::Slot(_) => matches,
        });
        let part = matches / sample.population as f64;
        let spread = sample.spread.map(|spread| Spread {
            distinct: spread.distinct.min(matches).max(1.0),
            rows_per_term: 1.0 + (spread.rows_per_term - 1.0) * part,
        });
        Self { rows, matches, spread, unindexed: sides.map(|side| relation.unindexed(side) as f64), relations: 1.0 }
    }
}
