//! The quads of one predicate, or all quads, with their indexes.

use super::index::{Chains, END, GRAPH, Key, Quad};
use crate::graph::id::Id;
use crate::graph::table::LOOKAHEAD;
use std::hint::black_box;
use std::sync::OnceLock;

/// Its *entries* are numbered from 0, and each stands for a row of the table. By default it has all rows.
#[derive(Clone, Default)]
pub struct Partition {
    /// The row of each entry, unless that is its own number.
    rows: Option<Vec<u32>>,
    /// By the number of their key. While quads are loaded there are none, which one test then shows.
    indexes: OnceLock<Box<[OnceLock<Chains>; Key::COUNT]>>,
}

impl Partition {
    pub fn of_some_rows() -> Self {
        Self {
            rows: Some(Vec::new()),
            ..Self::default()
        }
    }

    pub fn len(&self, table: &[Quad]) -> usize {
        self.rows.as_ref().map_or(table.len(), Vec::len)
    }

    pub fn quad(&self, entry: usize, table: &[Quad]) -> Quad {
        table[self
            .rows
            .as_ref()
            .map_or(entry, |rows| rows[entry] as usize)]
    }

    /// Makes an entry of a row that comes after all that it has.
    pub fn take_in(&mut self, row: usize, quad: Quad) {
        if let Some(rows) = &mut self.rows {
            rows.push(row as u32);
        }
        let Some(indexes) = self.indexes.get_mut() else {
            return;
        };
        for (key, index) in Key::all().into_iter().zip(indexes.iter_mut()) {
            match index.get_mut() {
                // Its next reader builds a larger one.
                Some(chains) if chains.is_full() => *index = OnceLock::new(),
                Some(chains) => chains.push(Some(key.of(quad))),
                None => (),
            }
        }
    }

    fn index(&self, key: Key, table: &[Quad]) -> &Chains {
        let indexes = self.indexes.get_or_init(Box::default);
        indexes[key.number()].get_or_init(|| {
            let len = self.len(table);
            let mut chains = Chains::with_capacity(len);
            for start in (0..len).step_by(LOOKAHEAD) {
                let quads =
                    (start..len.min(start + LOOKAHEAD)).map(|entry| self.quad(entry, table));
                // These reads overlap their cache misses.
                black_box(quads.clone().map(|quad| chains.first(key.of(quad))).max());
                for quad in quads {
                    chains.push(is_present(quad).then(|| key.of(quad)));
                }
            }
            chains
        })
    }

    pub fn matching<'a>(&'a self, pattern: [Option<Id>; 4], table: &'a [Quad]) -> Matches<'a> {
        let (key, wanted) = key_of(pattern);
        let chains = (key != Key::EMPTY).then(|| self.index(key, table));
        Matches {
            next: chains.map_or(0, |chains| chains.first(wanted)),
            source: Some(Source {
                partition: self,
                table,
                chains,
                key,
                wanted,
            }),
        }
    }

    /// Reads the first entry of some chains, so that the cache misses overlap.
    pub fn warm(&self, patterns: impl Iterator<Item = [Option<Id>; 4]> + Clone, table: &[Quad]) {
        let Some((key, _)) = patterns.clone().next().map(key_of) else {
            return;
        };
        if key == Key::EMPTY {
            return;
        }
        let chains = self.index(key, table);
        let mut entries = [END; LOOKAHEAD];
        for (entry, pattern) in entries.iter_mut().zip(patterns) {
            *entry = chains.first(key_of(pattern).1);
        }
        for &entry in entries.iter().filter(|&&entry| entry != END) {
            black_box((self.quad(entry as usize, table), chains.after(entry)));
        }
    }
}

/// The positions that a pattern gives, and its terms there.
fn key_of(pattern: [Option<Id>; 4]) -> (Key, Quad) {
    let key = Key::new(|position| pattern[position].is_some());
    (key, key.of(pattern.map(|term| term.unwrap_or(Id::NONE))))
}

fn is_present(quad: Quad) -> bool {
    quad[GRAPH] != Id::NONE
}

/// The quads that fit a pattern.
#[derive(Default)]
pub struct Matches<'a> {
    source: Option<Source<'a>>,
    /// The entry to look at next.
    next: u32,
}

struct Source<'a> {
    partition: &'a Partition,
    table: &'a [Quad],
    /// Without any, all entries are read.
    chains: Option<&'a Chains>,
    key: Key,
    wanted: Quad,
}

/// How far some [`Matches`] have been read. At 0 they have not been.
pub type Bookmark = usize;

impl Matches<'_> {
    pub fn bookmark(&self) -> Bookmark {
        self.next as usize + 1
    }

    /// Goes on from where other matches of the same pattern have stopped.
    pub fn resumed(mut self, bookmark: Bookmark) -> Self {
        if let Some(entry) = bookmark.checked_sub(1) {
            self.next = entry as u32;
        }
        self
    }
}

impl Iterator for Matches<'_> {
    type Item = Quad;

    fn next(&mut self) -> Option<Quad> {
        let source = self.source.as_ref()?;
        while (self.next as usize) < source.partition.len(source.table) {
            let quad = source.partition.quad(self.next as usize, source.table);
            self.next = source
                .chains
                .map_or(self.next + 1, |chains| chains.after(self.next));
            if source.key.of(quad) == source.wanted && is_present(quad) {
                return Some(quad);
            }
        }
        None
    }
}
