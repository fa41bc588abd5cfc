//! Turns the bounds of some tests into a search in sorted rows.

use super::cost;
use super::outlook::Outlook;
use super::stage::{Probe, Search, Sorting};
use crate::eval::lower::{Alternatives, Bound, Compared, Computation, Summand, both};
use crate::value::{Demand, Gap};
use std::ops::Bound::Unbounded;

/// Whether rows can be sorted by a value.
pub type CanSort<'f> = &'f dyn Fn(&Compared<'_>) -> bool;

/// A bound of a test, whose value the rows have and whose reference the solutions have.
type Usable<'a> = (&'a Computation, &'a Bound);

/// `None` if no test narrows the rows.
pub fn search<'a>(
    tests: impl IntoIterator<Item = &'a Computation>,
    can_sort: CanSort<'_>,
    outlook: &Outlook,
) -> Option<Search<'a>> {
    let mut alternatives = vec![Vec::new()];
    let mut is_whole = true;
    for test in tests {
        let combined = usable_bounds(test, can_sort, outlook, &mut is_whole)
            .and_then(|more| both(&alternatives, &more));
        is_whole &= combined.is_some();
        alternatives = combined.unwrap_or(alternatives);
    }
    if alternatives[0].is_empty() {
        return None;
    }

    let mut search = Search {
        sortings: Vec::new(),
        alternatives: Vec::new(),
        is_whole,
    };
    for mut bounds in alternatives {
        // The parts of a text are no range, so they cannot be intersected with one.
        let is_part = |(_, bound): &Usable<'_>| matches!(bound.demand, Demand::OccursIn(_));
        if let Some(&part) = bounds.iter().find(|bound| is_part(bound)) {
            search.is_whole &= bounds.len() == 1;
            bounds = vec![part];
        }
        let probes = bounds
            .into_iter()
            .map(|bound| search.probe(bound))
            .collect();
        search.alternatives.push(probes);
    }
    Some(search)
}

/// `None` if some alternative has none. Clears `is_whole` if a conjunct has none.
fn usable_bounds<'a>(
    test: &'a Computation,
    can_sort: CanSort<'_>,
    outlook: &Outlook,
    is_whole: &mut bool,
) -> Option<Alternatives<Usable<'a>>> {
    let is_usable = |bound: &&Bound| {
        let mut reference = bound
            .reference
            .iter()
            .flat_map(|summand| test.inputs_of(&summand.term));
        reference.all(|input| outlook.is_known(input)) && can_sort(&test.compared(&bound.value))
    };
    let mut alternatives = Vec::new();
    for conjuncts in &test.bounds.as_ref()?.alternatives {
        let usable: Vec<_> = conjuncts
            .iter()
            .filter_map(|readings| Some((test, readings.iter().find(is_usable)?)))
            .collect();
        *is_whole &= usable.len() == conjuncts.len();
        if usable.is_empty() {
            return None;
        }
        alternatives.push(usable);
    }
    Some(alternatives)
}

impl<'a> Search<'a> {
    fn probe(&mut self, (test, bound): Usable<'a>) -> Probe<'a> {
        let value = test.compared(&bound.value);
        let known = self
            .sortings
            .iter()
            .position(|sorting| sorting.value.is_same(&value));
        let sorting = known.unwrap_or(self.sortings.len());
        if known.is_none() {
            self.sortings.push(Sorting {
                value,
                orders_texts: false,
            });
        }
        self.sortings[sorting].orders_texts |= !bound.demand.is_equality();
        let reference = bound.reference.iter().map(|summand| Summand {
            term: test.compared(&summand.term),
            is_negative: summand.is_negative,
        });
        Probe {
            sorting,
            demand: bound.demand,
            reference: reference.collect(),
            is_assigned: test
                .bounds
                .as_ref()
                .is_some_and(|bounds| bounds.is_assigned),
        }
    }

    /// The rows, of so many, that it is taken to find. `rows_per_value` is how many share a value.
    pub fn expected_rows(&self, rows: f64, rows_per_value: f64) -> f64 {
        let mut found = 0.0;
        for probes in &self.alternatives {
            let gaps = || {
                probes
                    .iter()
                    .map(|probe| probe.demand.gap().unwrap_or(Gap::NONE))
            };
            let bounded_ends = gaps()
                .flat_map(|gap| [gap.0, gap.1])
                .filter(|&end| end != Unbounded);
            found += match bounded_ends.count() {
                _ if gaps().any(|gap| gap == Gap::NONE) => rows_per_value,
                1 => rows * cost::SHARE_BEYOND_A_BOUND,
                _ => rows.sqrt(),
            };
        }
        found.min(rows)
    }
}
