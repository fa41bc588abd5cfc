//! Indexes on values, which last for all rules and rounds.
//!
//! An index is a few tables, each for a stretch of the relation's rows. New rows make a new table, which takes
//! in those before it that are not much larger. So there are few tables, and a row is sorted only a few times.

use super::batch::Batch;
use super::context::{Context, Segment};
use super::seek_table::SeekTable;
use super::sorted::TableMaker;
use crate::algebra::View;
use crate::diagnostic::Result;
use crate::eval::plan::{BATCH, IndexName, Seek};
use crate::graph::Id;
use std::sync::{Arc, PoisonError};

/// Each table has more than so many times the rows of the next.
const GROWTH: usize = 2;

/// The tables of an index, each with the number of its rows that are in a view.
pub fn tables(
    seek: &Seek<'_>,
    name: &IndexName,
    view: View,
    context: &Context<'_>,
) -> Result<Vec<(Arc<SeekTable>, usize)>> {
    let Some(relation) = context.triples.relation(name.predicate) else {
        return Ok(Vec::new());
    };
    let [end, end_of_view] =
        [View::All, view].map(|view| relation.range(&context.window.epochs(view)).end as usize);
    let mut indexes = context
        .value_indexes
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    let segments = indexes.entry(name.clone()).or_default();
    let mut start = segments.last().map_or(0, |last| last.rows.end);
    if start < end {
        while let Some(last) = segments.pop_if(|last| last.rows.len() <= GROWTH * (end - start)) {
            start = last.rows.start;
        }
        segments.push(Segment {
            table: Arc::new(table(seek, &relation.rows()[start..end], context)?),
            rows: start..end,
        });
    }
    let visible = segments
        .iter()
        .filter(|segment| segment.rows.start < end_of_view);
    Ok(visible
        .map(|segment| (Arc::clone(&segment.table), end_of_view - segment.rows.start))
        .collect())
}

fn table(seek: &Seek<'_>, rows: &[[Id; 2]], context: &Context<'_>) -> Result<SeekTable> {
    let mut maker = TableMaker::new(seek, false);
    for pairs in rows.chunks(BATCH) {
        let mut batch = Batch::unit(context.scratch.slots);
        batch.len = pairs.len();
        for (side, &slot) in seek.outputs.iter().enumerate() {
            batch.columns[slot] = pairs.iter().map(|pair| pair[side]).collect();
        }
        maker.add(batch);
    }
    maker.finish(context)
}
