//! Gathers the derived triples in scratch graphs, and keeps those of the last round apart as the delta.

use super::paging;
use super::patterns::all_of;
use super::request::Request;
use super::workspace::Workspace;
use crate::algebra::Update;
use crate::diagnostic::Result;
use crate::dialect::{Counts, Key, Layout};
use oxigraph::model::NamedNode;
use std::collections::BTreeSet;

/// The round in which the size of the result is first checked, and then at each doubling.
const FIRST_AUDIT: u64 = 64;

/// Where the new triples of a batch go. Writing costs a store most, so they are copied as seldom as can be.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Route {
    /// Straight to the derived graph, which then serves as the delta.
    Direct,
    /// To the batch's graph and to the derived graph at once.
    Both,
    /// To the batch's graph, which is copied when the batch ends. No query sees them before that.
    Staged,
}

/// The graphs that rules write to.
pub struct Accumulator {
    /// It holds all that ended batches have derived.
    derived: NamedNode,
    /// The number of those triples.
    total: u64,
    batch: OpenBatch,
    /// What the ended batches of this round have added, if they added anything.
    this_round: Option<NamedNode>,
    /// Graphs that can be dropped once the copies from them are confirmed.
    spent: Vec<NamedNode>,
    rounds: u64,
}

/// The batch that has not ended yet.
struct OpenBatch {
    graph: NamedNode,
    /// `None` until its first job has chosen one.
    route: Option<Route>,
    added: u64,
    /// What it may have added, by predicate and class.
    counts: Counts,
}

impl OpenBatch {
    fn new(graph: NamedNode) -> Self {
        Self {
            graph,
            route: None,
            added: 0,
            counts: Counts::default(),
        }
    }

    fn is_empty(&self) -> bool {
        self.added == 0 && self.counts.get(&Key::Any) == 0
    }
}

impl Accumulator {
    pub fn new(workspace: &mut Workspace<'_, '_>) -> Self {
        let derived = workspace.session.scratch_graph("derived");
        workspace.layout.derived = Some(derived.clone());
        workspace
            .layout
            .counts
            .insert(Some(derived.clone()), Counts::default());
        let batch = OpenBatch::new(workspace.session.scratch_graph("round"));
        Self {
            derived,
            total: 0,
            batch,
            this_round: None,
            spent: Vec::new(),
            rounds: 0,
        }
    }

    pub fn derived(&self) -> &NamedNode {
        &self.derived
    }

    /// The number of triples that ended batches have derived.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// Settles the route of the open batch. It keeps the one that it got first.
    pub fn take_route(&mut self, route: Route) -> Route {
        *self.batch.route.get_or_insert(route)
    }

    /// The graph in which the triples of the open batch are counted.
    pub fn target(&self) -> &NamedNode {
        if self.batch.route == Some(Route::Direct) {
            &self.derived
        } else {
            &self.batch.graph
        }
    }

    /// What the [target](Self::target) holds already.
    pub fn counts_in_target<'a>(&'a self, layout: &'a Layout) -> &'a Counts {
        if self.batch.route == Some(Route::Direct) {
            &layout.counts[&layout.derived]
        } else {
            &self.batch.counts
        }
    }

    /// Takes note of what some jobs of the open batch have added.
    pub fn record(&mut self, added: u64, counts: &Counts) {
        self.batch.added += added;
        self.batch.counts.merge(counts);
    }

    /// Adds the triples of the open batch to the current delta, and to the next.
    pub fn end_batch(&mut self, workspace: &mut Workspace<'_, '_>) -> Result<()> {
        if self.batch.is_empty() {
            return Ok(());
        }
        let this_round = self
            .this_round
            .get_or_insert_with(|| workspace.session.scratch_graph("round"))
            .clone();
        let delta = match workspace.layout.delta.take() {
            Some(delta) if delta != self.derived => delta,
            _ => workspace.session.scratch_graph("round"),
        };
        workspace.layout.delta = Some(delta.clone());
        let ended = self.close_batch(workspace, &[delta, this_round])?;
        self.spent.push(ended);
        Ok(())
    }

    /// Makes all that the round has added the new delta.
    pub fn end_round(&mut self, workspace: &mut Workspace<'_, '_>) -> Result<()> {
        self.discard_old_graphs(workspace)?;
        let this_round = self.this_round.take();
        let ended = self.close_batch(workspace, this_round.as_slice())?;
        if this_round.is_some() {
            self.spent.push(ended.clone());
        }
        workspace.layout.delta = Some(this_round.unwrap_or(ended));

        // This also ends a run in which the server keeps calling known triples new.
        self.rounds += 1;
        if self.rounds >= FIRST_AUDIT && self.rounds.is_power_of_two() {
            workspace.session.verify_size(&self.derived, self.total)?;
        }
        Ok(())
    }

    /// Has the spent graphs and the old delta dropped.
    fn discard_old_graphs(&mut self, workspace: &mut Workspace<'_, '_>) -> Result<()> {
        let mut old: BTreeSet<_> = self.spent.drain(..).collect();
        if !old.is_empty() {
            // The count confirms all updates that read the spent graphs.
            let is_in_derived = matches!(self.batch.route, Some(Route::Direct | Route::Both));
            workspace.session.verify_size(
                &self.derived,
                self.total + if is_in_derived { self.batch.added } else { 0 },
            )?;
        }
        old.extend(
            workspace
                .layout
                .delta
                .take()
                .filter(|delta| *delta != self.derived),
        );
        for graph in old {
            workspace.layout.counts.remove(&Some(graph.clone()));
            workspace.session.discard(graph);
        }
        Ok(())
    }

    /// Lets rules read the open batch, also in some `others` graphs. Returns the graph that holds its triples.
    fn close_batch(
        &mut self,
        workspace: &mut Workspace<'_, '_>,
        others: &[NamedNode],
    ) -> Result<NamedNode> {
        for graph in std::iter::once(&self.derived).chain(others) {
            workspace
                .layout
                .counts
                .entry(Some(graph.clone()))
                .or_default()
                .merge(&self.batch.counts);
        }
        self.total += self.batch.added;
        if self.batch.route == Some(Route::Direct) {
            debug_assert!(others.is_empty(), "a round of several batches is staged");
            self.batch = OpenBatch::new(self.batch.graph.clone());
            return Ok(self.derived.clone());
        }

        let ended = std::mem::replace(
            &mut self.batch,
            OpenBatch::new(workspace.session.scratch_graph("round")),
        );
        if ended.route == Some(Route::Staged) && !ended.is_empty() {
            let is_added = workspace.copy_by_add(&ended.graph, &self.derived)?;
            let derived = (!is_added).then_some(&self.derived);
            let graphs = derived
                .into_iter()
                .chain(&workspace.layout.merged)
                .chain(others);
            let copies = graphs.map(|graph| Update::copy(all_of(&ended.graph), graph));
            paging::update(workspace.session, copies.collect(), Request::Upkeep)?;
        }
        workspace
            .layout
            .counts
            .insert(Some(ended.graph.clone()), ended.counts);
        Ok(ended.graph)
    }
}
