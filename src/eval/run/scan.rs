//! The inner loops: from solutions to the triples that extend them.

use super::batch::{Batch, Column, Extension, Position};
use super::context::Context;
use crate::algebra::View;
use crate::eval::lower::Operand;
use crate::eval::plan::{BATCH, Lookup, Stage};
use crate::graph::{Id, LOOKAHEAD, Matches, Relation, Side, Triples};
use std::iter::repeat_n;
use std::ops::Range;

/// So few solutions are not worth buffers of a full batch, nor overlapped lookups.
const FEW_ROWS: usize = 8;

pub fn matches(
    stage: &Stage<'_>,
    given: [Option<Operand>; 3],
    view: View,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let [subject, predicate, object] =
        given.map(|operand| operand.map(|operand| input.column(operand)));
    let wanted = [0, 1, 2].map(|output| stage.writes[output].is_some());
    // A key that may be unbound is wanted as an output too.
    match (given, wanted) {
        ([Some(key), Some(Operand::Constant(predicate)), None], [false, false, true]) => {
            return follow(
                (predicate, view),
                (Side::Subject, key),
                input,
                position,
                context,
            );
        }
        ([None, Some(Operand::Constant(predicate)), Some(key)], [true, false, false]) => {
            return follow(
                (predicate, view),
                (Side::Object, key),
                input,
                position,
                context,
            );
        }
        _ => (),
    }
    let epochs = context.window.epochs(view);
    let triples = context.triples_of(view);
    let all = triples.relations();
    let capacity = if input.len > FEW_ROWS { BATCH } else { 0 };
    let mut parents = Vec::with_capacity(capacity);
    let mut values = wanted.map(|wanted| Vec::with_capacity(if wanted { capacity } else { 0 }));
    // The relation of the last predicate, and its rows in the view.
    let mut current = Id::NONE;
    let mut source = None;

    let mut at = *position;
    let mut warmed = 0;
    while at.row < input.len && parents.len() < BATCH {
        let id = predicate.map_or_else(
            || {
                all.get(at.source)
                    .map_or(Id::NONE, |relation| relation.predicate)
            },
            |p| p.get(at.row),
        );
        if id != current {
            current = id;
            source = triples
                .relation(id)
                .map(|relation| (relation, relation.range(&epochs)));
        }
        let Some((relation, range)) = &source else {
            at.next_row();
            continue;
        };
        if at.row >= warmed
            && input.len > FEW_ROWS
            && let Some(predicate) = predicate
        {
            let rows = at.row..input.len.min(at.row + LOOKAHEAD);
            warmed = rows.end;
            if rows.clone().all(|row| predicate.get(row) == id) {
                warm(relation, range, [subject, object], rows);
            } else {
                warm_each([subject, object], predicate, rows, triples);
            }
        }
        let keys = [subject, object].map(|key| key?.bound(at.row));
        let matches = relation.matches(keys[0], keys[1], range);
        let total = if stage.first_only {
            matches.len().min(1)
        } else {
            matches.len()
        };
        let part = at.offset..total.min(at.offset + BATCH - parents.len());
        parents.extend(repeat_n(at.row as u32, part.len()));
        for side in [0, 1].into_iter().filter(|side| wanted[2 * side]) {
            let values = &mut values[2 * side];
            match (keys[side], matches) {
                (Some(key), _) => values.extend(repeat_n(key, part.len())),
                (None, Matches::Values(ids)) => values.extend(ids[part.clone()].iter().copied()),
                (None, Matches::Rows(rows)) => {
                    values.extend(rows[part.clone()].iter().map(|row| row[side]));
                }
                (None, Matches::Present(_)) => (),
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
            at.source += 1;
            at.offset = 0;
        }
    }
    *position = at;
    Extension {
        parents,
        values: values.into(),
    }
}

/// Gives the predicates that a term has on one side, in any view.
pub fn predicates(
    node: Operand,
    side: Side,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let index = context.triples.predicates(side);
    let nodes = input.column(node);
    let mut found = Vec::new();
    while position.row < input.len && found.len() < BATCH {
        let rows = position.row..input.len.min(position.row + LOOKAHEAD);
        index.warm(rows.clone().map(|row| nodes.get(row)));
        position.row = rows.end;
        for row in rows {
            let relations = index.relations_of(nodes.get(row));
            found.extend(
                relations
                    .iter()
                    .map(|relation| (relation.number(), row as u32)),
            );
        }
    }
    // The stage that matches the pattern is fastest on many solutions with one predicate.
    found.sort_unstable();
    let all = context.triples.relations();
    let predicates = found.iter().map(|&(relation, _)| all[relation].predicate);
    Extension {
        values: vec![predicates.collect()],
        parents: found.iter().map(|&(_, row)| row).collect(),
    }
}

/// The commonest join, in a loop that decides nothing: from one side of one relation to all terms on the other.
fn follow(
    (predicate, view): (Id, View),
    (side, key): (Side, Operand),
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let capacity = if input.len > FEW_ROWS { BATCH } else { 0 };
    let mut parents = Vec::with_capacity(capacity);
    let mut found = Vec::with_capacity(capacity);
    let relation = context.triples_of(view).relation(predicate);
    let source = relation.map(|relation| (relation, relation.range(&context.window.epochs(view))));
    let Some((relation, range)) = source.filter(|(_, range)| !range.is_empty()) else {
        position.row = input.len;
        return Extension::default();
    };
    let index = relation.index(side);
    let keys = input.column(key);
    let mut at = *position;
    let mut warmed = 0;
    while at.row < input.len && found.len() < BATCH {
        if at.row >= warmed && input.len > FEW_ROWS {
            warmed = input.len.min(at.row + LOOKAHEAD);
            index.warm(
                (at.row..warmed).map(|row| keys.get(row)),
                range.len() < relation.rows().len(),
            );
        }
        let rest = &index.get(keys.get(at.row), &range)[at.offset..];
        let room = BATCH - found.len();
        found.extend(rest.iter().take(room));
        parents.resize(found.len(), at.row as u32);
        if rest.len() > room {
            at.offset += room;
        } else {
            at.next_row();
        }
    }
    *position = at;
    let values = if side == Side::Subject {
        [vec![], vec![], found]
    } else {
        [found, vec![], vec![]]
    };
    Extension {
        parents,
        values: values.into(),
    }
}

/// Starts the lookups of some rows together, so that their cache misses overlap.
fn warm(
    relation: &Relation,
    range: &Range<u32>,
    given: [Option<Column<'_>>; 2],
    rows: Range<usize>,
) {
    let (side, keys) = match given {
        _ if range.is_empty() => return,
        [Some(subject), Some(object)] => {
            return Relation::warm(rows.map(|row| (relation, [subject.get(row), object.get(row)])));
        }
        [Some(subject), None] => (Side::Subject, subject),
        [None, Some(object)] => (Side::Object, object),
        [None, None] => return,
    };
    relation.index(side).warm(
        rows.map(|row| keys.get(row)),
        range.len() < relation.rows().len(),
    );
}

/// Like [`warm`], for rows with different predicates.
fn warm_each(
    given: [Option<Column<'_>>; 2],
    predicate: Column<'_>,
    rows: Range<usize>,
    triples: &Triples,
) {
    let found = rows.filter_map(|row| Some((triples.relation(predicate.get(row))?, row)));
    let (side, keys) = match given {
        [Some(subject), Some(object)] => {
            return Relation::warm(
                found.map(|(relation, row)| (relation, [subject.get(row), object.get(row)])),
            );
        }
        [Some(subject), None] => (Side::Subject, subject),
        [None, Some(object)] => (Side::Object, object),
        [None, None] => return,
    };
    Relation::warm_indexes(found.map(|(relation, row)| (relation, keys.get(row))), side);
}

/// For each solution, walks the shortest of the lists and probes the other relations.
pub fn intersect(
    lookups: &[Lookup],
    first_only: bool,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Extension {
    let mut sources = Vec::new();
    let mut parents = Vec::new();
    let mut values = Vec::new();
    let mut warmed = 0;
    while position.row < input.len && parents.len() < BATCH {
        let row = position.row;
        if row >= warmed {
            let predicates = |row| {
                lookups
                    .iter()
                    .map(move |lookup| input.column(lookup.predicate).get(row))
            };
            let next_rows = (row..input.len).take(LOOKAHEAD);
            warmed = row
                + next_rows
                    .take_while(|&other| predicates(other).eq(predicates(row)))
                    .count();
            sources.clear();
            sources.extend(
                lookups
                    .iter()
                    .filter_map(|lookup| LookupSource::new(lookup, input, row, context)),
            );
            for source in &sources {
                let keys = (row..warmed).map(|row| source.key.get(row));
                source.relation.index(source.side).warm(keys, false);
            }
        }
        if sources.len() < lookups.len() {
            position.next_row();
            continue;
        }
        let lists = sources.iter().map(|source| source.values(row));
        let (shortest, list) = lists
            .enumerate()
            .min_by_key(|(_, list)| list.len())
            .unwrap_or_default();
        for &value in list {
            let mut all = sources.iter().enumerate();
            if all.all(|(number, source)| number == shortest || source.has(row, value)) {
                values.push(value);
                if first_only {
                    break;
                }
            }
        }
        parents.resize(values.len(), row as u32);
        position.next_row();
    }
    Extension {
        parents,
        values: vec![values],
    }
}

/// The rows that one [`Lookup`] of an intersection reads, and its key in each solution.
struct LookupSource<'a> {
    relation: &'a Relation,
    rows: Range<u32>,
    side: Side,
    key: Column<'a>,
}

impl<'a> LookupSource<'a> {
    /// It serves the solutions with the predicate of this one. `None` if that has no triples.
    fn new(
        lookup: &Lookup,
        input: &'a Batch,
        solution: usize,
        context: &Context<'a>,
    ) -> Option<Self> {
        let relation = context
            .triples_of(lookup.view)
            .relation(input.column(lookup.predicate).get(solution))?;
        Some(Self {
            relation,
            rows: relation.range(&context.window.epochs(lookup.view)),
            side: lookup.side,
            key: input.column(lookup.key),
        })
    }

    /// The other ends of the triples that have the key of a solution.
    fn values(&self, solution: usize) -> &'a [Id] {
        self.relation
            .index(self.side)
            .get(self.key.get(solution), &self.rows)
    }

    /// Whether a value is among the [`values`](Self::values), by one probe.
    fn has(&self, solution: usize, value: Id) -> bool {
        let key = self.key.get(solution);
        let pair = match self.side {
            Side::Subject => [key, value],
            Side::Object => [value, key],
        };
        self.relation
            .row_of(pair)
            .is_some_and(|row| self.rows.contains(&row))
    }
}
