//! Makes the tables of subqueries and of seeks, each when it is first needed.

use super::batch::{Batch, Extension, Position};
use super::context::Context;
use super::group::Groups;
use super::rows::Rows;
use super::seek_table::SeekTable;
use super::select::{Selection, best_first};
use super::sorted::TableMaker;
use super::value_index;
use crate::diagnostic::Result;
use crate::eval::lower::{Operand, Table};
use crate::eval::plan::{BATCH, Join, Seek, Source, Stage};
use crate::graph::Id;
use std::sync::{Arc, PoisonError};

/// The tables that are kept of a subquery that reads variables from outside.
const REMEMBERED_TABLES: usize = 1 << 12;

/// Runs some stages on a batch, and hands each result to a function until that returns false.
pub type Solve =
    fn(Batch, &[Stage<'_>], &Context<'_>, &mut dyn FnMut(Batch) -> Result<bool>) -> Result<()>;

pub fn join(
    join: &Join<'_>,
    solve: Solve,
    first_only: bool,
    input: &Batch,
    position: &mut Position,
    context: &Context<'_>,
) -> Result<Extension> {
    let mut output = Extension {
        parents: Vec::new(),
        values: vec![Vec::new(); join.columns.len()],
    };
    let mut parameters = Vec::new();
    while position.row < input.len && output.parents.len() < BATCH {
        input.read(
            join.parameters.iter().copied().map(Operand::Slot),
            position.row,
            &mut parameters,
        );
        let end = if parameters.is_empty() {
            input.len
        } else {
            position.row + 1
        };
        rows(join, &parameters, solve, context)?.join(
            join,
            first_only,
            input,
            position,
            end,
            &mut output,
        );
    }
    Ok(output)
}

/// The table for some values of its parameters. If it has none, all threads need the same, and wait while it is made.
fn rows(
    join: &Join<'_>,
    parameters: &[Id],
    solve: Solve,
    context: &Context<'_>,
) -> Result<Arc<Rows>> {
    let lock = || {
        context.scratch.tables[join.number]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    };
    let known = lock();
    if let Some(rows) = known.get(parameters) {
        return Ok(Arc::clone(rows));
    }
    let held = parameters.is_empty().then_some(known);
    let given = join.parameters.iter().copied().zip(parameters.to_vec());
    let table = table(
        join,
        Batch::given(context.scratch.slots, given),
        solve,
        context,
    )?;
    let rows = Arc::new(Rows::new(&table, join));
    let mut known = held.unwrap_or_else(lock);
    // Another thread may have made it too, and its errors must not count twice.
    if known.contains_key(parameters) {
        return Ok(rows);
    }
    if matches!(join.table, Table::Group(..)) {
        context.count_errors(rows.incomplete);
        context.note_errors(
            table
                .columns
                .iter()
                .filter(|ids| ids.contains(&Id::NONE))
                .count(),
        );
    }
    if known.len() == REMEMBERED_TABLES {
        known.clear();
    }
    known.insert(parameters.to_vec(), Arc::clone(&rows));
    Ok(rows)
}

fn table(join: &Join<'_>, start: Batch, solve: Solve, context: &Context<'_>) -> Result<Batch> {
    match join.table {
        Table::Values(rows) => {
            let columns =
                (0..join.columns.len()).map(|column| rows.iter().map(|row| row[column]).collect());
            Ok(Batch {
                len: rows.len(),
                columns: columns.collect(),
            })
        }
        Table::Select(branch, modifiers) => {
            let mut selection = Selection::new(&branch.results, modifiers);
            if !selection.is_full() {
                solve(start, &join.stages, context, &mut |batch| {
                    selection.add(&batch);
                    Ok(!selection.is_full())
                })?;
            }
            selection.finish(context)
        }
        Table::Group(branch, aggregates) => {
            let mut groups = Groups::new(&branch.results, aggregates, join.summary.as_ref());
            let (start, stages) = run_up_to_last_sort(start, &join.stages, solve, context)?;
            solve(start, stages, context, &mut |batch| {
                groups.add(&batch, context)?;
                Ok(true)
            })?;
            groups.finish(context)
        }
    }
}

/// Puts all solutions in order before each search that needs the best first. Returns the last of those lists, and the stages that are left.
fn run_up_to_last_sort<'s, 'a>(
    mut start: Batch,
    stages: &'s [Stage<'a>],
    solve: Solve,
    context: &Context<'_>,
) -> Result<(Batch, &'s [Stage<'a>])> {
    let mut first = 0;
    for (position, stage) in stages.iter().enumerate() {
        let Some(extreme) = stage.sharing().and_then(|sharing| sharing.best_first) else {
            continue;
        };
        let mut all = Batch::unit(context.scratch.slots).select(&[]);
        solve(start, &stages[first..position], context, &mut |batch| {
            all.append(&batch);
            Ok(true)
        })?;
        start = best_first(&all, extreme, context);
        first = position;
    }
    Ok((start, &stages[first..]))
}

/// The tables to look in, each with the number of its rows that the query sees.
pub fn seek_tables(
    seek: &Seek<'_>,
    solve: Solve,
    context: &Context<'_>,
) -> Result<Vec<(Arc<SeekTable>, usize)>> {
    let (number, stages, is_distinct) = match &seek.source {
        Source::Index(name, view) => return value_index::tables(seek, name, *view, context),
        Source::Stages {
            number,
            stages,
            is_distinct,
        } => (*number, stages, *is_distinct),
    };
    let mut known = context.scratch.seeks[number]
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    if known.is_none() {
        let mut maker = TableMaker::new(seek, is_distinct);
        solve(
            Batch::unit(context.scratch.slots),
            stages,
            context,
            &mut |batch| {
                maker.add(batch);
                Ok(true)
            },
        )?;
        *known = Some(Arc::new(maker.finish(context)?));
    }
    Ok(known
        .iter()
        .map(|table| (Arc::clone(table), table.len()))
        .collect())
}
