//! Pulls batches through a list of stages, depth first.

use super::batch::{Batch, Extension, Position};
use super::context::Context;
use super::keys::Keys;
use super::repeats::Repeats;
use super::seek::Seeking;
use super::tables::{join, seek_tables};
use super::{compute, named, scan, walk};
use crate::diagnostic::Result;
use crate::eval::lower::Operand;
use crate::eval::plan::{Nested, Operation, Seek, Stage};
use crate::graph::Id;
use hashbrown::HashMap;

/// Solutions that a `Distinct` stage remembers. Forgetting only lets duplicates through.
const REMEMBERED_SOLUTIONS: usize = 1 << 18;

/// Holds no reference to the graph, so triples can be inserted between two calls.
pub struct Cursor {
    frames: Vec<Frame>,
    /// By stage.
    memories: HashMap<usize, Memory>,
}

/// What a stage keeps from one batch to the next.
#[derive(Default)]
struct Memory {
    /// For `Distinct`.
    seen: Keys,
    /// For `Path`.
    searches: walk::Searches,
    /// For `PathInGraph`.
    searches_in_graphs: named::Searches,
    /// For `Hoist`.
    values: HashMap<Id, Id>,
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
    /// For `Factored`, whose nested stages run on one of each kind of row.
    repeats: Option<Box<Repeats>>,
}

impl Cursor {
    pub fn new(batch: Batch) -> Self {
        Self {
            frames: vec![Frame::new(0, batch)],
            memories: HashMap::new(),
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
        while !self.is_done() {
            if let Some(batch) = self.step(stages, context)? {
                return Ok(Some(batch));
            }
        }
        Ok(None)
    }

    /// Has one stage make one batch, or gives one that the last stage has made.
    pub fn step(&mut self, stages: &[Stage<'_>], context: &Context<'_>) -> Result<Option<Batch>> {
        self.step_unless(stages, context, &|_, _| false)
    }

    /// Like [`step`](Self::step), but may give up on the rows for which `is_settled` holds.
    fn step_unless(
        &mut self,
        stages: &[Stage<'_>],
        context: &Context<'_>,
        is_settled: &dyn Fn(&Batch, usize) -> bool,
    ) -> Result<Option<Batch>> {
        let Some(mut frame) = self.frames.pop() else {
            return Ok(None);
        };
        let Some(stage) = stages.get(frame.stage) else {
            return Ok(Some(frame.batch));
        };
        context.check()?;
        while !frame.is_done() && is_settled(&frame.batch, frame.position.row) {
            frame.position.next_row();
        }
        if !frame.is_done() {
            let first_row = frame.position.row;
            let extension = frame.advance(stage, &mut self.memories, context, is_settled)?;
            stage
                .cardinalities
                .add(frame.position.row - first_row, extension.parents.len());
            let next = Frame::new(frame.stage + 1, extended(&frame.batch, extension, stage));
            self.frames
                .extend([frame, next].into_iter().filter(|frame| !frame.is_done()));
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
            repeats: None,
        }
    }

    fn is_done(&self) -> bool {
        self.position.row >= self.batch.len
    }

    /// Works on from its position, until the input is used up or a batch is full.
    fn advance(
        &mut self,
        stage: &Stage<'_>,
        memories: &mut HashMap<usize, Memory>,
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
            &Operation::Predicates(node, side) => {
                return Ok(scan::predicates(node, side, input, position, context));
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
            Operation::PathEnds(path) => return walk::ends(path, position, context),
            Operation::Path(path) => {
                let searches = &mut memories.entry(self.stage).or_default().searches;
                return walk::walk(
                    path,
                    searches,
                    &stage.cardinalities,
                    input,
                    position,
                    context,
                );
            }
            Operation::Quads(keys) => {
                return Ok(named::quads(stage, *keys, input, position, context));
            }
            &Operation::GraphNames(key) => {
                return Ok(named::names(
                    key,
                    stage.first_only,
                    input,
                    position,
                    context,
                ));
            }
            Operation::PathInGraph(path) => {
                let searches = &mut memories.entry(self.stage).or_default().searches_in_graphs;
                return searches.walk(path, input, position, context);
            }
            Operation::Join(table) => {
                return join(table, solve, stage.first_only, input, position, context);
            }
            Operation::Factored(nested) => return self.factored(nested, context),
            Operation::Union(branches) => return self.union(branches, context),
            Operation::Optional(nested) => return self.optional(nested, context),

            Operation::Exists(nested, wanted) => exists(nested, *wanted, input, context)?,
            Operation::SemiJoin(nested) => {
                let found = have_solutions(nested, input, context)?;
                Extension::filter(rows, |row| found[row])
            }
            Operation::Test(test) => compute::test(test, input, context)?,
            Operation::Hoist(value) => {
                let known = &mut memories.entry(self.stage).or_default().values;
                compute::hoist(value, known, input, context)?
            }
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
            Operation::Distinct => distinct(
                stage,
                &mut memories.entry(self.stage).or_default().seen,
                input,
            ),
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
                let Some(table) = seek_tables(seek, solve, context)?
                    .into_iter()
                    .nth(self.branch)
                else {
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

    fn factored(&mut self, nested: &Nested<'_>, context: &Context<'_>) -> Result<Extension> {
        let mut repeats = self.repeats.take().unwrap_or_else(|| {
            let repeats = Repeats::new(&self.batch, &nested.shared);
            let distinct = self.batch.select(&repeats.first_rows());
            self.inner = Some(Box::new(Cursor::nested(nested, &distinct)));
            Box::new(repeats)
        });
        if repeats.is_drained() {
            let Some(extension) = self.next_nested(nested, context)? else {
                self.position.row = self.batch.len;
                return Ok(Extension::default());
            };
            repeats.refill(extension);
        }
        Ok(self.repeats.insert(repeats).next())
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
    while !cursor.is_done() {
        let is_settled =
            |batch: &Batch, row: usize| found[batch.columns[nested.marker][row].number()];
        if let Some(batch) = cursor.step_unless(&nested.stages, &inside, &is_settled)? {
            for row in &batch.columns[nested.marker] {
                found[row.number()] = true;
            }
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

/// Hands each batch that some stages make of one to `take`, until that returns false.
fn solve(
    start: Batch,
    stages: &[Stage<'_>],
    context: &Context<'_>,
    take: &mut dyn FnMut(Batch) -> Result<bool>,
) -> Result<()> {
    let mut cursor = Cursor::new(start);
    while let Some(batch) = cursor.next(stages, context)?
        && take(batch)?
    {}
    Ok(())
}

/// Makes the tables of some stages on all threads, which a stage that needs one could not.
pub fn prepare_seeks(stages: &[Stage<'_>], context: &Context<'_>) -> Result<()> {
    stages.iter().try_for_each(|stage| match &stage.operation {
        Operation::Seek(seek) => seek_tables(seek, solve, context).map(drop),
        Operation::Exists(nested, _) => prepare_seeks(&nested.stages, &context.inside_exists()),
        Operation::SemiJoin(nested) | Operation::Factored(nested) => {
            prepare_seeks(&nested.stages, context)
        }
        _ => Ok(()),
    })
}
