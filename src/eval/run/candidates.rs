//! Combines the ranges that probes find in each sorting: all must hold within an alternative, and any alternative may.

use super::box_tree::{BoxTree, DIMENSIONS, Region};
use super::probes::Seekers;
use super::seek_table::{RowOrder, SeekTable};
use crate::diagnostic::Result;
use crate::eval::plan::{Probe, Search};
use crate::value::Demand;
use std::ops::Range;

/// So few rows are left to the tests, rather than narrowed by a further sorting.
const FEW_ROWS: usize = 8;

/// Rows of a table that lie side by side in some order.
#[derive(Clone)]
pub struct Run {
    /// The solution that they may match.
    pub seeker: usize,
    pub order: RowOrder,
    pub entries: Range<usize>,
}

/// What one alternative has found for each solution.
enum Found {
    /// One range in each of some sortings.
    Ranges(Vec<(usize, Vec<Range<usize>>)>),
    /// Any number of ranges in one sorting.
    Parts(usize, Vec<Vec<Range<usize>>>),
}

/// The runs of all solutions, in the order of those. With `is_counted`, no solution gets a row twice.
pub fn candidates(
    table: &SeekTable,
    search: Option<&Search<'_>>,
    is_counted: bool,
    seekers: Seekers<'_>,
) -> Result<Vec<Run>> {
    let mut runs = Vec::new();
    let Some(search) = search else {
        for (seeker, group) in seekers.groups.iter().enumerate() {
            runs.extend(group.map(|group| Run {
                seeker,
                order: RowOrder::ByGroup,
                entries: table.starts[group as usize]..table.starts[group as usize + 1],
            }));
        }
        return Ok(runs);
    };

    let found: Vec<_> = search
        .alternatives
        .iter()
        .map(|probes| Found::new(probes, table, seekers))
        .collect::<Result<_>>()?;
    for seeker in 0..seekers.input.len {
        for (number, alternative) in found.iter().enumerate() {
            alternative.for_each_run(number, seeker, table, &mut |order, entries| {
                if !is_counted || found.len() == 1 {
                    return runs.push(Run {
                        seeker,
                        order,
                        entries,
                    });
                }
                // A row comes from the first alternative that has it.
                for entry in entries {
                    let row = table.row(order, entry);
                    if found.iter().position(|other| other.has(seeker, row, table)) == Some(number)
                    {
                        runs.push(Run {
                            seeker,
                            order,
                            entries: entry..entry + 1,
                        });
                    }
                }
            });
        }
    }
    runs.retain(|run| !run.entries.is_empty());
    Ok(runs)
}

impl Found {
    fn new(probes: &[Probe<'_>], table: &SeekTable, seekers: Seekers<'_>) -> Result<Self> {
        if let Demand::OccursIn(anchor) = probes[0].demand {
            let sorting = probes[0].sorting;
            let parts = table.sortings[sorting].parts(&probes[0], anchor, seekers)?;
            return Ok(Self::Parts(sorting, parts));
        }
        let mut ranges = Vec::new();
        for (sorting, sorted) in table.sortings.iter().enumerate() {
            let its_probes = Vec::from_iter(probes.iter().filter(|probe| probe.sorting == sorting));
            if !its_probes.is_empty() && ranges.len() < DIMENSIONS {
                ranges.push((sorting, sorted.candidates(&its_probes, seekers)?));
            }
        }
        Ok(Self::Ranges(ranges))
    }

    fn has(&self, seeker: usize, row: usize, table: &SeekTable) -> bool {
        let rank = |sorting: usize| table.sortings[sorting].ranks()[row] as usize;
        match self {
            Self::Ranges(all) => all
                .iter()
                .all(|(sorting, ranges)| ranges[seeker].contains(&rank(*sorting))),
            Self::Parts(sorting, parts) => parts[seeker]
                .iter()
                .any(|range| range.contains(&rank(*sorting))),
        }
    }

    /// Gives the rows that it [has](Self::has), and maybe a few more. `number` is that of its alternative.
    fn for_each_run(
        &self,
        number: usize,
        seeker: usize,
        table: &SeekTable,
        give: &mut impl FnMut(RowOrder, Range<usize>),
    ) {
        let all = match self {
            Self::Ranges(all) => all,
            Self::Parts(sorting, parts) => {
                for range in &parts[seeker] {
                    give(RowOrder::Sorting(*sorting), range.clone());
                }
                return;
            }
        };
        if let Some((sorting, ranges)) = all.iter().min_by_key(|(_, ranges)| ranges[seeker].len())
            && (all.len() == 1 || ranges[seeker].len() <= FEW_ROWS)
        {
            return give(RowOrder::Sorting(*sorting), ranges[seeker].clone());
        }
        let tree = table.trees[number].get_or_init(|| {
            let mut points =
                Vec::from_iter((0..table.len() as u32).map(|row| ([0; DIMENSIONS], row)));
            for (axis, (sorting, _)) in all.iter().enumerate() {
                for ((point, _), &rank) in points.iter_mut().zip(table.sortings[*sorting].ranks()) {
                    point[axis] = rank;
                }
            }
            BoxTree::new(points)
        });
        let mut wanted = Region::default();
        for (axis, (_, ranges)) in all.iter().enumerate() {
            wanted.0[axis] = ranges[seeker].start as u32;
            wanted.1[axis] = ranges[seeker].end as u32 - 1;
        }
        tree.search(&wanted, &mut |entries| {
            give(RowOrder::Tree(number), entries);
        });
    }
}
