//! A k-d tree, which finds the rows that lie within ranges of several sortings at once.
//!
//! A row's coordinates are its ranks in those sortings, so the tree knows nothing of values.

use std::ops::Range;

/// Further sortings are left to the tests.
pub const DIMENSIONS: usize = 4;
/// The points that are looked at one by one.
const LEAF: usize = 16;

pub type Point = [u32; DIMENSIONS];

/// Its least and its greatest corner.
#[derive(Clone, Copy, Default)]
pub struct Region(pub Point, pub Point);

impl Region {
    fn around(points: &[(Point, u32)]) -> Self {
        let mut region = Self([u32::MAX; DIMENSIONS], [0; DIMENSIONS]);
        for (point, _) in points {
            for (axis, &coordinate) in point.iter().enumerate() {
                region.0[axis] = region.0[axis].min(coordinate);
                region.1[axis] = region.1[axis].max(coordinate);
            }
        }
        region
    }

    fn has(&self, point: &Point) -> bool {
        (0..DIMENSIONS).all(|axis| (self.0[axis]..=self.1[axis]).contains(&point[axis]))
    }

    fn meets(&self, other: &Self) -> bool {
        (0..DIMENSIONS).all(|axis| self.0[axis] <= other.1[axis] && other.0[axis] <= self.1[axis])
    }
}

/// Node 1 has all points. Node `n` gives its first half to node `2n`, and the rest to node `2n + 1`.
pub struct BoxTree {
    /// Each with its row.
    points: Vec<(Point, u32)>,
    regions: Vec<Region>,
}

impl BoxTree {
    pub fn new(points: Vec<(Point, u32)>) -> Self {
        let nodes = 2 * points.len().div_ceil(LEAF).next_power_of_two();
        let mut tree = Self {
            regions: vec![Region::default(); nodes],
            points,
        };
        tree.split(1, 0..tree.points.len());
        tree
    }

    fn split(&mut self, node: usize, range: Range<usize>) {
        let points = &mut self.points[range.clone()];
        let region = Region::around(points);
        self.regions[node] = region;
        if range.len() > LEAF {
            let axes = 0..DIMENSIONS;
            let widest = axes
                .max_by_key(|&axis| region.1[axis] - region.0[axis])
                .unwrap_or(0);
            points.select_nth_unstable_by_key(range.len() / 2, |(point, _)| point[widest]);
            let [first, second] = halves(range);
            self.split(2 * node, first);
            self.split(2 * node + 1, second);
        }
    }

    pub fn row(&self, entry: usize) -> usize {
        self.points[entry].1 as usize
    }

    /// Calls `found` with ranges of entries, which together are those in a region.
    pub fn search(&self, wanted: &Region, found: &mut impl FnMut(Range<usize>)) {
        self.search_below(1, 0..self.points.len(), wanted, found);
    }

    fn search_below(
        &self,
        node: usize,
        range: Range<usize>,
        wanted: &Region,
        found: &mut impl FnMut(Range<usize>),
    ) {
        let region = &self.regions[node];
        if !wanted.meets(region) {
            return;
        }
        if wanted.has(&region.0) && wanted.has(&region.1) {
            found(range);
        } else if range.len() > LEAF {
            let [first, second] = halves(range);
            self.search_below(2 * node, first, wanted, found);
            self.search_below(2 * node + 1, second, wanted, found);
        } else {
            for entry in range.filter(|&entry| wanted.has(&self.points[entry].0)) {
                found(entry..entry + 1);
            }
        }
    }
}

fn halves(range: Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len() / 2;
    [range.start..middle, middle..range.end]
}
