//! Cuts ranges of a sorting short at a row that a negation rules out, and with it all rows beyond.

use super::batch::Batch;
use super::candidates::Run;
use super::seek_table::{Members, SeekTable};
use crate::diagnostic::Result;
use crate::eval::lower::Slot;
use crate::eval::plan::Barrier;

/// Tries the rows at the distances 1, 2, 4 and so on from the near end of each run, until one is ruled out.
/// So a run keeps at most twice the rows that pass, and those that tie with its last.
///
/// Each run is in the first sorting. `are_ruled_out` runs the stages of the barrier on some solutions.
pub fn cut_short(
    runs: &mut [Run],
    (barrier, outputs): (&Barrier<'_>, &[Slot]),
    table: &SeekTable,
    input: &Batch,
    are_ruled_out: impl Fn(&Batch) -> Result<Vec<bool>>,
) -> Result<()> {
    let sorted = &table.sortings[0];
    let entries = &sorted.entries;
    // Only within one family does a comparison that holds for a value hold for all that lie beyond.
    let is_one_family = |run: &&mut Run| {
        let class = entries[run.entries.start].class();
        class == entries[run.entries.end - 1].class()
            && matches!(sorted.members[class], Members::All(_))
    };
    let mut open = Vec::from_iter(runs.iter_mut().filter(is_one_family));
    let mut distance = 1;
    loop {
        open.retain(|run| distance + 1 < run.entries.len());
        if open.is_empty() {
            return Ok(());
        }
        let tried = Vec::from_iter(open.iter().map(|run| {
            if barrier.is_upper {
                entries[run.entries.start + distance]
            } else {
                entries[run.entries.end - 1 - distance]
            }
        }));
        let mut trial = input.select(&Vec::from_iter(open.iter().map(|run| run.seeker)));
        for (&slot, column) in outputs.iter().zip(&table.columns) {
            trial.columns[slot] = tried.iter().map(|entry| column[entry.row()]).collect();
        }

        let mut still_open = Vec::new();
        for ((run, entry), is_ruled_out) in open.into_iter().zip(tried).zip(are_ruled_out(&trial)?)
        {
            let all = &entries[run.entries.clone()];
            let place = entry.without_row();
            if !is_ruled_out {
                still_open.push(run);
            } else if barrier.is_upper {
                run.entries.end =
                    run.entries.start + all.partition_point(|other| other.without_row() <= place);
            } else {
                run.entries.start += all.partition_point(|other| other.without_row() < place);
            }
        }
        open = still_open;
        distance *= 2;
    }
}
