//! What a store can do, or does well. These change how requests are put and what is warned of, and never a rule.

/// The default suits any store that follows the standard.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(
    not(feature = "endpoint"),
    allow(dead_code, reason = "only a run on an endpoint reads some")
)]
pub struct Capabilities {
    /// It has neither triple terms nor base directions.
    pub lacks_sparql_12: bool,
    /// It takes a time without a time zone for one in UTC, as SPARQL allows.
    pub assumes_utc: bool,
    /// It copies a graph much faster by `ADD` than by an update.
    pub prefers_add: bool,
    /// It plans better if the head's variables are selected with `DISTINCT`.
    pub prefers_distinct_heads: bool,
    /// It starts from a subquery, so an update should test its sequence number in there, once, rather than for
    /// each solution. That is not for all stores, since it leads Virtuoso to plans that are thirty times slower.
    pub prefers_inner_sequence_test: bool,
    /// It needs one update in a request, and one graph in its template.
    pub needs_single_updates: bool,
    /// It answers a validation wrongly unless the focus nodes and the class hierarchy are triples of a graph.
    pub needs_stored_focus_nodes: bool,
}

impl Capabilities {
    /// The most updates that may share a request, where the caller would send `wanted`.
    pub fn updates_per_request(&self, wanted: usize) -> usize {
        if self.needs_single_updates { 1 } else { wanted }
    }
}
