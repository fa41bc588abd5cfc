//! An aggregate over any range of some values, in logarithmic time.

use crate::algebra::AggregateFunction;
use crate::value::{Accumulator, Value};
use std::ops::Range;

/// A segment tree. The second half has one value in each node, and node `n` of the first has those of `2n` and `2n + 1`.
pub struct Totals(Vec<Accumulator>);

impl Totals {
    pub fn new<'v>(
        function: &AggregateFunction,
        values: impl ExactSizeIterator<Item = Option<Value<'v>>>,
    ) -> Self {
        let len = values.len();
        let mut nodes = vec![Accumulator::default(); 2 * len];
        for (leaf, value) in nodes[len..].iter_mut().zip(values) {
            leaf.add(function, value);
        }
        for node in (1..len).rev() {
            let mut both = nodes[2 * node].clone();
            both.merge(function, &nodes[2 * node + 1]);
            nodes[node] = both;
        }
        Self(nodes)
    }

    pub fn add_to(
        &self,
        total: &mut Accumulator,
        function: &AggregateFunction,
        range: Range<usize>,
    ) {
        let len = self.0.len() / 2;
        let mut start = len + range.start;
        let mut end = len + range.end;
        // At each level, a node whose sibling is outside the range is taken by itself.
        while start < end {
            if start % 2 == 1 {
                total.merge(function, &self.0[start]);
            }
            if end % 2 == 1 {
                total.merge(function, &self.0[end - 1]);
            }
            start = start.div_ceil(2);
            end /= 2;
        }
    }
}
