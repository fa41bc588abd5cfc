//! The inner loops: from solutions to the triples that extend them.

use super::batch::{BATCH, Batch, Column, Extension, Operand, Position};
use super::context::Context;
use super::stage::Stage;
use crate::graph::{Id, LOOKAHEAD, Matches, Relation, Side};
use crate::sparql::View;
use std::iter::repeat_n;
use std::ops::Range;

pub fn matches(
    stage: &Stage<'_>,
    given: [Option<Operand>; 3],
    view: View,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let [subject, predicate, object] = given.map(|operand| operand.map(|operand| input.column(operand)));
    let wanted = [0, 1, 2].map(|output| stage.writes[output].is_some());
    let (epochs, all) = (context.epochs(view), context.triples.relations());
    let capacity = if input.len > 8 { BATCH } else { 0 };
    let mut parents = Vec::with_capacity(capacity);
    let mut values = wanted.map(|wanted| Vec::with_capacity(if wanted { capacity } else { 0 }));
    // The relation of the last predicate, and its rows in the view.
    let (mut current, mut source) = (Id::NONE, None);

    let (mut at, mut warmed) = (*position, 0);
    while at.row < input.len && parents.len() < BATCH {
        let id = predicate
            .map_or_else(|| all.get(at.relation).map_or(Id::NONE, |relation| relation.predicate), |p| p.get(at.row));
        if id != current {
            current = id;
            source = context.triples.relation(id).map(|relation| (relation, relation.range(&epochs)));
        }
        let Some((relation, range)) = &source else {
            at.next_row();
            continue;
        };
        if at.row >= warmed && input.len > 8 && predicate.is_some() {
            let same_predicate =
                (at.row..input.len).take(LOOKAHEAD).take_while(|&row| predicate.is_some_and(|p| p.get(row) == id));
            warmed = at.row + same_predicate.count();
            warm(relation, range, [subject, object], at.row..warmed);
        }
        let matches = relation.matches(subject.map(|s| s.get(at.row)), object.map(|o| o.get(at.row)), range);
        let total = if stage.first_only { matches.len().min(1) } else { matches.len() };
        let part = at.offset..total.min(at.offset + BATCH - parents.len());
        parents.extend(repeat_n(at.row as u32, part.len()));
        match matches {
            Matches::Present(_) => (),
            Matches::Values(side, ids) => {
                if wanted[2 * side as usize] {
                    values[2 * side as usize].extend(ids[part.clone()].iter().copied());
                }
            }
            Matches::Rows(rows) => {
                for side in [0, 1].into_iter().filter(|side| wanted[2 * side]) {
                    values[2 * side].extend(rows[part.clone()].iter().map(|row| row[side]));
                }
            }
        }
        if wanted[1] {
            values[1].extend(repeat_n(id, part.len()));
        }

        if part.end < total {
            at.offset = part.end;
        } else if predicate.is_some() || stage.first_only && total > 0 {
            at.next_row();
        } else {
            (at.relation, at.offset) = (at.relation + 1, 0);
        }
    }
    *position = at;
    Extension { parents, values: values.into() }
}

/// Starts the lookups of some rows together, so that their cache misses overlap.
fn warm(relation: &Relation, range: &Range<u32>, given: [Option<Column<'_>>; 2], rows: Range<usize>) {
    let (side, keys) = match given {
        _ if range.is_empty() => return,
        [Some(subject), Some(object)] => {
            return Relation::warm(rows.map(|row| (relation, [subject.get(row), object.get(row)])));
        }
        [Some(subject), None] => (Side::Subject, subject),
        [None, Some(object)] => (Side::Object, object),
        [None, None] => return,
    };
    relation.index(side).warm(rows.map(|row| keys.get(row)), range.len() < relation.rows().len());
}

/// A pattern with a constant predicate and one side given.
pub struct Lookup {
    pub predicate: Id,
    pub side: Side,
    pub key: Operand,
    pub view: View,
    pub conjunct: usize,
}

/// For each solution, walks the shortest of the lists and probes the other relations.
pub fn intersect(
    lookups: &[Lookup],
    first_only: bool,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let source = |lookup: &Lookup| {
        let relation = context.triples.relation(lookup.predicate)?;
        Some((relation, relation.range(&context.epochs(lookup.view)), lookup.side, input.column(lookup.key)))
    };
    let Some(sources) = lookups.iter().map(source).collect::<Option<Vec<_>>>() else {
        position.row = input.len;
        return Extension::default();
    };
    let (mut parents, mut values, mut warmed) = (Vec::new(), Vec::new(), 0);
    while position.row < input.len && parents.len() < BATCH {
        let row = position.row;
        if row >= warmed {
            warmed = input.len.min(row + LOOKAHEAD);
            for (relation, _, side, key) in &sources {
                relation.index(*side).warm((row..warmed).map(|row| key.get(row)), false);
            }
        }
        let lists = sources.iter().map(|(relation, range, side, key)| relation.index(*side).get(key.get(row), range));
        let (shortest, list) = lists.enumerate().min_by_key(|(_, list)| list.len()).unwrap_or_default();
        let is_in_all = |&value: &Id| {
            sources.iter().enumerate().all(|(number, (relation, range, side, key))| {
                let pair = if *side == Side::Subject { [key.get(row), value] } else { [value, key.get(row)] };
                number == shortest || relation.row_of(pair).is_some_and(|found| range.contains(&found))
            })
        };
        values.extend(list.iter().copied().filter(is_in_all).take(if first_only { 1 } else { usize::MAX }));
        parents.resize(values.len(), row as u32);
        position.next_row();
    }
    Extension { parents, values: vec![values] }
}
