//! Changes a dataset, and keeps a list of the changes, by which they can be reported or taken back.

use crate::graph::{DEFAULT_GRAPH, Dataset, GRAPH, Id, Quad};
use hashbrown::HashMap;

/// Something that has changed the dataset.
#[derive(Clone, Copy)]
enum Entry {
    Added(Quad),
    Removed(Quad),
    Created(Id),
    Dropped(Id),
}

pub struct Journal<'a> {
    /// Only its dictionary and its prefixes may be changed directly.
    pub dataset: &'a mut Dataset,
    entries: Vec<Entry>,
    /// The numbers of quads so far.
    pub added: u64,
    pub removed: u64,
}

/// The difference between the dataset as it was at first and as it is.
#[derive(Default)]
pub struct Difference {
    pub added: Vec<Quad>,
    pub removed: Vec<Quad>,
}

impl<'a> Journal<'a> {
    pub fn new(dataset: &'a mut Dataset) -> Self {
        Self {
            dataset,
            entries: Vec::new(),
            added: 0,
            removed: 0,
        }
    }

    /// The default graph always exists.
    pub fn has_graph(&self, graph: Id) -> bool {
        graph == DEFAULT_GRAPH || self.dataset.graph.named.has_graph(graph)
    }

    pub fn create(&mut self, graph: Id) {
        if !self.has_graph(graph) {
            self.dataset.named_mut().create(graph);
            self.entries.push(Entry::Created(graph));
        }
    }

    pub fn insert(&mut self, quad: Quad) {
        self.create(quad[GRAPH]);
        if self.dataset.insert_ids(quad) {
            self.entries.push(Entry::Added(quad));
            self.added += 1;
        }
    }

    pub fn remove(&mut self, quad: Quad) {
        if self.dataset.remove_ids(quad) {
            self.entries.push(Entry::Removed(quad));
            self.removed += 1;
        }
    }

    pub fn clear(&mut self, graph: Id) {
        for quad in self.dataset.quads_of(graph) {
            self.remove(quad);
        }
    }

    /// The default graph is only cleared.
    pub fn drop_graph(&mut self, graph: Id) {
        self.clear(graph);
        if self.dataset.graph.named.has_graph(graph) {
            self.dataset.named_mut().forget(graph);
            self.entries.push(Entry::Dropped(graph));
        }
    }

    /// Gives the dataset the quads and the graphs that it had, though perhaps in another order.
    pub fn roll_back(self) {
        for &entry in self.entries.iter().rev() {
            match entry {
                Entry::Added(quad) => _ = self.dataset.remove_ids(quad),
                Entry::Removed(quad) => _ = self.dataset.insert_ids(quad),
                Entry::Created(graph) => self.dataset.named_mut().forget(graph),
                Entry::Dropped(graph) => _ = self.dataset.named_mut().create(graph),
            }
        }
    }

    /// A quad that has come and gone again is no difference, nor is one that has come back.
    pub fn difference(&self) -> Difference {
        // Only a real change is noted, so the entries of one quad add and remove it in turn: its balance is -1, 0 or 1.
        let mut balances = HashMap::<Quad, i8>::new();
        for entry in &self.entries {
            match *entry {
                Entry::Added(quad) => *balances.entry(quad).or_default() += 1,
                Entry::Removed(quad) => *balances.entry(quad).or_default() -= 1,
                Entry::Created(_) | Entry::Dropped(_) => (),
            }
        }
        let mut difference = Difference::default();
        for entry in &self.entries {
            if let Entry::Added(quad) | Entry::Removed(quad) = *entry {
                match balances.remove(&quad) {
                    Some(1) => difference.added.push(quad),
                    Some(-1) => difference.removed.push(quad),
                    _ => (),
                }
            }
        }
        difference
    }
}
