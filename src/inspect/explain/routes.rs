//! Curves for the links of a picture whose layers go from the top down.
//!
//! The layout gives each link a place in every layer that it passes. Straight lines between those places would cut
//! the corners of boxes. So a link runs straight down through a layer, and bends only in the gaps, where no box is.

use super::facts::Edge;

pub type Point = [f64; 2];

/// How far the control points of a loop stand out from its box. The curve itself goes three quarters of the way.
const LOOP_REACH: f64 = 22.0;
/// Half the distance between the two ends of a loop, unless several loops must share a side.
const LOOP_RADIUS: f64 = 12.0;
/// Two heights that differ by less are those of one layer.
const TOLERANCE: f64 = 0.5;

pub struct Layers<'a> {
    /// The centre of each rule's box.
    pub centres: &'a [Point],
    pub box_size: Point,
    pub edges: &'a [Edge],
    /// For each edge, the points that the layout has it pass: its ends, and one in each gap and each layer between.
    pub bends: &'a [Vec<Point>],
}

impl Layers<'_> {
    /// The start of a link, and then three points for each cubic Bézier curve.
    pub fn route(&self, link: usize) -> Vec<Point> {
        let Edge { from, to, .. } = self.edges[link];
        if from == to {
            return self.route_of_loop(link);
        }
        let half_height = self.half_height_towards(from, to);
        let mut stops = vec![self.port(link, from, to)];
        for &[x, y] in self.bends[link].iter().filter(|[_, y]| self.is_layer(*y)) {
            let is_at_an_end = [from, to]
                .iter()
                .any(|&end| (self.centres[end][1] - y).abs() < TOLERANCE);
            if !is_at_an_end {
                stops.extend([[x, y - half_height], [x, y + half_height]]);
            }
        }
        stops.push(self.port(link, to, from));

        let mut route = vec![stops[0]];
        for &[[start_x, start_y], [end_x, end_y]] in stops.array_windows() {
            let middle = start_y.midpoint(end_y);
            route.extend([[start_x, middle], [end_x, middle], [end_x, end_y]]);
        }
        route
    }

    fn is_layer(&self, height: f64) -> bool {
        let mut centres = self.centres.iter();
        centres.any(|[_, y]| (y - height).abs() < TOLERANCE)
    }

    /// From the centre of a rule's box to its side that faces another's: positive for the bottom.
    fn half_height_towards(&self, rule: usize, other: usize) -> f64 {
        (self.box_size[1] / 2.0).copysign(self.centres[other][1] - self.centres[rule][1])
    }

    /// Where a link meets the box of `rule`. The links on one side are spread along it, so that no two share a line.
    fn port(&self, link: usize, rule: usize, other: usize) -> Point {
        let side = self.half_height_towards(rule, other);
        let mut neighbours = Vec::new();
        for (position, edge) in self.edges.iter().enumerate() {
            let bends = &self.bends[position];
            let (far_end, next_bend) = match (edge.from == rule, edge.to == rule) {
                (true, false) => (edge.to, bends.get(1)),
                (false, true) => (edge.from, bends.iter().nth_back(1)),
                _ => continue,
            };
            if self.half_height_towards(rule, far_end) == side {
                neighbours.push((next_bend.map_or(0.0, |[x, _]| *x), position));
            }
        }
        neighbours.sort_by(|(left, _), (right, _)| left.total_cmp(right));
        let rank = neighbours
            .iter()
            .position(|&(_, position)| position == link);
        let [x, y] = self.centres[rule];
        let offset = spread(rank.unwrap_or(0), neighbours.len(), self.box_size[0]);
        [x + offset, y + side]
    }

    /// A rule has a loop on its right for each way in which it reads itself.
    fn route_of_loop(&self, link: usize) -> Vec<Point> {
        let rule = self.edges[link].from;
        let is_loop = |edge: &&Edge| edge.from == rule && edge.to == rule;
        let rank = self.edges[..link].iter().filter(is_loop).count();
        let loops = self.edges.iter().filter(is_loop).count();
        let [width, height] = self.box_size;
        let x = self.centres[rule][0] + width / 2.0;
        let y = self.centres[rule][1] + spread(rank, loops, height);
        let radius = LOOP_RADIUS / loops as f64;
        vec![
            [x, y - radius],
            [x + LOOP_REACH, y - radius],
            [x + LOOP_REACH, y + radius],
            [x, y + radius],
        ]
    }
}

/// The distance from the middle of a side to one of so many evenly spaced points on it.
fn spread(rank: usize, points: usize, length: f64) -> f64 {
    length * ((rank + 1) as f64 / (points + 1) as f64 - 0.5)
}
