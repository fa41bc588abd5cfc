//! Large rounds stay in their own graphs until a query must read them with the rest.
//!
//! That spares the store a write and a delete for each of their triples, at the price of one more
//! graph in which later results are looked up.

use super::EndpointBackend;
use super::http::Request;
use super::session::all_of;
use crate::diagnostic::Result;
use crate::rules::GraphPatternExt;
use crate::sparql::{Construct, Counts, Key, Rewrite, Update, View};
use oxigraph::model::NamedNode;

/// Below this, a graph of its own saves nothing.
const LEAST_KEPT: u64 = 1000;
/// A round is kept if the one before made one in so many of the derived triples, and until it holds half that share.
const KEPT_SHARE: u64 = 10;

impl EndpointBackend<'_, '_> {
    /// Whether the round will likely be large, and its queries read its triples only as the delta.
    pub(super) fn is_worth_keeping(&self, queries: &[&Construct]) -> bool {
        let mut heads = Counts::default();
        queries.iter().flat_map(|query| &query.template).for_each(|triple| heads.add(&Key::of(triple), 1));
        // `ADD` is faster still, and takes one graph.
        !self.dialect.has(Rewrite::AddedGraphs)
            && self.last_round >= LEAST_KEPT
            && self.last_round * KEPT_SHARE >= self.total
            && !queries.iter().flat_map(|query| read_whole(query)).any(|key| heads.get(&key) > 0)
    }

    /// Moves all kept triples to the derived graph, if a query would miss some.
    pub(super) fn gather_for(&mut self, queries: &[&Construct]) -> Result<()> {
        let is_kept = |key: Key| self.layout.count_kept(&key.pattern()) > 0;
        let is_needed = !self.layout.kept.is_empty() && queries.iter().flat_map(|query| read_whole(query)).any(is_kept);
        self.gather(|_| is_needed)
    }

    /// Likewise those of the graphs that are no longer worth a lookup.
    pub(super) fn gather_small(&mut self) -> Result<()> {
        let total = self.total;
        self.gather(|triples| 2 * KEPT_SHARE * triples < total)
    }

    fn gather(&mut self, is_due: impl Fn(u64) -> bool) -> Result<()> {
        for (graph, _) in Vec::from_iter(self.layout.kept.extract_if(.., |(_, triples)| is_due(*triples))) {
            let counts = self.layout.counts.get(&Some(graph.clone())).cloned().unwrap_or_default();
            self.layout.counts.entry(self.layout.derived.clone()).or_default().merge(&counts);
            self.session.update([Update::copy(all_of(&graph), &self.derived)], Request::Upkeep)?;
            self.spent.push(graph);
        }
        Ok(())
    }

    /// Whether a graph is part of the result.
    pub(super) fn is_lasting(&self, graph: &NamedNode) -> bool {
        self.layout.derived_graphs().flatten().any(|own| own == *graph)
    }

    /// How many of the triples of earlier groups are in the derived graph.
    pub(super) fn gathered(&self) -> u64 {
        self.total - self.layout.kept.iter().map(|(_, triples)| triples).sum::<u64>()
    }
}

/// The keys of the patterns that read more derived triples than the delta.
fn read_whole(query: &Construct) -> Vec<Key> {
    let mut keys = Vec::new();
    query.pattern.clone().rewrite(&mut |part| {
        let Some((view, triples)) = View::reading(part) else { return true };
        keys.extend(triples.iter().filter(|_| !matches!(view, View::Base | View::Delta)).map(Key::of));
        false
    });
    keys
}
