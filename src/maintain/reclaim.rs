//! Gives back the memory of the terms and the rows that are gone.
//!
//! Nothing counts the uses of a term, since every run would pay for that. Instead, all is built anew once the
//! waste may have come to a part of the whole. That costs a change no more, on average, than some more rows would.

use super::edges::Edges;
use super::layer::Contents;
use super::ledger::Ledgers;
use super::method::Method;
use super::state::State;
use super::tracked::{Tracked, Triple};
use crate::graph::{Id, NamedGraphs, Triples};
use std::sync::Arc;

/// The waste may be one part in so many of what there was after the last rebuilding, or else so many bytes.
const TOLERATED_PART: usize = 5;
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
        let layers = state
            .layers
            .iter()
            .flat_map(|layer| [&layer.triples, &layer.edges.triples]);
        let all = Vec::from_iter(layers.chain([&state.input.given]));
        let other_rows = state
            .layers
            .iter()
            .map(|layer| layer.ledgers.len())
            .sum::<usize>()
            + state.input.named.len();
        Self {
            terms: terms.bytes() + terms.len() * BYTES_PER_TERM,
            rows: (all.iter().map(|triples| triples.len()).sum::<usize>() + other_rows)
                * BYTES_PER_ROW,
            gaps: all.iter().map(|triples| triples.removals()).sum::<usize>() * BYTES_PER_REMOVAL,
        }
    }

    /// Any new term may have taken the place of an old one.
    pub fn is_wasteful_after(self, rebuilt: Self) -> bool {
        let waste =
            (self.terms - rebuilt.terms) + rebuilt.rows.saturating_sub(self.rows) + self.gaps;
        waste > TOLERATED_BYTES.max((rebuilt.terms + rebuilt.rows) / TOLERATED_PART)
    }
}

/// What a layer holds, without any table or index.
struct Bare {
    triples: Vec<Triple>,
    edges: Vec<Triple>,
    closed: Vec<Id>,
    rows: Vec<(usize, Box<[Id]>)>,
}

/// Drops the unused terms of a state that has just been committed, and gives the others new ids.
///
/// It takes out the layers, and returns their contents. They need new `methods`, since those hold ids too.
pub fn renumber(state: &mut State, methods: Vec<Method>) -> Vec<Contents> {
    let layouts = Vec::from_iter(methods.into_iter().map(|method| method.layouts));
    // The indexes go first, so that there is room for two dictionaries.
    let mut layers = Vec::from_iter(state.layers.drain(..).map(|layer| {
        Bare {
            triples: layer.triples.since(0).collect(),
            edges: layer.edges.triples.since(0).collect(),
            closed: layer.edges.predicates.iter().copied().collect(),
            rows: layer
                .ledgers
                .rows()
                .map(|(ledger, row)| (ledger, row.into()))
                .collect(),
        }
    }));
    let input = &mut state.input;
    let mut given = Vec::from_iter(std::mem::take(input.given.untracked()).since(0));
    let mut only_named = Vec::from_iter(std::mem::take(input.only_named.untracked()));
    let mut quads = Vec::from_iter(std::mem::take(input.named.untracked()).iter());

    let mut lists = vec![
        given.as_flattened_mut(),
        only_named.as_flattened_mut(),
        quads.as_flattened_mut(),
    ];
    for layer in &mut layers {
        lists.extend([
            layer.triples.as_flattened_mut(),
            layer.edges.as_flattened_mut(),
            &mut layer.closed,
        ]);
        lists.extend(layer.rows.iter_mut().map(|(_, row)| &mut **row));
    }
    let mut is_used = vec![false; state.graph.terms.len()];
    for id in lists
        .iter()
        .flat_map(|list| list.iter())
        .filter(|&&id| is_term(id))
    {
        is_used[id.index()] = true;
    }
    let new_ids = state.graph.retain_terms(is_used);
    for id in lists.into_iter().flatten().filter(|id| is_term(**id)) {
        *id = new_ids[id.index()];
    }

    let mut named = NamedGraphs::default();
    named.extend(&quads);
    input.named = Tracked::new(Arc::new(named));
    input.only_named = Tracked::new(only_named.into_iter().collect());
    input.given = Tracked::new(given.into_iter().collect());
    let contents = layers.into_iter().zip(&layouts).map(|(layer, layouts)| {
        let mut ledgers = Ledgers::new(layouts);
        for (ledger, row) in layer.rows {
            ledgers.insert(ledger, &row);
        }
        ledgers.commit();
        Contents {
            triples: Triples::from_iter(layer.triples),
            edges: Edges::new(
                Triples::from_iter(layer.edges),
                layer.closed.into_iter().collect(),
            ),
            ledgers,
        }
    });
    contents.collect()
}

fn is_term(id: Id) -> bool {
    !matches!(id, Id::NONE | Id::NOT_RDF)
}
