//! Drops each column after its last use and, where that is allowed, the solutions that then look alike.

use super::cost;
use super::stage::{Operation, Stage};
use crate::eval::lower::Slot;

/// Also returns the slots that the stages read from their input.
pub fn prune<'a>(
    stages: Vec<Stage<'a>>,
    results: &[Slot],
    counts_solutions: bool,
) -> (Vec<Stage<'a>>, Vec<Slot>) {
    let mut live = results.to_vec();
    let mut pruned = Vec::with_capacity(stages.len());
    let mut joins_to_come = 0;
    for mut stage in stages.into_iter().rev() {
        live.sort_unstable();
        live.dedup();
        let reads = stage.operation.reads();
        let makes_duplicates = stage.multiplies()
            && !stage.is_injective
            && reads.iter().any(|slot| !live.contains(slot));
        if !counts_solutions && makes_duplicates && joins_to_come >= cost::JOINS_WORTH_DEDUPLICATING
        {
            let distinct = Stage::new(
                Operation::Distinct,
                Vec::new(),
                stage.expected_rows,
                stage.origin,
            );
            pruned.push(Stage {
                keeps: live.clone(),
                ..distinct
            });
        }
        for write in &mut stage.writes {
            write.take_if(|slot| !live.contains(slot));
        }
        stage.first_only = !counts_solutions && stage.writes.iter().all(Option::is_none);
        joins_to_come += usize::from(stage.multiplies());
        live.retain(|&slot| !stage.writes.contains(&Some(slot)));
        stage.keeps.clone_from(&live);
        live.extend(reads);
        pruned.push(stage);
    }
    pruned.reverse();
    live.sort_unstable();
    live.dedup();
    (pruned, live)
}
