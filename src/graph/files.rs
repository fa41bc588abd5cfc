//! The files that a graph was read from, so that a warning about a triple can name its file.

use super::id::Id;
use super::triples::Triples;
use std::ops::Range;

/// One file, and what it added.
#[derive(Clone)]
pub struct File {
    /// How messages call it.
    pub name: String,
    /// Whether it has named graphs whose names were not kept.
    pub has_named_graphs: bool,
    /// For each predicate, the rows of its relation that this file was the first to have.
    rows: Vec<(Id, Range<usize>)>,
}

impl File {
    /// The file that added all rows beyond `sizes_before`, which has a number for each relation that there was.
    pub fn new(
        name: &str,
        triples: &Triples,
        sizes_before: &[usize],
        has_named_graphs: bool,
    ) -> Self {
        let mut rows = Vec::new();
        for (number, relation) in triples.relations().iter().enumerate() {
            let added = sizes_before.get(number).copied().unwrap_or(0)..relation.rows().len();
            if !added.is_empty() {
                rows.push((relation.predicate, added));
            }
        }
        Self {
            name: name.to_owned(),
            has_named_graphs,
            rows,
        }
    }

    pub fn forget_rows(&mut self) {
        self.rows.clear();
    }

    /// Its rows in the relation of a predicate.
    pub fn rows_of(&self, predicate: Id) -> Option<&Range<usize>> {
        self.rows
            .iter()
            .find(|(other, _)| *other == predicate)
            .map(|(_, rows)| rows)
    }
}
