//! The files that a graph was read from, so that a warning about a triple can name its file.

use super::Graph;
use super::id::Id;
use crate::diagnostic::{Code, Diagnostic};
use oxigraph::io::RdfFormat;
use std::ops::Range;

#[derive(Clone)]
pub struct File {
    /// How messages call it.
    name: String,
    /// For each predicate, the rows of its relation that this file was the first to have.
    rows: Vec<(Id, Range<usize>)>,
    has_named_graphs: bool,
}

impl Graph {
    /// Warns if the graph would go to a format that has named graphs, without those of the files that it was read from.
    pub fn lost_graph_names(&self, format: RdfFormat) -> Option<Diagnostic> {
        let datasets = self.files.iter().filter(|file| file.has_named_graphs);
        let names: Vec<_> = datasets.map(|file| file.name.as_str()).collect();
        if names.is_empty() || !format.supports_datasets() {
            return None;
        }
        let message = format!("the graph names of {} are lost: all is written to the default graph", names.join(", "));
        let warning = Diagnostic::new(Code::GraphNamesLost, message);
        Some(warning.advise("to keep them, write only the inferred triples, and load those beside the input"))
    }

    /// The number of rows of each relation, for [`record_file`](Self::record_file).
    pub(crate) fn relation_sizes(&self) -> Vec<usize> {
        self.triples.relations().iter().map(|relation| relation.rows().len()).collect()
    }

    /// Notes that all rows beyond `sizes_before` are from one file.
    pub(crate) fn record_file(&mut self, name: &str, sizes_before: &[usize], has_named_graphs: bool) {
        let mut rows = Vec::new();
        for (number, relation) in self.triples.relations().iter().enumerate() {
            let added = sizes_before.get(number).copied().unwrap_or(0)..relation.rows().len();
            if !added.is_empty() {
                rows.push((relation.predicate, added));
            }
        }
        self.files.push(File { name: name.to_owned(), rows, has_named_graphs });
    }

    /// The subject and the object of each triple with a predicate, after the name of its file, if it has one.
    pub(crate) fn rows_by_file(&self, predicate: Id) -> impl Iterator<Item = (Option<&str>, [Id; 2])> {
        let mut ranges = Vec::new();
        for file in &self.files {
            let rows = file.rows.iter().find(|(other, _)| *other == predicate);
            ranges.extend(rows.map(|(_, rows)| (file.name.as_str(), rows)));
        }
        let rows = self.triples.relation(predicate).map_or(&[][..], |relation| relation.rows());
        rows.iter().enumerate().map(move |(row, &pair)| {
            let candidate = ranges.get(ranges.partition_point(|(_, rows)| rows.end <= row));
            let file = candidate.filter(|(_, rows)| rows.contains(&row)).map(|&(name, _)| name);
            (file, pair)
        })
    }
}
