//! Property paths that repeat, by search from one end.

use super::batch::{Batch, Extension, Position};
use super::context::{Context, Nodes};
use crate::diagnostic::Result;
use crate::eval::lower::{Operand, Path};
use crate::eval::plan::{BATCH, Walk};
use crate::graph::{Epoch, Id, Matches, Relation};
use hashbrown::HashSet;
use std::cell::LazyCell;
use std::ops::Range;
use std::sync::{Arc, PoisonError};

/// Gives each pair of ends once for each solution.
pub fn walk(
    walk: &Walk<'_>,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Result<Extension> {
    let walker = Walker {
        context,
        epochs: context.window.epochs(walk.view),
    };
    let nodes = LazyCell::new(|| walker.nodes());
    let starts_at_nodes_only = walk.is_open && may_be_empty(walk.path);
    let mut output = Extension {
        parents: Vec::new(),
        values: vec![Vec::new(); 2],
    };
    // A constant end is the same for all solutions, so one search serves them.
    let mut last: Option<((Id, bool), Reached)> = None;
    while position.row < input.len && output.parents.len() < BATCH {
        let row = position.row;
        let [subject, object] = walk.keys.map(|key| input.column(key?).bound(row));
        let (start, is_forward, end) = match (subject, object) {
            (Some(subject), _) if !matches!(walk.keys[1], Some(Operand::Constant(_))) => {
                (Some(subject), true, object)
            }
            (_, Some(object)) => (Some(object), false, subject),
            _ => (nodes.in_order.get(position.source).copied(), true, None),
        };
        position.source += 1;
        if start.is_none() || subject.or(object).is_some() {
            position.next_row();
        }
        let is_node = |id: Id| nodes.is_node.get(id.index()) == Some(&true);
        let Some(start) = start.filter(|&start| !starts_at_nodes_only || is_node(start)) else {
            continue;
        };

        let reached = match last.take() {
            Some((key, reached)) if key == (start, is_forward) => reached,
            _ => walker.reach(walk.path, &[start], is_forward)?,
        };
        let ends = end.as_ref().map_or(&reached.in_order[..], |end| {
            if reached.all.contains(end) {
                std::slice::from_ref(end)
            } else {
                &[]
            }
        });
        output
            .parents
            .extend(std::iter::repeat_n(row as u32, ends.len()));
        output.values[usize::from(!is_forward)].extend(std::iter::repeat_n(start, ends.len()));
        output.values[usize::from(is_forward)].extend_from_slice(ends);
        last = Some(((start, is_forward), reached));
    }
    Ok(output)
}

fn may_be_empty(path: &Path) -> bool {
    match path {
        Path::Link(_) | Path::AllBut(_) => false,
        Path::Reverse(inner) => may_be_empty(inner),
        Path::Sequence(parts) => parts.iter().all(may_be_empty),
        Path::Alternative(parts) => parts.iter().any(may_be_empty),
        Path::Repeat {
            inner,
            may_be_empty: is_optional,
            ..
        } => *is_optional || may_be_empty(inner),
    }
}

/// Distinct nodes, in an order that does not depend on their ids.
#[derive(Default)]
struct Reached {
    in_order: Vec<Id>,
    all: HashSet<Id>,
}

impl Reached {
    fn extend(&mut self, nodes: &[Id]) {
        self.in_order
            .extend(nodes.iter().filter(|&&node| self.all.insert(node)));
    }
}

struct Walker<'a> {
    context: &'a Context<'a>,
    epochs: Range<Epoch>,
}

impl Walker<'_> {
    /// The nodes to which a path leads from any of `starts`, or from which it leads to any.
    fn reach(&self, path: &Path, starts: &[Id], is_forward: bool) -> Result<Reached> {
        self.context.check()?;
        let mut reached = Reached::default();
        match path {
            Path::Link(predicate) => {
                self.step(
                    self.context.triples.relation(*predicate),
                    starts,
                    is_forward,
                    &mut reached,
                );
            }
            Path::AllBut(excluded) => {
                let others = self
                    .context
                    .triples
                    .relations()
                    .iter()
                    .filter(|other| !excluded.contains(&other.predicate));
                self.step(others, starts, is_forward, &mut reached);
            }
            Path::Reverse(inner) => return self.reach(inner, starts, !is_forward),
            Path::Sequence(parts) => {
                let middle = self.reach(&parts[usize::from(!is_forward)], starts, is_forward)?;
                return self.reach(
                    &parts[usize::from(is_forward)],
                    &middle.in_order,
                    is_forward,
                );
            }
            Path::Alternative(parts) => {
                for part in parts.iter() {
                    reached.extend(&self.reach(part, starts, is_forward)?.in_order);
                }
            }
            Path::Repeat {
                inner,
                may_be_empty,
                may_repeat,
            } => {
                if *may_be_empty {
                    reached.extend(starts);
                }
                let mut known = reached.in_order.len();
                reached.extend(&self.reach(inner, starts, is_forward)?.in_order);
                while *may_repeat && known < reached.in_order.len() {
                    let further = self.reach(inner, &reached.in_order[known..], is_forward)?;
                    known = reached.in_order.len();
                    reached.extend(&further.in_order);
                }
            }
        }
        Ok(reached)
    }

    fn step<'r>(
        &self,
        relations: impl IntoIterator<Item = &'r Relation>,
        starts: &[Id],
        is_forward: bool,
        reached: &mut Reached,
    ) {
        for relation in relations {
            let rows = relation.range(&self.epochs);
            for &start in starts {
                let (subject, object) = if is_forward {
                    (Some(start), None)
                } else {
                    (None, Some(start))
                };
                if let Matches::Values(nodes) = relation.matches(subject, object, &rows) {
                    reached.extend(nodes);
                }
            }
        }
    }

    fn nodes(&self) -> Arc<Nodes> {
        let mut known = self
            .context
            .scratch
            .nodes
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let nodes = known.entry(self.epochs.clone()).or_insert_with(|| {
            let mut in_order = Vec::new();
            let mut is_node = vec![false; self.context.terms().dictionary.len()];
            for node in self
                .context
                .triples
                .matching_in([None; 3], self.epochs.clone())
                .flat_map(|[s, _, o]| [s, o])
            {
                if !is_node[node.index()] {
                    is_node[node.index()] = true;
                    in_order.push(node);
                }
            }
            Arc::new(Nodes { in_order, is_node })
        });
        Arc::clone(nodes)
    }
}
