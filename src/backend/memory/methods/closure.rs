//! Transitive closure, at about the cost of its result.

use super::output::Output;
use crate::diagnostic::Result;
use crate::graph::{Id, Relation, Side};
use hashbrown::{HashMap, HashSet};
use petgraph::graph::{DiGraph, NodeIndex};

/// With fewer closed rows than this for each new one, starting afresh costs less than taking them one by one.
const ROWS_PER_NEW_EDGE: usize = 8;
/// The pairs for each row that edges may look at one by one, before the rest are closed afresh.
const WORK_PER_ROW: usize = 4;

/// The first `closed` rows of the relation are closed already.
pub fn close(
    predicate: Id,
    is_irreflexive: bool,
    closed: &mut usize,
    output: &mut Output<'_, '_, '_>,
) -> Result<()> {
    let new = rows(predicate, output).len() - *closed;
    if new > 0
        && (new * ROWS_PER_NEW_EDGE > *closed
            || !edge_by_edge(predicate, is_irreflexive, *closed, output)?)
    {
        afresh(predicate, is_irreflexive, output)?;
    }
    output.flush()?;
    *closed = rows(predicate, output).len();
    Ok(())
}

fn rows<'o>(predicate: Id, output: &'o Output<'_, '_, '_>) -> &'o [[Id; 2]] {
    output
        .machine
        .triples()
        .relation(predicate)
        .map_or(&[], Relation::rows)
}

/// The nodes of a cycle reach the same nodes, so this works on the strongly connected components, from the last.
fn afresh(predicate: Id, is_irreflexive: bool, output: &mut Output<'_, '_, '_>) -> Result<()> {
    output.flush()?;
    let mut graph = DiGraph::<Id, ()>::new();
    let mut nodes = HashMap::new();
    for pair in rows(predicate, output) {
        let [from, to] = pair.map(|id| *nodes.entry(id).or_insert_with(|| graph.add_node(id)));
        graph.add_edge(from, to, ());
    }
    let components = petgraph::algo::kosaraju_scc(&graph);
    let mut component_of = vec![0; graph.node_count()];
    for (members, number) in components.iter().zip(0..) {
        for node in members.iter() {
            component_of[node.index()] = number;
        }
    }

    // The components that each reaches, one list after the other.
    let mut reached = Vec::<u32>::new();
    let mut starts = vec![0];
    let mut reached_by = vec![u32::MAX; components.len()];
    let mut next = Vec::new();
    let mut objects = Vec::new();
    let mut linked_from = vec![None; graph.node_count()];
    for (members, current) in components.iter().zip(0..) {
        next.clear();
        next.extend(
            members
                .iter()
                .flat_map(|&node| graph.neighbors(node))
                .map(|node| component_of[node.index()]),
        );
        // Nearer ones go first, so that an edge which others imply costs nothing.
        next.sort_unstable_by(|a, b| b.cmp(a));
        let mut is_new = |component: u32| {
            std::mem::replace(&mut reached_by[component as usize], current) != current
        };
        for &component in &next {
            if is_new(component) {
                reached.push(component);
                let beyond = starts
                    .get(component as usize + 1)
                    .map_or(0..0, |&end| starts[component as usize]..end);
                for position in beyond {
                    reached.extend(Some(reached[position]).filter(|&other| is_new(other)));
                }
            }
        }
        objects.clear();
        let reached_from_current = &reached[starts[current as usize]..];
        objects.extend(
            reached_from_current
                .iter()
                .flat_map(|&component| &components[component as usize])
                .copied(),
        );
        starts.push(reached.len());
        for &subject in members {
            for object in graph.neighbors(subject) {
                linked_from[object.index()] = Some(subject);
            }
            let is_wanted = |&&object: &&NodeIndex| {
                linked_from[object.index()] != Some(subject)
                    && !(is_irreflexive && object == subject)
            };
            if !output.add_new(
                predicate,
                objects
                    .iter()
                    .filter(is_wanted)
                    .map(|&object| [graph[subject], graph[object]]),
            )? {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// Joins all that reaches each new edge with all that it reaches. False if it gave up.
fn edge_by_edge(
    predicate: Id,
    is_irreflexive: bool,
    closed: usize,
    output: &mut Output<'_, '_, '_>,
) -> Result<bool> {
    let edges = rows(predicate, output)[closed..].to_vec();
    // Without these, the relation is closed at all times.
    let mut pending: HashSet<_> = edges.iter().copied().collect();
    let mut work = 0;
    for [from, to] in edges {
        output.flush()?;
        output.machine.reveal();
        let relation = output.machine.triples().relation(predicate);
        let Some(relation) = relation.filter(|_| pending.contains(&[from, to])) else {
            continue;
        };
        let all = 0..relation.rows().len() as u32;
        let before = relation
            .index(Side::Object)
            .get(from, &all)
            .iter()
            .filter(|&&x| !pending.contains(&[x, from]));
        let after = relation
            .index(Side::Subject)
            .get(to, &all)
            .iter()
            .filter(|&&z| !pending.contains(&[to, z]));
        let is_closed = |pair| relation.row_of(pair).is_some() && !pending.contains(&pair);
        let subjects = Vec::from_iter(
            before
                .inspect(|_| work += 1)
                .copied()
                .chain([from])
                .filter(|&x| !is_closed([x, to])),
        );
        let objects = Vec::from_iter(after.copied().chain([to]));
        work += subjects.len() * objects.len();
        if work > WORK_PER_ROW * all.len() {
            return Ok(false);
        }
        pending.remove(&[from, to]);
        for subject in subjects {
            let others = objects
                .iter()
                .filter(|&&object| !is_irreflexive || object != subject);
            let settled = others.inspect(|&&object| {
                pending.remove(&[subject, object]);
            });
            if !output.add(settled.map(|&object| [subject, predicate, object]))? {
                return Ok(true);
            }
        }
    }
    Ok(true)
}
