//! Pulls batches through a list of stages, depth first.

use super::batch::{Batch, Extension, Position};
use super::context::Context;
use super::group::Groups;
use super::keys::Keys;
use super::rows::Rows;
use super::seek::Seeking;
use super::seek_table::SeekTable;
use super::select::{Selection, best_first};
use super::sorted::TableMaker;
use super::{compute, scan, value_index, walk};
use crate::diagnostic::Result;
use crate::eval::lower::{Operand, Table};
use crate::eval::plan::{BATCH, Join, Nested, Operation, Seek, Source, Stage};
use crate::graph::Id;
use hashbrown::HashMap;
use std::sync::{Arc, PoisonError};

/// Solutions that a `Distinct` stage remembers. Forgetting only lets duplicates through.
const REMEMBERED_SOLUTIONS: usize = 1 << 18;
/// The tables that are kept of a subquery that reads variables from outside.
const REMEMBERED_TABLES: usize = 1 << 12;

/// Holds no reference to the graph, so triples can be inserted between two calls.
pub struct Cursor {
    frames: Vec<Frame>,
    /// For each `Distinct` stage, and each path whose searches are shared.
    seen: HashMap<usize, Keys>,
}

/// A batch on its way into a stage.
struct Frame {
    stage: usize,
    batch: Batch,
    position: Position,
    /// For `Optional` and `Union`: the nested stages that are running, their branch, and the rows that they have matched.
    inner: Option<Box<Cursor>>,
    branch: usize,
    is_matched: Vec<bool>,
    /// For a `Seek`, whose branches are its tables.
    seeking: Option<Box<Seeking>>,
}

impl Cursor {
    pub fn new(batch: Batch) -> Self {
        Self {
            frames: vec![Frame::new(0, batch)],
            seen: HashMap::new(),
        }
    }

    /// One for nested stages, on all rows of a batch.
    fn nested(nested: &Nested<'_>, input: &Batch) -> Self {
        let mut columns = vec![Vec::new(); input.columns.len()];
        for &slot in nested.shared.iter() {
            columns[slot].clone_from(&input.columns[slot]);
        }
        columns[nested.marker] = (0..input.len).map(Id::from_number).collect();
        Self::new(Batch {
            len: input.len,
            columns,
        })
    }

    pub fn is_done(&self) -> bool {
        self.frames.is_empty()
    }

    /// The next batch out of the last stage. It is never empty.
    pub fn next(&mut self, stages: &[Stage<'_>], context: &Context<'_>) -> Result<Option<Batch>> {
        self.next_unless(stages, context, &|_, _| false)
    }

    /// Like [`next`](Self::next), but may give up on the rows for which `is_settled` holds.
    fn next_unless(
        &mut self,
        stages: &[Stage<'_>],
        context: &Context<'_>,
        is_settled: &dyn Fn(&Batch, usize) -> bool,
    ) -> Result<Option<Batch>> {
        while let Some(mut frame) = self.frames.pop() {
            let Some(stage) = stages.get(frame.stage) else {
                return Ok(Some(frame.batch));
            };
            context.check()?;
            while !frame.is_done() && is_settled(&frame.batch, frame.position.row) {
                frame.position.next_row();
            }
            if !frame.is_done() {
                let extension = frame.advance(stage, &mut self.seen, context, is_settled)?;
                let next = Frame::new(frame.stage + 1, extended(&frame.batch, extension, stage));
                self.frames
                    .extend([frame, next].into_iter().filter(|frame| !frame.is_done()));
            }
        }
        Ok(None)
    }
}

impl Frame {
    fn new(stage: usize, batch: Batch) -> Self {
        Self {
            stage,
            batch,
            position: Position::default(),
            inner: None,
            branch: 0,
            is_matched: Vec::new(),
            seeking: None,
        }
    }

    fn is_done(&self) -> bool {
        self.position.row >= self.batch.len
    }

    /// Works on from its position, until the input is used up or a batch is full.
    fn advance(
        &mut self,
        stage: &Stage<'_>,
        seen: &mut HashMap<usize, Keys>,
        context: &Context<'_>,
        is_settled: &dyn Fn(&Batch, usize) -> bool,
    ) -> Result<Extension> {
        let input = &self.batch;
        let position = &mut self.position;
        let rows = input.len;
        let whole = match &stage.operation {
            Operation::Match(keys, view) => {
                return Ok(scan::matches(stage, *keys, *view, input, position, context));
            }
            &Operation::MatchByNode(keys, view, side) => {
                return Ok(scan::by_node(
                    stage.first_only,
                    keys,
                    (view, side),
                    input,
                    position,
                    context,
                ));
            }
            Operation::Seek(seek) => return self.seek(seek, context, is_settled),
            Operation::Intersect(lookups) => {
                return Ok(scan::intersect(
                    lookups,
                    stage.first_only,
                    input,
                    position,
                    context,
                ));
            }
            Operation::Path(path) => {
                let visited = seen.entry(self.stage).or_default();
                return walk::walk(path, visited, input, position, context);
            }
            Operation::Join(table) => {
                return join(table, stage.first_only, input, position, context);
            }
            Operation::Union(branches) => return self.union(branches, context),
            Operation::Optional(nested) => return self.optional(nested, context),

            Operation::Exists(nested, wanted) => exists(nested, *wanted, input, context)?,
            Operation::SemiJoin(nested) => {
                let found = have_solutions(nested, input, context)?;
                Extension::filter(rows, |row| found[row])
            }
            Operation::Test(test) => compute::test(test, input, context)?,
            Operation::Bind { value, is_required } => {
                compute::bind(value, *is_required, input, context)?
            }
            Operation::Same(a, b) => {
                let a = input.column(*a);
                let b = input.column(*b);
                Extension::filter(rows, |row| a.get(row) == b.get(row))
            }
            Operation::Merge(sides) => Extension::filter_map(rows, |row| {
                match sides.map(|slot| input.columns[slot][row]) {
                    [Id::NONE, only] | [only, Id::NONE] => Some([only]),
                    [left, right] => (left == right).then_some([left]),
                }
            }),
            Operation::Unpack(slot) => {
                let terms = context.terms();
                Extension::filter_map(rows, |row| {
                    terms.dictionary.parts(input.columns[*slot][row])
                })
            }
            Operation::Pack(parts) => {
                let terms = context.terms();
                let parts = parts.map(|part| input.column(part));
                Extension::filter_map(rows, |row| {
                    Some([terms
                        .dictionary
                        .find_triple(parts.map(|part| part.get(row)))?])
                })
            }
            Operation::Distinct => distinct(stage, seen.entry(self.stage).or_default(), input),
            Operation::Nothing => Extension::default(),
        };
        position.row = rows;
        Ok(whole)
    }

    fn seek(
        &mut self,
        seek: &Seek<'_>,
        context: &Context<'_>,
        is_settled: &dyn Fn(&Batch, usize) -> bool,
    ) -> Result<Extension> {
        let input = &self.batch;
        let mut seeking = match self.seeking.take() {
            Some(seeking) => seeking,
            None => {
                let Some(table) = seek_tables(seek, context)?.into_iter().nth(self.branch) else {
                    self.position.row = input.len;
                    return Ok(Extension::default());
                };
                let inside = context.inside_exists();
                let negation =
                    |nested: &Nested<'_>, trial: &Batch| have_solutions(nested, trial, &inside);
                self.branch += 1;
                Box::new(Seeking::new(seek, table, input, context, negation)?)
            }
        };
        let extension = seeking.next(|row| is_settled(input, row));
        self.seeking = Some(seeking).filter(|seeking| !seeking.is_done());
        Ok(extension)
    }

    /// The next solutions of nested stages. `None` once, when there are no more.
    fn next_nested(
        &mut self,
        nested: &Nested<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Extension>> {
        let cursor = self
            .inner
            .get_or_insert_with(|| Box::new(Cursor::nested(nested, &self.batch)));
        let Some(batch) = cursor.next(&nested.stages, context)? else {
            self.inner = None;
            return Ok(None);
        };
        let parents = batch.columns[nested.marker]
            .iter()
            .map(|row| row.number() as u32)
            .collect();
        Ok(Some(Extension {
            parents,
            values: nested
                .results
                .iter()
                .map(|&result| batch.ids(result))
                .collect(),
        }))
    }

    fn union(&mut self, branches: &[Nested<'_>], context: &Context<'_>) -> Result<Extension> {
        while let Some(branch) = branches.get(self.branch) {
            match self.next_nested(branch, context)? {
                Some(extension) => return Ok(extension),
                None => self.branch += 1,
            }
        }
        self.position.row = self.batch.len;
        Ok(Extension::default())
    }

    /// Gives the matches, and last the rows that had none.
    fn optional(&mut self, nested: &Nested<'_>, context: &Context<'_>) -> Result<Extension> {
        self.is_matched.resize(self.batch.len, false);
        if let Some(extension) = self.next_nested(nested, context)? {
            for &row in extension.parents.iter() {
                self.is_matched[row as usize] = true;
            }
            return Ok(extension);
        }
        self.position.row = self.batch.len;
        let Extension { parents, .. } =
            Extension::filter(self.batch.len, |row| !self.is_matched[row]);
        Ok(Extension {
            values: vec![vec![Id::NONE; parents.len()]; nested.results.len()],
            parents,
        })
    }
}

/// The batch that a stage hands on.
fn extended(input: &Batch, Extension { parents, values }: Extension, stage: &Stage<'_>) -> Batch {
    let mut columns = vec![Vec::new(); input.columns.len()];
    for &slot in &stage.keeps {
        let column = &input.columns[slot];
        columns[slot] = parents.iter().map(|&row| column[row as usize]).collect();
    }
    for (slot, column) in stage.writes.iter().zip(values) {
        if let Some(slot) = *slot {
            columns[slot] = column;
        }
    }
    Batch {
        len: parents.len(),
        columns,
    }
}

fn distinct(stage: &Stage<'_>, seen: &mut Keys, input: &Batch) -> Extension {
    if seen.len() > REMEMBERED_SOLUTIONS {
        *seen = Keys::default();
    }
    let mut key = Vec::new();
    Extension::filter(input.len, |row| {
        input.read(
            stage.keeps.iter().copied().map(Operand::Slot),
            row,
            &mut key,
        );
        seen.insert(&key).1
    })
}

/// For each solution, whether some nested stages have one.
fn have_solutions(nested: &Nested<'_>, input: &Batch, context: &Context<'_>) -> Result<Vec<bool>> {
    let mut cursor = Cursor::nested(nested, input);
    let mut found = vec![false; input.len];
    let inside = context.inside_test();
    while let Some(batch) = cursor.next_unless(&nested.stages, &inside, &|batch, row| {
        found[batch.columns[nested.marker][row].number()]
    })? {
        for row in batch.columns[nested.marker].iter() {
            found[row.number()] = true;
        }
    }
    Ok(found)
}

fn exists(
    nested: &Nested<'_>,
    wanted: Option<bool>,
    input: &Batch,
    context: &Context<'_>,
) -> Result<Extension> {
    let found = have_solutions(nested, input, &context.inside_exists())?;
    Ok(match wanted {
        Some(wanted) => Extension::filter(input.len, |row| found[row] == wanted),
        None => {
            let terms = context.terms();
            Extension::filter_map(input.len, |row| Some([terms.boolean(found[row])]))
        }
    })
}

fn join(
    join: &Join<'_>,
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
        rows(join, &parameters, context)?.join(join, first_only, input, position, end, &mut output);
    }
    Ok(output)
}

/// The table for some values of its parameters. If it has none, all threads need the same, and wait while it is made.
fn rows(join: &Join<'_>, parameters: &[Id], context: &Context<'_>) -> Result<Arc<Rows>> {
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
    let mut cursor = Cursor::new(Batch::given(
        context.scratch.slots,
        join.parameters.iter().copied().zip(parameters.to_vec()),
    ));
    let table = match join.table {
        Table::Values(rows) => {
            let columns =
                (0..join.columns.len()).map(|column| rows.iter().map(|row| row[column]).collect());
            Batch {
                len: rows.len(),
                columns: columns.collect(),
            }
        }
        Table::Select(branch, modifiers) => {
            let mut selection = Selection::new(&branch.results, modifiers);
            while !selection.is_full()
                && let Some(batch) = cursor.next(&join.stages, context)?
            {
                selection.add(&batch);
            }
            selection.finish(context)?
        }
        Table::Group(branch, aggregates) => {
            let mut groups = Groups::new(&branch.results, aggregates, join.summary.as_ref());
            let stages = run_up_to_last_sort(&mut cursor, &join.stages, context)?;
            while let Some(batch) = cursor.next(stages, context)? {
                groups.add(&batch, context)?;
            }
            groups.finish(context)?
        }
    };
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

/// Puts all solutions in order before each search that needs the best first. Returns the stages that are left for the cursor.
fn run_up_to_last_sort<'s, 'a>(
    cursor: &mut Cursor,
    stages: &'s [Stage<'a>],
    context: &Context<'_>,
) -> Result<&'s [Stage<'a>]> {
    let mut first = 0;
    for (position, stage) in stages.iter().enumerate() {
        let Some(extreme) = stage.sharing().and_then(|sharing| sharing.best_first) else {
            continue;
        };
        let mut all = Batch::unit(context.scratch.slots).select(&[]);
        while let Some(batch) = cursor.next(&stages[first..position], context)? {
            all.append(&batch);
        }
        *cursor = Cursor::new(best_first(&all, extreme, context));
        first = position;
    }
    Ok(&stages[first..])
}

/// Makes the tables of some stages on all threads, which a stage that needs one could not.
pub fn prepare_seeks(stages: &[Stage<'_>], context: &Context<'_>) -> Result<()> {
    stages.iter().try_for_each(|stage| match &stage.operation {
        Operation::Seek(seek) => seek_tables(seek, context).map(drop),
        Operation::Exists(nested, _) => prepare_seeks(&nested.stages, &context.inside_exists()),
        Operation::SemiJoin(nested) => prepare_seeks(&nested.stages, context),
        _ => Ok(()),
    })
}

/// The tables to look in, each with the number of its rows that the query sees. They are made when first needed.
fn seek_tables(seek: &Seek<'_>, context: &Context<'_>) -> Result<Vec<(Arc<SeekTable>, usize)>> {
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
        let mut cursor = Cursor::new(Batch::unit(context.scratch.slots));
        let mut maker = TableMaker::new(seek, is_distinct);
        while let Some(batch) = cursor.next(stages, context)? {
            maker.add(batch);
        }
        *known = Some(Arc::new(maker.finish(context)?));
    }
    Ok(known
        .iter()
        .map(|table| (Arc::clone(table), table.len()))
        .collect())
}
