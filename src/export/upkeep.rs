//! The updates of a plan that stand for no rule: they keep snapshots and the graph that paths read, and clean up.

use crate::algebra::{GraphPatternExt, Update, any_triple};
use crate::dialect::{Layout, union};
use crate::rule::is_helper;
use oxigraph::model::{NamedNode, Variable};

/// Updates that belong together.
pub struct Upkeep {
    /// What a plan has in the place of a rule's file and line.
    pub label: &'static str,
    pub title: &'static str,
    pub updates: Vec<Update>,
}

/// Where results wait until all the rules that share a snapshot have run.
pub fn staging_graph() -> NamedNode {
    NamedNode::new_unchecked("urn:sparule:new")
}

/// Gives the layout a merged graph, and fills that.
pub fn merge(layout: &mut Layout) -> Upkeep {
    let merged = NamedNode::new_unchecked("urn:sparule:all");
    let updates = vec![
        Update::clear(&merged),
        Update::copy(union(&any_triple(""), layout.all_graphs()), &merged),
    ];
    layout.merged = Some(merged);
    Upkeep {
        label: "merge",
        title: "copy the input to one graph, for paths to read",
        updates,
    }
}

pub fn unmerge(layout: &Layout) -> Option<Upkeep> {
    Some(Upkeep {
        label: "clean up",
        title: "remove the copy of the input",
        updates: vec![Update::clear(layout.merged.as_ref()?)],
    })
}

/// Moves the staged triples to where rules read them. Without a layout, that is the default graph.
pub fn publish(layout: Option<&Layout>) -> Upkeep {
    let copy = Update::copy(
        union(&any_triple(""), [Some(staging_graph())]),
        &staging_graph(),
    );
    let (derived, merged) = layout
        .map(|layout| (layout.derived.clone(), layout.merged.clone()))
        .unwrap_or_default();
    let copies = std::iter::once(derived)
        .chain(merged.map(Some))
        .map(|graph| Update {
            graph,
            ..copy.clone()
        });
    Upkeep {
        label: "publish",
        title: "add the results of the updates above",
        updates: copies.chain([Update::clear(&staging_graph())]).collect(),
    }
}

pub fn remove_helpers(graph: Option<NamedNode>) -> Upkeep {
    let pattern =
        union(&any_triple(""), [graph.clone()]).filter(is_helper(&Variable::new_unchecked("p")));
    Upkeep {
        label: "helpers",
        title: "remove the helper triples",
        updates: vec![Update {
            graph,
            delete: vec![any_triple("")],
            pattern,
            ..Update::default()
        }],
    }
}
