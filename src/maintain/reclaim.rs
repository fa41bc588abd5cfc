//! Gives back the memory of the terms and the rows that are gone.
//!
//! Nothing counts the uses of a term, since every run would pay for that. Instead, all ids are renumbered once the
//! waste may have come to a part of the whole. That costs a change no more, on average, than some more rows would.

use super::state::State;
use super::tracked::Tracked;
use crate::eval::Experience;
use crate::graph::Id;

/// The waste may be one part in so many of what there was after the last renumbering, or else so many bytes.
const TOLERATED_PART: usize = 6;
const TOLERATED_BYTES: usize = 128 << 10;

/// Roughly what a term takes beside its text, what a row takes with its indexes, and what a removal leaves unused in those.
const BYTES_PER_TERM: usize = 32;
const BYTES_PER_ROW: usize = 48;
const BYTES_PER_REMOVAL: usize = 4;

/// An estimate of the memory that a state takes, in bytes.
#[derive(Clone, Copy)]
pub struct Footprint {
    terms: usize,
    rows: usize,
    gaps: usize,
}

impl Footprint {
    pub fn of(state: &State) -> Self {
        let terms = &state.graph.terms;
        let named = &state.input.named;
        let mut rows = named.graphs.len();
        let mut removals = 0;
        let mut all_triples = vec![&state.input.given];
        for layer in &state.layers {
            all_triples.extend([&layer.triples, &layer.edges.triples]);
            rows += layer.ledgers.len();
        }
        for triples in all_triples {
            rows += triples.len();
            removals += triples.removals();
        }
        Self {
            terms: terms.bytes() + terms.len() * BYTES_PER_TERM,
            rows: rows * BYTES_PER_ROW,
            // A quad that is removed leaves its whole row.
            gaps: removals * BYTES_PER_REMOVAL + named.removals() * BYTES_PER_ROW,
        }
    }

    /// Any new term may have taken the place of an old one.
    pub fn is_wasteful_after(self, reclaimed: Self) -> bool {
        let waste =
            (self.terms - reclaimed.terms) + reclaimed.rows.saturating_sub(self.rows) + self.gaps;
        waste > TOLERATED_BYTES.max((reclaimed.terms + reclaimed.rows) / TOLERATED_PART)
    }
}

/// Drops the unused terms of a state that has just been committed, and gives the others new ids.
pub fn renumber(state: &mut State) {
    let ids = state.graph.retain_terms(used_terms(state));
    let State { input, layers, .. } = state;
    for layer in layers {
        layer.triples.renumber(&ids);
        layer.edges.renumber(&ids);
        layer.ledgers.renumber(&ids);
        layer.experience = Experience::default();
    }
    input.given.renumber(&ids);

    let only_named = input.only_named.untracked();
    let mut triples = Vec::from_iter(only_named.drain());
    ids.apply(triples.as_flattened_mut());
    only_named.shrink_to(2 * triples.len());
    only_named.extend(triples);

    input.named = Tracked::new(input.named.untracked().take_renumbered(&ids));
}

/// For the index of each term, whether the state has it. The last layer has the triples of all others.
fn used_terms(state: &State) -> Vec<bool> {
    let mut is_used = vec![false; state.graph.terms.len()];
    let mut mark = |id: Id| {
        // A ledger also has ids that stand for no term.
        if let Some(mark) = is_used.get_mut(id.index()) {
            *mark = true;
        }
    };
    state.top().since(0).flatten().for_each(&mut mark);
    for layer in &state.layers {
        layer.ledgers.ids().for_each(&mut mark);
        layer.edges.predicates.iter().copied().for_each(&mut mark);
    }
    let graphs = &state.input.named.graphs;
    graphs.iter().flatten().for_each(&mut mark);
    graphs.names().iter().copied().for_each(&mut mark);
    is_used
}
