//! Finds the entries of one sorting that lie where some probes demand.

use super::batch::Batch;
use super::compute::for_each_value;
use super::context::Context;
use super::seek_table::{Class, Entry, Members, Sorted};
use super::sorted::{PAGE, class, place};
use crate::diagnostic::Result;
use crate::eval::plan::Probe;
use crate::value::{Anchor, Demand, Family, Gap, Position, Precision, Sum, Value, hash};
use aho_corasick::AhoCorasick;
use std::ops::{Bound, Range, RangeBounds};

/// The first and the last entry that a solution may match.
type Span = [Entry; 2];

/// A batch of solutions that is looked up in a table.
#[derive(Clone, Copy)]
pub struct Seekers<'a> {
    pub input: &'a Batch,
    /// The group that has the keys of each solution, if one has.
    pub groups: &'a [Option<u32>],
    pub context: &'a Context<'a>,
}

impl Sorted {
    /// For each solution, the entries for which all probes may hold.
    pub fn candidates(
        &self,
        probes: &[&Probe<'_>],
        seekers: Seekers<'_>,
    ) -> Result<Vec<Range<usize>>> {
        self.intersection(probes, seekers, |probe| match probe.demand {
            Demand::Sum(gap) => self.spans_of_sum(probe, gap, seekers),
            demand => spans(probe, seekers, |group, value| {
                let reference = Position::from(value);
                self.note_errors(probe, class(&reference), seekers.context);
                self.span(group?, demand, &reference)
            }),
        })
    }

    /// For each solution, entries of which either all pass the tests of the probes, or none does.
    pub fn alike(&self, probes: &[&Probe<'_>], seekers: Seekers<'_>) -> Result<Vec<Range<usize>>> {
        self.intersection(probes, seekers, |probe| match probe.demand {
            Demand::Near { gap, .. } => spans(probe, seekers, |group, value| {
                self.span_inside(group?, gap, value)
            }),
            _ => Ok(vec![None; seekers.input.len]),
        })
    }

    /// For each solution, a range for each text that is a part of its reference.
    pub fn parts(
        &self,
        probe: &Probe<'_>,
        anchor: Anchor,
        seekers: Seekers<'_>,
    ) -> Result<Vec<Vec<Range<usize>>>> {
        let mut rows = Vec::new();
        let mut spans = Vec::new();
        for_each_value(
            &probe.reference[0].term,
            seekers.input,
            seekers.context,
            |row, value| {
                let reference = Position::from(value);
                self.note_errors(probe, class(&reference), seekers.context);
                if let (Some(group), Position::Text(text)) = (seekers.groups[row], reference) {
                    for rank in self.texts_in(&text, anchor) {
                        rows.push(row);
                        spans.push(Some(within(group, Class::Text, [place(rank as f64); 2])));
                    }
                }
            },
        )?;
        let mut found = vec![Vec::new(); seekers.input.len];
        for (row, range) in rows.into_iter().zip(self.ranges(&spans)) {
            found[row].push(range);
        }
        Ok(found)
    }

    fn intersection(
        &self,
        probes: &[&Probe<'_>],
        seekers: Seekers<'_>,
        spans_of: impl Fn(&Probe<'_>) -> Result<Vec<Option<Span>>>,
    ) -> Result<Vec<Range<usize>>> {
        let mut common = Vec::from_iter(seekers.groups.iter().map(|group| group.map(whole)));
        for probe in probes {
            for (common, span) in common.iter_mut().zip(spans_of(probe)?) {
                *common = common
                    .zip(span)
                    .map(|([least, most], [low, high])| [least.max(low), most.min(high)]);
            }
        }
        Ok(self.ranges(&common))
    }

    /// The rows that are left out are never tested, so this says if their tests would have been errors.
    fn note_errors(&self, probe: &Probe<'_>, class: Class, context: &Context<'_>) {
        let mut classes = self.members.iter().zip(0..);
        let has_others =
            classes.any(|(&members, other)| members != Members::None && other != class as usize);
        let cannot_compare = has_others && !probe.demand.is_equality();
        let cannot_subtract = probe.is_assigned && (has_others || class > Class::Time);
        if cannot_compare || cannot_subtract || self.entries.len() < self.rows {
            context.note_errors(1);
        }
    }

    fn span(&self, group: u32, demand: Demand, reference: &Position<'_>) -> Option<Span> {
        match (demand, reference) {
            (
                Demand::Near {
                    admits_nan: true, ..
                },
                _,
            ) if self.has_nan || reference.is_nan() => Some(whole(group)),
            (Demand::Near { gap, .. }, _) => Some(within(
                group,
                class(reference),
                self.places(reference, gap)?,
            )),
            (Demand::StartsWith, Position::Text(prefix)) => {
                let texts = self.texts.as_ref()?;
                let start = texts.partition_point(|text| **text < **prefix);
                let count = texts[start..].partition_point(|text| text.starts_with(&**prefix));
                let last = start + count.checked_sub(1)?;
                Some(within(
                    group,
                    Class::Text,
                    [start, last].map(|rank| place(rank as f64)),
                ))
            }
            _ => None,
        }
    }

    fn places(&self, reference: &Position<'_>, gap: Gap) -> Option<[u64; 2]> {
        Some(places(match reference {
            &Position::On(_, at, precision) => gap.around(at, precision.max(self.precision)),
            Position::Text(text) => match self.rank(text) {
                Some(rank) => gap.around(rank, Precision::Exact),
                None => return Some([hash(text); 2]),
            },
            &Position::Name(hash) => return (gap.0, gap.1).contains(&0.0).then_some([hash; 2]),
            Position::Anywhere => (Bound::Unbounded, Bound::Unbounded),
        }))
    }

    /// One that the table lacks lies between two ranks. `None` if the texts are hashed.
    fn rank(&self, text: &str) -> Option<f64> {
        let found = self
            .texts
            .as_ref()?
            .binary_search_by(|other| (**other).cmp(text));
        Some(found.map_or_else(|next| next as f64 - 0.5, |rank| rank as f64))
    }

    fn span_inside(&self, group: u32, gap: Gap, reference: Value<'_>) -> Option<Span> {
        let family = Family::of(&reference)?;
        let reference = Position::from(reference);
        let class = class(&reference);
        if !matches!(self.members[class as usize], Members::All(other) if other.compares_with(family))
        {
            return None;
        }
        let inside = match reference {
            Position::On(_, at, precision) => gap.inside(at, precision.max(self.precision))?,
            Position::Text(text) => gap.inside(self.rank(&text)?, Precision::Exact)?,
            Position::Name(_) | Position::Anywhere => return None,
        };
        Some(within(group, class, places(inside)))
    }

    /// Dates and durations add up too, but their positions do not. So any row may match those.
    fn spans_of_sum(
        &self,
        probe: &Probe<'_>,
        gap: Gap,
        seekers: Seekers<'_>,
    ) -> Result<Vec<Option<Span>>> {
        self.note_errors(probe, Class::Number, seekers.context);
        let mut sums = vec![Sum::default(); seekers.input.len];
        for summand in &probe.reference {
            for_each_value(
                &summand.term,
                seekers.input,
                seekers.context,
                |row, value| {
                    sums[row].add(&value.into(), summand.is_negative);
                },
            )?;
        }
        let span = |(sum, group): (Sum, &Option<u32>)| {
            let group = group.filter(|_| sum.terms() == probe.reference.len())?;
            Some(match sum.around(gap, self.precision) {
                Some(bounds) => within(group, Class::Number, places(bounds)),
                None => whole(group),
            })
        };
        Ok(sums.into_iter().zip(seekers.groups).map(span).collect())
    }

    /// The ranks of the texts that occur in another.
    fn texts_in(&self, whole: &str, anchor: Anchor) -> Vec<usize> {
        let texts = self.texts.as_deref().unwrap_or_default();
        let finder = self
            .finder
            .get_or_init(|| AhoCorasick::new(texts.iter().map(|text| text.as_bytes())).ok());
        let Some(finder) = finder else {
            return (0..texts.len()).collect();
        };
        let is_in_place = |found: &aho_corasick::Match| match anchor {
            Anchor::Start => found.start() == 0,
            Anchor::End => found.end() == whole.len(),
            Anchor::Anywhere => true,
        };
        let found = finder.find_overlapping_iter(whole).filter(is_in_place);
        let mut ranks = Vec::from_iter(found.map(|found| found.pattern().as_usize()));
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }

    fn ranges(&self, spans: &[Option<Span>]) -> Vec<Range<usize>> {
        let bounds = Vec::from_iter(spans.iter().flat_map(|span| span.unwrap_or([Entry(0); 2])));
        // For each bound, how many entries are less.
        let mut found = vec![0; bounds.len()];
        advance(&mut found, &bounds, &self.fences, self.fences.len());
        for page in &mut found {
            *page *= PAGE;
        }
        advance(&mut found, &bounds, &self.entries, PAGE - 1);
        found
            .chunks(2)
            .map(|ends| ends[0]..ends[1].max(ends[0]))
            .collect()
    }
}

/// For each solution, the span for its group and its one reference. There is none if the reference is an error.
fn spans(
    probe: &Probe<'_>,
    seekers: Seekers<'_>,
    span: impl Fn(Option<u32>, Value<'_>) -> Option<Span>,
) -> Result<Vec<Option<Span>>> {
    let mut spans = vec![None; seekers.input.len];
    for_each_value(
        &probe.reference[0].term,
        seekers.input,
        seekers.context,
        |row, value| {
            spans[row] = span(seekers.groups[row], value);
        },
    )?;
    Ok(spans)
}

fn whole(group: u32) -> Span {
    [
        Entry::new(group, Class::Number, 0, 0),
        Entry::new(group, Class::Other, u64::MAX, Entry::LAST_ROW),
    ]
}

fn within(group: u32, class: Class, [first, last]: [u64; 2]) -> Span {
    [
        Entry::new(group, class, first, 0),
        Entry::new(group, class, last, Entry::LAST_ROW),
    ]
}

/// The first and the last place within some bounds.
fn places((low, high): (Bound<f64>, Bound<f64>)) -> [u64; 2] {
    [(low, 0, 1), (high, u64::MAX, -1)].map(|(bound, end, inward)| match bound {
        Bound::Included(at) => place(at),
        Bound::Excluded(at) => place(at).saturating_add_signed(inward),
        Bound::Unbounded => end,
    })
}

/// Moves each start past those of the next `length` entries that are less than its bound. All searches
/// take each step together, so that their cache misses overlap.
fn advance(starts: &mut [usize], bounds: &[Entry], entries: &[Entry], mut length: usize) {
    while length > 0 {
        let step = length.div_ceil(2);
        for (start, bound) in starts.iter_mut().zip(bounds) {
            *start += usize::from(
                entries
                    .get(*start + step - 1)
                    .is_some_and(|entry| entry < bound),
            ) * step;
        }
        length -= step;
    }
}
