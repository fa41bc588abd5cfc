//! The stages that read named graphs.

use super::batch::{Batch, Extension, Position};
use super::context::Context;
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, GraphWalk, Stage};
use crate::eval::route::Route;
use crate::graph::{GRAPH, Id, LOOKAHEAD, NamedGraphs, OBJECT, PREDICATE, SUBJECT};
use hashbrown::HashSet;
use std::iter::repeat_n;

pub fn quads(
    stage: &Stage<'_>,
    keys: [Option<Operand>; 4],
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let columns = keys.map(|key| Some(input.column(key?)));
    let pattern = |row| columns.map(|column| column?.bound(row));
    let mut output = Extension {
        parents: Vec::new(),
        values: vec![Vec::new(); keys.len()],
    };
    let mut warmed = 0;
    while position.row < input.len && output.parents.len() < BATCH {
        let row = position.row;
        if row >= warmed {
            warmed = input.len.min(row + LOOKAHEAD);
            context
                .named
                .warm(pattern(row)[PREDICATE], (row..warmed).map(pattern));
        }
        let mut matches = context
            .named
            .matching(pattern(row))
            .resumed(position.offset);
        let room = BATCH - output.parents.len();
        for quad in matches
            .by_ref()
            .take(if stage.first_only { 1 } else { room })
        {
            output.parents.push(row as u32);
            for ((values, term), write) in output.values.iter_mut().zip(quad).zip(&stage.writes) {
                values.extend(write.map(|_| term));
            }
        }
        if output.parents.len() < BATCH || stage.first_only {
            position.next_row();
        } else {
            position.offset = matches.bookmark();
        }
    }
    output
}

pub fn names(
    key: Option<Operand>,
    first_only: bool,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let all = context.named.names();
    let all = if first_only {
        &all[..all.len().min(1)]
    } else {
        all
    };
    let mut parents = Vec::new();
    let mut names = Vec::new();
    while position.row < input.len && names.len() < BATCH {
        let row = position.row;
        let given = key.and_then(|key| input.column(key).bound(row));
        match given {
            Some(name) => names.extend(context.named.has_graph(name).then_some(name)),
            None => names.extend(all[position.offset..].iter().take(BATCH - names.len())),
        }
        position.offset += names.len() - parents.len();
        parents.resize(names.len(), row as u32);
        if given.is_some() || position.offset == all.len() {
            position.next_row();
        }
    }
    Extension {
        parents,
        values: vec![names],
    }
}

/// Where a search begins.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
struct Start {
    graph: Id,
    node: Id,
    is_forward: bool,
}

/// What the searches of one stage keep.
#[derive(Default)]
pub struct Searches {
    /// Those of the current solution.
    starts: Vec<Start>,
    /// The last search, and the nodes that it reached. It serves all solutions if it is from a constant, in one graph.
    last: Option<Start>,
    in_order: Vec<Id>,
    reached: HashSet<Id>,
}

impl Searches {
    /// Gives each pair of ends once for each solution and graph.
    pub fn walk(
        &mut self,
        walk: &GraphWalk<'_>,
        input: &Batch,
        position: &mut Position,
        context: &Context<'_>,
    ) -> Result<Extension> {
        let mut parents = Vec::new();
        let mut ends = [Vec::new(), Vec::new()];
        let mut graphs = Vec::new();
        while position.row < input.len && parents.len() < BATCH {
            let [subject, object, graph] =
                walk.keys.map(|key| input.column(key?).bound(position.row));
            if position.source == 0 {
                self.starts = starts(walk, [subject, object], graph, context.named);
            }
            let Some(&start) = self.starts.get(position.source) else {
                position.next_row();
                continue;
            };
            position.source += 1;
            self.search(walk, start, context)?;
            let far_ends = &mut ends[usize::from(start.is_forward)];
            match if start.is_forward { object } else { subject } {
                Some(end) => far_ends.extend(self.reached.get(&end)),
                None => far_ends.extend_from_slice(&self.in_order),
            }
            let found = far_ends.len() - parents.len();
            parents.extend(repeat_n(position.row as u32, found));
            ends[usize::from(!start.is_forward)].extend(repeat_n(start.node, found));
            graphs.extend(repeat_n(start.graph, found));
        }
        let [subjects, objects] = ends;
        Ok(Extension {
            parents,
            values: vec![subjects, objects, graphs],
        })
    }

    fn search(&mut self, walk: &GraphWalk<'_>, start: Start, context: &Context<'_>) -> Result<()> {
        if self.last.replace(start) == Some(start) {
            return Ok(());
        }
        context.check()?;
        self.reached = HashSet::new();
        self.in_order.clear();
        let route = Route::in_graph(walk.path, start.is_forward, context.named, start.graph);
        let is_new = &mut |node| self.reached.insert(node);
        route.search(&[start.node], is_new, &mut self.in_order, context.stop)
    }
}

/// The searches that find all pairs with the given ends, in the given graph or in any.
fn starts(
    walk: &GraphWalk<'_>,
    [subject, object]: [Option<Id>; 2],
    graph: Option<Id>,
    named: &NamedGraphs,
) -> Vec<Start> {
    let [has_constant_subject, has_constant_object] = walk.ends.map(|end| end.constant().is_some());
    let is_forward =
        has_constant_subject || !has_constant_object && (subject.is_some() || object.is_none());
    let node = if is_forward { subject } else { object };
    let start = |graph, node| Start {
        graph,
        node,
        is_forward,
    };

    let may_be_absent = walk.path.may_be_empty() && (has_constant_subject || has_constant_object);
    match (node, graph) {
        // Its first step will show whether the graph has the node.
        (Some(node), Some(graph)) if !walk.path.may_be_empty() => return vec![start(graph, node)],
        (Some(node), Some(graph)) if may_be_absent => {
            return Vec::from_iter(named.has_graph(graph).then(|| start(graph, node)));
        }
        (Some(node), None) if may_be_absent => {
            return named
                .names()
                .iter()
                .map(|&graph| start(graph, node))
                .collect();
        }
        _ => (),
    }

    // Any other path starts at a node of its graph.
    let most = if node.and(graph).is_some() {
        1
    } else {
        usize::MAX
    };
    let mut seen = HashSet::new();
    let mut starts = Vec::new();
    for side in [SUBJECT, OBJECT] {
        let mut pattern = [None, None, None, graph];
        pattern[side] = node;
        let found = named
            .matching(pattern)
            .map(|quad| start(quad[GRAPH], quad[side]));
        starts.extend(
            found
                .take(most - starts.len())
                .filter(|&start| seen.insert(start)),
        );
    }
    starts
}
