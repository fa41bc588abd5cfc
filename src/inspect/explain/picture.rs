//! The dependency graph of a small rule set in layers, which dagre's algorithm works out.
//!
//! All lengths are in pixels. The page only draws what it is given.

use super::facts::{Edge, Explanation};
use super::routes::{Layers, Point};
use dugong::graphlib::{Graph, GraphOptions};
use dugong::{EdgeLabel, GraphLabel, NodeLabel};
use serde::Serialize;

/// No layout makes more than this readable, so the page then shows the surroundings of one rule at a time.
const MOST_RULES: usize = 30;
const MOST_LINKS: usize = 60;
/// Nor is a wider picture of use.
const MAX_WIDTH: f64 = 1800.0;
/// Up to this width, a picture fits the page on a desktop.
const PAGE_WIDTH: f64 = 1150.0;
const BOX_SIZE: Point = [196.0, 62.0];
const GAP_BETWEEN_BOXES: f64 = 26.0;
const GAP_BETWEEN_LINKS: f64 = 14.0;
const GAP_BETWEEN_LAYERS: f64 = 52.0;
/// Room for the loop of a rule that reads itself.
const MARGIN: f64 = 18.0;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Picture {
    size: Point,
    box_size: Point,
    /// The centre of each rule's box.
    centres: Vec<Point>,
    links: Vec<Link>,
}

#[derive(Serialize)]
struct Link {
    #[serde(flatten)]
    edge: Edge,
    /// Its start, and then three points for each cubic Bézier curve.
    route: Vec<Point>,
}

impl Picture {
    /// `None` if the rules are too many or too tangled to draw.
    pub fn new(explanation: &Explanation) -> Option<Self> {
        let rules = explanation.rules.len();
        let edges = &explanation.edges;
        if rules == 0 || rules > MOST_RULES || edges.len() > MOST_LINKS {
            return None;
        }
        let downwards = Self::downwards(rules, edges, BOX_SIZE)?;
        let rightwards = Self::downwards(rules, edges, transposed(BOX_SIZE))?.transposed();
        let best = [downwards, rightwards]
            .into_iter()
            .min_by_key(Self::awkwardness)?;
        (best.size[0] <= MAX_WIDTH).then_some(best)
    }

    /// A page scrolls down more easily than sideways, so the height counts only among pictures that fit.
    fn awkwardness(&self) -> [u32; 2] {
        let [width, height] = self.size;
        [width.max(PAGE_WIDTH) as u32, height as u32]
    }

    fn downwards(rules: usize, edges: &[Edge], box_size: Point) -> Option<Self> {
        let mut graph = unplaced(rules, edges, box_size);
        dugong::layout(&mut graph).ok()?;

        let mut centres = Vec::new();
        for rule in 0..rules {
            let node = graph.node(&rule.to_string())?;
            centres.push([node.x?, node.y?]);
        }
        let mut bends = Vec::new();
        for (position, edge) in edges.iter().enumerate() {
            let name = position.to_string();
            let placed = graph.edge(&edge.from.to_string(), &edge.to.to_string(), Some(&name));
            let points = placed.iter().flat_map(|placed| &placed.points);
            bends.push(Vec::from_iter(points.map(|point| [point.x, point.y])));
        }
        let layers = Layers {
            centres: &centres,
            box_size,
            edges,
            bends: &bends,
        };
        let links = edges.iter().enumerate().map(|(position, &edge)| Link {
            edge,
            route: layers.route(position),
        });
        Some(Self {
            size: [graph.graph().width, graph.graph().height],
            box_size,
            links: links.collect(),
            centres,
        })
    }

    /// The same picture, mirrored along its diagonal.
    fn transposed(mut self) -> Self {
        let routes = self.links.iter_mut().flat_map(|link| &mut link.route);
        let sizes = [&mut self.size, &mut self.box_size];
        for point in routes.chain(&mut self.centres).chain(sizes) {
            *point = transposed(*point);
        }
        self
    }
}

fn transposed([x, y]: Point) -> Point {
    [y, x]
}

/// Its nodes and edges are named by their positions. A loop has no bearing on the layers, and is left out.
fn unplaced(
    rules: usize,
    edges: &[Edge],
    [width, height]: Point,
) -> Graph<NodeLabel, EdgeLabel, GraphLabel> {
    let mut graph = Graph::new(GraphOptions {
        multigraph: true,
        compound: true,
        directed: true,
    });
    graph.set_graph(GraphLabel {
        nodesep: GAP_BETWEEN_BOXES,
        edgesep: GAP_BETWEEN_LINKS,
        ranksep: GAP_BETWEEN_LAYERS,
        marginx: MARGIN,
        marginy: MARGIN,
        ..GraphLabel::default()
    });
    for rule in 0..rules {
        let node = NodeLabel {
            width,
            height,
            ..NodeLabel::default()
        };
        graph.set_node(rule.to_string(), node);
    }
    for (position, edge) in edges.iter().enumerate() {
        if edge.from == edge.to {
            continue;
        }
        let label = EdgeLabel {
            weight: 1.0,
            ..EdgeLabel::default()
        };
        graph.set_edge_named(
            edge.from.to_string(),
            edge.to.to_string(),
            Some(position.to_string()),
            Some(label),
        );
    }
    graph
}
