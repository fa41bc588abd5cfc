//! Pulls batches through a list of stages, depth first.

use super::batch::{Batch, Position};
use super::context::Context;
use super::stage::{Operation, Stage};
use crate::diagnostic::Result;
use crate::graph::Id;
use hashbrown::{HashMap, HashSet};

/// Holds no reference to the graph, so triples can be inserted between two calls.
pub struct Cursor {
    frames: Vec<Frame>,
    /// For each `Distinct` stage.
    seen: HashMap<usize, HashSet<Vec<Id>>>,
}

/// A batch on its way into a stage.
struct Frame {
    stage: usize,
    batch: Batch,
    position: Position,
}

impl Cursor {
    pub fn new(batch: Batch) -> Self {
        Self { frames: vec![Frame { stage: 0, batch, position: Position::default() }], seen: HashMap::new() }
    }

    pub fn is_done(&self) -> bool {
        self.frames.is_empty()
    }

    /// The next batch out of the last stage. It is never empty.
    pub fn next(&mut self, stages: &[Stage<'_>], context: &Context<'_>) -> Result<Option<Batch>> {
        self.next_unless(stages, context, |_, _| false)
    }

    /// Like [`next`](Self::next), but may give up on the rows for which `is_settled` holds.
    pub fn next_unless(
        &mut self,
        stages: &[Stage<'_>],
        context: &Context<'_>,
        is_settled: impl Fn(&Batch, usize) -> bool,
    ) -> Result<Option<Batch>> {
        while let Some(mut frame) = self.frames.pop() {
            let Some(stage) = stages.get(frame.stage) else { return Ok(Some(frame.batch)) };
            context.check()?;
            while frame.position.row < frame.batch.len && is_settled(&frame.batch, frame.position.row) {
                frame.position.next_row();
            }
            let seen = match stage.operation {
                Operation::Distinct => self.seen.entry(frame.stage).or_default(),
                _ => &mut HashSet::new(),
            };
            let batch = stage.advance(&frame.batch, &mut frame.position, seen, context)?;
            let next = Frame { stage: frame.stage + 1, batch, position: Position::default() };
            self.frames.extend([frame, next].into_iter().filter(|frame| frame.position.row < frame.batch.len));
        }
        Ok(None)
    }
}
