//! The named graphs of a dataset, as one table of quads. A graph costs only its name, so there may be millions.

mod index;
mod names;
mod partition;

use super::id::Id;
use super::table::{Entry, LOOKAHEAD, Table};
use hashbrown::HashMap;
use index::key_hash;
pub use index::{GRAPH, Key, OBJECT, PREDICATE, Quad, SUBJECT};
use names::Names;
use partition::{Matches, Partition};
use std::sync::OnceLock;

/// What a removed quad leaves in its row. No lookup matches it.
const REMOVED: Quad = [Id::NONE; 4];

#[derive(Clone, Default)]
pub struct NamedGraphs {
    rows: Vec<Quad>,
    /// The rows that are not [`REMOVED`].
    members: Table<Member>,
    len: usize,
    all: Partition,
    /// It is built when first needed.
    by_predicate: OnceLock<HashMap<Id, Partition>>,
    names: Names,
}

#[derive(Clone, Copy)]
struct Member {
    /// The high bits of the quad's hash.
    hash: u32,
    row: u32,
}

impl Member {
    fn new(quad: Quad, row: usize) -> Self {
        Self {
            hash: (key_hash(quad) >> u32::BITS) as u32,
            row: row as u32,
        }
    }

    fn is(&self, wanted: Self, quad: Quad, rows: &[Quad]) -> bool {
        self.hash == wanted.hash && rows[self.row as usize] == quad
    }
}

impl Entry for Member {
    const VACANT: Self = Self {
        hash: 0,
        row: u32::MAX,
    };

    fn is_vacant(&self) -> bool {
        self.row == u32::MAX
    }

    fn hash(&self) -> u64 {
        u64::from(self.hash) << u32::BITS
    }
}

impl NamedGraphs {
    /// The number of quads.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Those of empty graphs too.
    pub fn names(&self) -> &[Id] {
        self.names.all()
    }

    pub fn has_graph(&self, name: Id) -> bool {
        self.names.contains(name)
    }

    /// Adds an empty graph, and says whether it was new.
    pub fn create(&mut self, name: Id) -> bool {
        self.names.insert(name)
    }

    /// Takes away the name of a graph that has no quads.
    pub fn forget(&mut self, name: Id) {
        self.names.remove(name);
    }

    pub fn extend(&mut self, quads: &[Quad]) {
        for chunk in quads.chunks(LOOKAHEAD) {
            self.members.warm(chunk.iter().map(|&quad| key_hash(quad)));
            for &quad in chunk {
                self.insert(quad);
            }
        }
    }

    /// Adds a quad, and its graph if need be. Says whether the quad was new.
    pub fn insert(&mut self, quad: Quad) -> bool {
        let new = Member::new(quad, self.rows.len());
        let (_, is_new) = self
            .members
            .find_or_insert(new, |member| member.is(new, quad, &self.rows));
        if !is_new {
            return false;
        }
        let row = self.rows.len();
        self.names.insert(quad[GRAPH]);
        self.rows.push(quad);
        self.len += 1;
        self.all.take_in(row, quad);
        if let Some(partitions) = self.by_predicate.get_mut() {
            take_in(partitions, row, quad);
        }
        true
    }

    /// Removes a quad, and says whether it was there. Its graph stays, even if it is empty.
    pub fn remove(&mut self, quad: Quad) -> bool {
        let wanted = Member::new(quad, 0);
        let is_it = |member: &Member| member.is(wanted, quad, &self.rows);
        let Some(member) = self.members.remove(wanted.hash(), is_it) else {
            return false;
        };
        self.rows[member.row as usize] = REMOVED;
        self.len -= 1;
        if self.len < self.rows.len() / 2 {
            self.compact();
        }
        true
    }

    /// Drops the rows of removed quads. It takes no longer than the removals since the last time did.
    #[cold]
    fn compact(&mut self) {
        let quads = Vec::from_iter(self.iter());
        *self = Self {
            names: std::mem::take(&mut self.names),
            ..Self::default()
        };
        self.extend(&quads);
    }

    pub fn contains(&self, quad: Quad) -> bool {
        let wanted = Member::new(quad, 0);
        let is_it = |member: &Member| member.is(wanted, quad, &self.rows);
        self.members.find(wanted.hash(), is_it).is_some()
    }

    /// In the order in which they were added.
    pub fn iter(&self) -> impl Iterator<Item = Quad> + Clone {
        self.rows.iter().copied().filter(|&quad| quad != REMOVED)
    }

    /// The quads that have the given terms, in the order in which they were added. An index is built when first needed.
    pub fn matching(&self, pattern: [Option<Id>; 4]) -> Matches<'_> {
        match self.partition(pattern[PREDICATE]) {
            Some(partition) => partition.matching(pattern, &self.rows),
            None => Matches::default(),
        }
    }

    pub fn quads_of(&self, graph: Id) -> Matches<'_> {
        self.matching([None, None, None, Some(graph)])
    }

    /// Prepares for up to [`LOOKAHEAD`] calls of [`matching`](Self::matching), with patterns that give the same positions.
    pub fn warm(
        &self,
        predicate: Option<Id>,
        patterns: impl Iterator<Item = [Option<Id>; 4]> + Clone,
    ) {
        if let Some(partition) = self.partition(predicate) {
            partition.warm(patterns, &self.rows);
        }
    }

    /// A bound on the number of quads with a predicate, or with any.
    pub fn rows_with(&self, predicate: Option<Id>) -> usize {
        self.partition(predicate)
            .map_or(0, |partition| partition.len(&self.rows))
    }

    /// The quad at a position among [those rows](Self::rows_with), unless it was removed.
    pub fn row_with(&self, predicate: Option<Id>, position: usize) -> Option<Quad> {
        let quad = self.partition(predicate)?.quad(position, &self.rows);
        (quad != REMOVED).then_some(quad)
    }

    fn partition(&self, predicate: Option<Id>) -> Option<&Partition> {
        match predicate {
            Some(predicate) => self.partitions_by_predicate().get(&predicate),
            None => Some(&self.all),
        }
    }

    fn partitions_by_predicate(&self) -> &HashMap<Id, Partition> {
        self.by_predicate.get_or_init(|| {
            let mut partitions = HashMap::new();
            for (row, &quad) in self.rows.iter().enumerate() {
                if quad != REMOVED {
                    take_in(&mut partitions, row, quad);
                }
            }
            partitions
        })
    }
}

/// Adds a row to the partition of its predicate.
fn take_in(partitions: &mut HashMap<Id, Partition>, row: usize, quad: Quad) {
    partitions
        .entry(quad[PREDICATE])
        .or_insert_with(Partition::of_some_rows)
        .take_in(row, quad);
}
