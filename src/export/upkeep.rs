//! The updates of a plan that stand for no rule: they keep snapshots and the graph that paths read, and clean up.

use super::plan::PlanQuery;
use crate::algebra::{GraphPatternExt, Update, any_triple, print};
use crate::dialect::{Layout, union};
use crate::rule::is_helper;
use crate::text::Prefixes;
use oxigraph::model::{NamedNode, Variable};

/// Where results wait until all the rules that share a snapshot have run.
pub fn staging_graph() -> NamedNode {
    NamedNode::new_unchecked("urn:sparule:new")
}

/// Gives the layout a merged graph, and fills that.
pub fn merge(layout: &mut Layout) -> PlanQuery {
    let merged = NamedNode::new_unchecked("urn:sparule:all");
    let updates = [
        Update::clear(&merged),
        Update::copy(union(&any_triple(""), layout.all_graphs()), &merged),
    ];
    layout.merged = Some(merged);
    request(
        "merge",
        "copy the input to one graph, for paths to read",
        &updates,
    )
}

pub fn unmerge(layout: &Layout) -> Option<PlanQuery> {
    Some(request(
        "clean up",
        "remove the copy of the input",
        &[Update::clear(layout.merged.as_ref()?)],
    ))
}

/// Moves the staged triples to where rules read them. Without a layout, that is the default graph.
pub fn publish(layout: Option<&Layout>) -> PlanQuery {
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
    request(
        "publish",
        "add the results of the updates above",
        &Vec::from_iter(copies.chain([Update::clear(&staging_graph())])),
    )
}

pub fn remove_helpers(graph: Option<NamedNode>) -> PlanQuery {
    let pattern =
        union(&any_triple(""), [graph.clone()]).filter(is_helper(&Variable::new_unchecked("p")));
    request(
        "helpers",
        "remove the helper triples",
        &[Update {
            graph,
            delete: vec![any_triple("")],
            pattern,
            ..Update::default()
        }],
    )
}

fn request(label: &str, title: &str, updates: &[Update]) -> PlanQuery {
    PlanQuery::without_rule(label, title, print::updates(updates, &Prefixes::new()))
}
