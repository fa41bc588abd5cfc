//! How many quads a pattern inside a `GRAPH` will match, from samples.

use super::cost::{self, Move};
use crate::eval::lower::Operand;
use crate::graph::{Id, Key, NamedGraphs, PREDICATE, Quad};
use hashbrown::HashMap;
use std::sync::{Mutex, PoisonError};

/// The sample of each predicate, and that of all. No query changes the named graphs, so each is taken once.
#[derive(Default)]
pub struct QuadSamples(Mutex<HashMap<Option<Id>, Sample>>);

struct Sample {
    quads: Vec<Quad>,
    /// For each key, the quads that share it with a random one.
    quads_per_key: [f64; Key::COUNT],
}

/// What is known of the quads that a pattern reads.
#[derive(Clone, Copy)]
pub struct QuadSize {
    /// The quads that have its constants.
    pub matches: f64,
    quads_per_key: [f64; Key::COUNT],
}

impl QuadSamples {
    /// `None` if the pattern has no match.
    pub fn size(&self, operands: [Operand; 4], named: &NamedGraphs) -> Option<QuadSize> {
        let constants = operands.map(Operand::constant);
        let predicate = constants[PREDICATE];
        let population = named.rows_with(predicate);
        if population == 0 {
            return None;
        }
        let mut samples = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sample = samples
            .entry(predicate)
            .or_insert_with(|| Sample::new(predicate, named));
        let has_constants = |quad: &&Quad| {
            let mut pairs = quad.iter().zip(constants);
            pairs.all(|(&term, constant)| constant.is_none_or(|constant| constant == term))
        };
        let found = sample.quads.iter().filter(has_constants).count() as f64;
        let share = found.max(cost::UNSEEN_OCCURRENCES) / sample.quads.len().max(1) as f64;
        let mut matches = population as f64 * share.min(1.0);
        if found == 0.0 {
            let key = Key::new(|position| constants[position].is_some());
            matches = matches.min(sample.quads_per_key[key.number()]);
        }
        Some(QuadSize {
            matches,
            quads_per_key: sample.quads_per_key,
        })
    }
}

impl Sample {
    fn new(predicate: Option<Id>, named: &NamedGraphs) -> Self {
        let population = named.rows_with(predicate);
        let picks = cost::sampled_rows(population).into_iter();
        let quads = Vec::from_iter(picks.filter_map(|row| named.row_with(predicate, row)));
        let size = quads.len() as f64;
        let quads_per_key = Key::all().map(|key| {
            let mut keys = Vec::from_iter(quads.iter().map(|&quad| key.of(quad)));
            keys.sort_unstable();
            // Two quads of the sample share a key as often as two of all do.
            let pairs: usize = keys
                .chunk_by(PartialEq::eq)
                .map(|run| run.len() * (run.len() - 1))
                .sum();
            1.0 + (population - 1) as f64 * pairs as f64 / (size * (size - 1.0)).max(1.0)
        });
        Self {
            quads,
            quads_per_key,
        }
    }
}

impl QuadSize {
    /// The quads that it finds by the terms in some positions.
    pub fn fan_out(self, is_known: impl Fn(usize) -> bool) -> f64 {
        self.matches
            .min(self.quads_per_key[Key::new(is_known).number()])
    }
}

/// The move that follows a path in named graphs. Those are not sampled, so it is a guess.
pub fn search_in_graphs([has_start, has_end, has_graph]: [bool; 3], named: &NamedGraphs) -> Move {
    let reach = cost::REACH_IN_A_NAMED_GRAPH;
    let graphs = if has_graph {
        named.names().len().max(1)
    } else {
        1
    };
    match (has_start, has_end) {
        (true, true) => Move {
            cost_per_row: reach,
            ..cost::EXISTS
        },
        (false, false) => {
            let pairs = reach * (1 + named.len() / graphs) as f64;
            Move::join(pairs, pairs)
        }
        _ => Move::join(reach, reach),
    }
}
