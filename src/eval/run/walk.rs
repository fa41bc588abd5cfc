//! Property paths that repeat, by search from one end.

use super::batch::{Batch, Extension, Position};
use super::context::{Context, Nodes, Reached};
use super::keys::Keys;
use crate::algebra::View;
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, Cardinalities, Sharing, Walk};
use crate::eval::route::Route;
use crate::graph::Id;
use std::cell::LazyCell;
use std::iter::repeat_n;
use std::sync::{Arc, PoisonError};

/// The visits that shared searches remember. Forgetting only lets duplicates through.
const REMEMBERED_VISITS: usize = 1 << 25;

/// What the searches of one stage have found so far.
#[derive(Default)]
pub struct Searches {
    /// The nodes that shared searches have reached, each with the values that its search is for.
    visited: Keys,
    /// The start and the direction of the last search, and its result. Solutions with the same start often come in a row.
    last: Option<((Id, bool), Arc<Reached>)>,
}

/// Gives each pair of ends once for each solution.
pub fn walk(
    walk: &Walk<'_>,
    Searches { visited, last }: &mut Searches,
    cardinalities: &Cardinalities,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Result<Extension> {
    let epochs = context.window.epochs(walk.view);
    let [backward, forward] = [false, true].map(|is_forward| {
        Route::new(
            walk.path,
            is_forward,
            context.triples_of(walk.view),
            &epochs,
        )
    });
    if walk.finds_cycles {
        return on_cycles(walk, &forward, input, position, context);
    }
    let nodes = LazyCell::new(|| nodes(walk.view, context));
    let starts_at_nodes_only = walk.is_open && walk.path.may_be_empty();
    let mut output = Extension {
        parents: Vec::new(),
        values: vec![Vec::new(); 2],
    };
    while position.row < input.len && output.parents.len() < BATCH {
        let row = position.row;
        let [subject, object] = walk.keys.map(|key| input.column(key?).bound(row));
        let (start, is_forward, end) = match (subject, object) {
            (Some(_), None) => (subject, true, None),
            (Some(_), Some(_)) if !walk.prefers_object => (subject, true, object),
            (_, Some(_)) => (object, false, subject),
            (None, None) => (nodes.in_order.get(position.source).copied(), true, None),
        };
        position.source += 1;
        if start.is_none() || subject.or(object).is_some() {
            position.next_row();
        }
        let is_node = |id: Id| match walk.looks_up_nodes {
            true => context.triples_of(walk.view).has_node(id, &epochs),
            false => nodes.is_node.get(id.index()) == Some(&true),
        };
        let Some(start) = start.filter(|&start| !starts_at_nodes_only || is_node(start)) else {
            continue;
        };

        let route = if is_forward { &forward } else { &backward };
        let ends = &mut output.values[usize::from(is_forward)];
        if let Some(sharing) = &walk.sharing {
            let mut key = key_of(sharing, input, row);
            search_shared(route, start, &mut key, visited, ends, context)?;
        } else {
            let is_constant = walk.keys[usize::from(!is_forward)] == Some(Operand::Constant(start));
            let reached = match last.take() {
                Some((key, reached)) if key == (start, is_forward) => reached,
                _ if is_constant => once(walk, context, || {
                    search(route, start, Reached::default(), context)
                })?,
                other => {
                    let spare = other.and_then(|(_, reached)| Arc::into_inner(reached));
                    let reached = search(route, start, spare.unwrap_or_default(), context)?;
                    cardinalities.add_visits(reached.in_order.len());
                    Arc::new(reached)
                }
            };
            match end {
                Some(end) => ends.extend(reached.all.get(&end)),
                None => ends.extend_from_slice(&reached.in_order),
            }
            *last = Some(((start, is_forward), reached));
        }
        let found = ends.len() - output.parents.len();
        output.parents.extend(repeat_n(row as u32, found));
        output.values[usize::from(!is_forward)].extend(repeat_n(start, found));
    }
    Ok(output)
}

/// It takes the memory of an earlier result.
fn search(route: &Route<'_>, start: Id, spare: Reached, context: &Context<'_>) -> Result<Reached> {
    let Reached {
        mut in_order,
        mut all,
    } = spare;
    // Clearing takes as long as the set once was, so one large search must not slow all later ones.
    all.clear();
    all.shrink_to(2 * in_order.len());
    in_order.clear();
    route.search(
        &[start],
        &mut |node| all.insert(node),
        &mut in_order,
        context.stop,
    )?;
    Ok(Reached { in_order, all })
}

/// Gives a batch of the nodes at which a path may have the end that it prefers.
pub fn ends(walk: &Walk<'_>, position: &mut Position, context: &Context<'_>) -> Result<Extension> {
    let epochs = context.window.epochs(walk.view);
    let ends = once(walk, context, || {
        let in_order = if walk.path.may_be_empty() {
            nodes(walk.view, context).in_order.clone()
        } else {
            Route::new(
                walk.path,
                !walk.prefers_object,
                context.triples_of(walk.view),
                &epochs,
            )
            .starts()
        };
        Ok(Reached {
            in_order,
            ..Reached::default()
        })
    })?;
    let rest = &ends.in_order[position.offset..];
    let given = &rest[..rest.len().min(BATCH)];
    let parents = vec![position.row as u32; given.len()];
    position.offset += given.len();
    if given.len() == rest.len() {
        position.next_row();
    }
    Ok(Extension {
        parents,
        values: vec![given.to_vec()],
    })
}

fn on_cycles(
    walk: &Walk<'_>,
    route: &Route<'_>,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Result<Extension> {
    let on_cycles = once(walk, context, || {
        let in_order = route.nodes_on_cycles(context.stop)?;
        let all = in_order.iter().copied().collect();
        Ok(Reached { in_order, all })
    })?;
    let mut parents = Vec::new();
    let mut nodes = Vec::new();
    while position.row < input.len && parents.len() < BATCH {
        match walk.keys[0].and_then(|key| input.column(key).bound(position.row)) {
            Some(node) => nodes.extend(on_cycles.all.get(&node)),
            None => nodes.extend_from_slice(&on_cycles.in_order),
        }
        parents.resize(nodes.len(), position.row as u32);
        position.next_row();
    }
    Ok(Extension {
        parents,
        values: vec![nodes; 2],
    })
}

/// One search serves all solutions, on all threads.
fn once(
    walk: &Walk<'_>,
    context: &Context<'_>,
    search: impl FnOnce() -> Result<Reached>,
) -> Result<Arc<Reached>> {
    let mut known = context.scratch.walks[walk.number]
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    if let Some(reached) = &*known {
        return Ok(Arc::clone(reached));
    }
    Ok(Arc::clone(known.insert(Arc::new(search()?))))
}

/// The values on which the solutions of a shared search agree, and room for a node.
fn key_of(sharing: &Sharing, input: &Batch, row: usize) -> Vec<Id> {
    let values = sharing.keys.iter().map(|&slot| input.columns[slot][row]);
    std::iter::once(Id::NONE).chain(values).collect()
}

fn search_shared(
    route: &Route<'_>,
    start: Id,
    key: &mut [Id],
    visited: &mut Keys,
    ends: &mut Vec<Id>,
    context: &Context<'_>,
) -> Result<()> {
    if visited.len() > REMEMBERED_VISITS {
        *visited = Keys::default();
    }
    let mut is_new = |node| {
        key[0] = node;
        visited.insert(key).1
    };
    route.search(&[start], &mut is_new, ends, context.stop)
}

fn nodes(view: View, context: &Context<'_>) -> Arc<Nodes> {
    let mut known = context
        .scratch
        .nodes
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    let nodes = known.entry(view).or_insert_with(|| {
        let mut in_order = Vec::new();
        let mut is_node = vec![false; context.terms().dictionary.len()];
        let triples = context
            .triples_of(view)
            .matching_in([None; 3], context.window.epochs(view));
        for node in triples.flat_map(|[subject, _, object]| [subject, object]) {
            if !is_node[node.index()] {
                is_node[node.index()] = true;
                in_order.push(node);
            }
        }
        Arc::new(Nodes { in_order, is_node })
    });
    Arc::clone(nodes)
}
