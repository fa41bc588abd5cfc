//! The graph that rules read and add to.

use super::dictionary::Dictionary;
use super::files;
use super::id::Id;
use super::named::NamedGraphs;
use super::relation::Epoch;
use super::renumbering::Renumbering;
use super::triples::Triples;
use crate::diagnostic::{Code, Diagnostic, Error, Result, Setting, help, quoted};
use crate::text::{Names, is_prefix_name};
use oxigraph::io::RdfFormat;
use oxigraph::model::{
    GraphName, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, TermRef, Triple, TripleRef,
};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// An RDF graph in memory. Unlike an Oxigraph `Store`, it keeps literals as they were written.
///
/// One that comes from a [`Dataset`](crate::Dataset) also has the named graphs of that, which `GRAPH` reads.
///
/// ```
/// use sparule::oxigraph::model::{LiteralRef, NamedNodeRef, TripleRef};
///
/// let iri = NamedNodeRef::new("http://example.org/a")?;
/// let triple = TripleRef::new(iri, iri, LiteralRef::new_simple_literal("text"));
/// let mut graph = sparule::Graph::new();
/// assert!(graph.insert(triple));
/// assert!(graph.contains(triple));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Graph {
    pub(crate) terms: Dictionary,
    pub(crate) triples: Triples,
    pub(crate) named: Arc<NamedGraphs>,
    /// How it came from a dataset, if it did.
    pub(super) merge: Option<Arc<Merge>>,
    /// The base and prefixes of the files read; the first to declare a name wins.
    pub(crate) names: Names,
    /// The IRIs of the files and imports that were read into it.
    pub(crate) documents: BTreeSet<String>,
    files: Vec<files::File>,
    /// For each file on disk, the positions in the dictionary of the terms that it was the first to have.
    terms_of_files: BTreeMap<PathBuf, Range<usize>>,
}

/// What it takes to turn a merged graph back into its dataset.
#[derive(Default)]
pub struct Merge {
    /// The triples of the dataset's default graph.
    pub own_default: Vec<[Id; 3]>,
    /// The first epoch after the merge.
    pub end: Epoch,
    /// The graphs that were merged. If there are none, all were.
    pub graphs: Vec<GraphName>,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a triple, and says whether it was new.
    pub fn insert<'a>(&mut self, triple: impl Into<TripleRef<'a>>) -> bool {
        let triple = triple.into();
        let ids = [
            self.terms.insert(triple.subject),
            self.terms.insert(triple.predicate),
            self.terms.insert(triple.object),
        ];
        self.triples.extend(&[ids]) > 0
    }

    /// Makes clones cheap: they share all that is here now, and each copies only the relations that it adds to.
    #[doc(hidden)]
    pub fn into_shared(mut self) -> Self {
        self.terms.share();
        self.triples.share();
        self
    }

    /// The blank nodes that it knows, also those inside triple terms.
    #[doc(hidden)]
    pub fn blank_nodes(&self) -> impl Iterator<Item = oxigraph::model::Term> {
        let nodes = self.terms.blank_nodes(0..self.terms.len());
        nodes.into_iter().map(|node| self.terms.term(node))
    }

    /// Whether it knows a term, though perhaps no triple has that.
    #[doc(hidden)]
    pub fn knows(&self, term: TermRef<'_>) -> bool {
        self.terms.find(term).is_some()
    }

    /// Whether the graph has this triple, with literals compared as written.
    pub fn contains<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        self.find(triple.into())
            .is_some_and(|ids| self.triples.epoch_of(ids).is_some())
    }

    /// The number of triples.
    pub fn len(&self) -> usize {
        self.triples.len()
    }

    /// Whether there are no triples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The triples, in an order that depends only on how they were added.
    pub fn iter(&self) -> impl Iterator<Item = Triple> {
        self.triples_for_pattern(None, None, None)
    }

    /// The triples that have the given terms, where `None` matches any. An index is built when first needed.
    pub fn triples_for_pattern(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> impl Iterator<Item = Triple> + use<'_> {
        let ids = [subject.map(Into::into), predicate.map(Into::into), object]
            .map(|term| term.map(|given| self.terms.find(given)));
        let pattern = (!ids.contains(&Some(None))).then(|| ids.map(Option::flatten));
        pattern
            .into_iter()
            .flat_map(|pattern| self.triples.matching(pattern))
            .filter_map(|ids| self.terms.triple(ids))
    }

    /// The names and namespaces of the prefixes that were read or declared.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.listed()
    }

    /// Declares a prefix for output and questions, unless one has that name.
    pub fn declare_prefix(&mut self, name: &str, namespace: &str) -> Result<()> {
        if !is_prefix_name(name) || NamedNodeRef::new(namespace).is_err() {
            return Err(Error::usage(format!(
                "{} is not valid",
                quoted(format_args!("PREFIX {name}: <{namespace}>"))
            )));
        }
        self.names
            .prefixes
            .entry(name.into())
            .or_insert_with(|| namespace.into());
        Ok(())
    }

    pub(crate) fn find(&self, triple: TripleRef<'_>) -> Option<[Id; 3]> {
        Some([
            self.terms.find(triple.subject)?,
            self.terms.find(triple.predicate)?,
            self.terms.find(triple.object)?,
        ])
    }

    /// Warns if the graph would go to a format that has named graphs, without those of the files that it was read from.
    pub fn lost_graph_names(&self, format: RdfFormat) -> Option<Diagnostic> {
        let mut sources = self.merged_files();
        if self.named.len() > 0 {
            sources.push("the input");
        }
        if sources.is_empty() || !format.supports_datasets() {
            return None;
        }
        let message = format!(
            "the graph names of {} are lost: all is written to the default graph",
            sources.join(", ")
        );
        let warning = Diagnostic::new(Code::GraphNamesLost, message);
        Some(warning.advise(help!["to keep them, ", Setting::IntoGraph.with_verb()]))
    }

    /// The files whose named graphs were merged as they were read.
    fn merged_files(&self) -> Vec<&str> {
        let merged = self.files.iter().filter(|file| file.has_named_graphs);
        merged.map(|file| file.name.as_str()).collect()
    }

    /// Fails if a file had named graphs, and their names were not kept.
    pub(crate) fn require_graph_names(&self) -> Result<()> {
        let Some(file) = self.merged_files().first().copied() else {
            return Ok(());
        };
        let message =
            format!("this needs the names of the graphs, but {file} was read without them");
        let error = Diagnostic::new(Code::Usage, message);
        Err(error
            .advise(help!["read it with ", Setting::Dataset])
            .into())
    }

    /// Whether there is a named graph with this name.
    pub(crate) fn has_graph(&self, name: &NamedNode) -> bool {
        self.terms
            .find(name)
            .is_some_and(|name| self.named.has_graph(name))
    }

    /// The merge of some named graphs.
    pub(crate) fn merge_of(&self, names: &[NamedNode]) -> Triples {
        let mut merged = Triples::default();
        for name in names.iter().filter_map(|name| self.terms.find(name)) {
            merged.extend_from_quads(self.named.quads_of(name));
        }
        merged
    }

    pub(crate) fn check_capacity(&self) -> Result<()> {
        self.triples.check_capacity(&self.terms, self.named.len())
    }

    /// To be called when rows move, after which none can be traced to its file.
    pub(super) fn forget_rows_of_files(&mut self) {
        self.files.clear();
    }

    /// Takes out all triples, and the record of the merge that gave them. The terms and the names stay.
    pub(crate) fn take_triples(&mut self) -> (Triples, Option<Arc<Merge>>) {
        self.files.iter_mut().for_each(files::File::forget_rows);
        (std::mem::take(&mut self.triples), self.merge.take())
    }

    /// Like [`Dictionary::retain`], for a graph whose triples have been taken out.
    pub(crate) fn retain_terms(&mut self, mut is_kept: Vec<bool>) -> Renumbering {
        // A blank node of a file is known by its position among those of that file, so none of them may go.
        for positions in self.terms_of_files.values() {
            for node in self.terms.blank_nodes(positions.clone()) {
                is_kept[node.index()] = true;
            }
        }
        let ids = self.terms.retain(is_kept);
        for positions in self.terms_of_files.values_mut() {
            *positions = ids.kept_before(positions.start)..ids.kept_before(positions.end);
        }
        ids
    }

    /// The number of rows of each relation, for [`record_file`](Self::record_file).
    pub(crate) fn relation_sizes(&self) -> Vec<usize> {
        self.triples
            .relations()
            .iter()
            .map(|relation| relation.rows().len())
            .collect()
    }

    /// Notes that all rows beyond `sizes_before` are from one file.
    pub(crate) fn record_file(
        &mut self,
        name: &str,
        sizes_before: &[usize],
        has_named_graphs: bool,
    ) {
        self.files.push(files::File::new(
            name,
            &self.triples,
            sizes_before,
            has_named_graphs,
        ));
    }

    /// Notes that all terms from a position on are from the file with this identity.
    pub(crate) fn record_terms(&mut self, file: PathBuf, start: usize) {
        self.terms_of_files
            .entry(file)
            .or_insert(start..self.terms.len());
    }

    /// Pairs each blank node of a file that both graphs were read from with itself in the other graph.
    /// All blank nodes of a file are new to a graph, and are numbered in the order of the file.
    pub(crate) fn same_blank_nodes(&self, other: &Self) -> Vec<(Id, Id)> {
        let mut pairs = Vec::new();
        for (file, ours) in &self.terms_of_files {
            let Some(theirs) = other.terms_of_files.get(file) else {
                continue;
            };
            let ours = self.terms.blank_nodes(ours.clone());
            let theirs = other.terms.blank_nodes(theirs.clone());
            // They differ if one has read only some graphs of the file.
            if ours.len() == theirs.len() {
                pairs.extend(ours.into_iter().zip(theirs));
            }
        }
        pairs
    }

    /// The subject and the object of each triple with a predicate, after the name of its file, if it has one.
    pub(crate) fn rows_by_file(
        &self,
        predicate: Id,
    ) -> impl Iterator<Item = (Option<&str>, [Id; 2])> {
        let ranges: Vec<_> = self
            .files
            .iter()
            .filter_map(|file| Some((file.name.as_str(), file.rows_of(predicate)?)))
            .collect();
        let rows = self
            .triples
            .relation(predicate)
            .map_or(&[][..], |relation| relation.rows());
        rows.iter().enumerate().map(move |(row, &pair)| {
            let candidate = ranges.get(ranges.partition_point(|(_, rows)| rows.end <= row));
            let file = candidate
                .filter(|(_, rows)| rows.contains(&row))
                .map(|&(name, _)| name);
            (file, pair)
        })
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl FromIterator<Triple> for Graph {
    fn from_iter<I: IntoIterator<Item = Triple>>(triples: I) -> Self {
        let mut graph = Self::new();
        for triple in triples {
            graph.insert(&triple);
        }
        graph
    }
}
