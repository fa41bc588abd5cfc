//! Tells whether a transitive closure is sure to go past the limit on triples, before the store is asked for it.

use super::census::at_most;
use super::workspace::Workspace;
use crate::algebra::{GraphPattern, TriplePattern};
use crate::diagnostic::Result;
use crate::dialect::union;
use crate::engine::Budget;
use oxigraph::model::Term;
use petgraph::graph::DiGraph;
use petgraph::visit::{Bfs, Walker};
use std::collections::HashMap;

/// So many links are read. The pairs that they connect are a lower bound for those of all.
const MOST_LINKS: usize = 100_000;

/// Whether the paths over the `links`, which go from `?s` to `?o`, give more new triples of the `head` than the budget has.
pub fn exceeds(
    budget: Budget,
    workspace: &mut Workspace<'_, '_>,
    links: GraphPattern,
    head: &TriplePattern,
) -> Result<bool> {
    // No sample of links could show it.
    if budget.triples >= (MOST_LINKS as u64).pow(2) {
        return Ok(false);
    }
    let known = union(head, workspace.layout.all_graphs());
    let known = workspace.session.count(known)?.unwrap_or(0);
    let rows = workspace.session.solutions(at_most(links, MOST_LINKS))?;
    let rows = rows.unwrap_or_default();
    let links = rows.iter().filter_map(|row| row.get("s").zip(row.get("o")));
    Ok(connect_more_than(
        budget.triples.saturating_add(known),
        links,
    ))
}

/// Whether some links connect more than so many pairs of different nodes.
fn connect_more_than<'a>(most: u64, links: impl Iterator<Item = (&'a Term, &'a Term)>) -> bool {
    let mut nodes = HashMap::new();
    let mut graph = DiGraph::<(), ()>::new();
    for (from, to) in links {
        let from = *nodes.entry(from).or_insert_with(|| graph.add_node(()));
        let to = *nodes.entry(to).or_insert_with(|| graph.add_node(()));
        graph.add_edge(from, to, ());
    }
    let mut pairs = 0;
    for start in graph.node_indices() {
        // The walk begins with the start itself.
        pairs += Bfs::new(&graph, start).iter(&graph).skip(1).count() as u64;
        if pairs > most {
            return true;
        }
    }
    false
}
