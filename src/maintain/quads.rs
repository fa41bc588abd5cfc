//! The named graphs of the input.

use super::tracked::{Set, Triple};
use crate::graph::{Change, GRAPH, Id, NamedGraphs, PREDICATE, Quad, Renumbering};
use hashbrown::HashMap;
use std::sync::Arc;

/// A graph goes with its last quad, as it would from a file.
pub struct Quads {
    pub graphs: Arc<NamedGraphs>,
    /// The number of quads in each graph that has any.
    sizes: HashMap<Id, usize>,
}

impl Quads {
    pub fn new(graphs: Arc<NamedGraphs>) -> Self {
        let mut sizes = HashMap::new();
        for quad in graphs.iter() {
            *sizes.entry(quad[GRAPH]).or_default() += 1;
        }
        let quads = Self { graphs, sizes };
        // The first lookup builds the index, which no change should have to wait for.
        if let Some([triple @ .., _]) = quads.graphs.iter().next() {
            quads.graphs_with(triple).next();
        }
        quads
    }

    /// The names of the graphs that have a triple.
    pub fn graphs_with(&self, [subject, predicate, object]: Triple) -> impl Iterator<Item = Id> {
        // Without the predicate, one index serves all.
        let candidates = self
            .graphs
            .matching([Some(subject), None, Some(object), None]);
        candidates
            .filter(move |quad| quad[PREDICATE] == predicate)
            .map(|quad| quad[GRAPH])
    }

    /// Takes out all, and returns it with new ids and without gaps.
    pub fn take_renumbered(&mut self, ids: &Renumbering) -> Self {
        let old = std::mem::take(&mut self.graphs);
        let mut graphs = NamedGraphs::default();
        for &name in old.names() {
            graphs.create(ids.of(name));
        }
        let mut quads = Vec::from_iter(old.iter());
        drop(old);
        ids.apply(quads.as_flattened_mut());
        graphs.extend(&quads);
        Self::new(Arc::new(graphs))
    }
}

impl Set for Quads {
    type Item = Quad;

    fn change(&mut self, change: Change, quad @ [.., name]: Quad) -> bool {
        let graphs = Arc::make_mut(&mut self.graphs);
        let is_changed = match change {
            Change::Addition => graphs.insert(quad),
            Change::Removal => graphs.remove(quad),
        };
        if is_changed {
            let size = self.sizes.entry(name).or_default();
            match change {
                Change::Addition => *size += 1,
                Change::Removal => *size -= 1,
            }
            if *size == 0 {
                self.sizes.remove(&name);
                graphs.forget(name);
            }
        }
        is_changed
    }
}
