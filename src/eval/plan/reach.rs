//! How many nodes a repeated path reaches, from a few bounded searches.

use super::cost;
use crate::eval::lower::{Operand, Path};
use crate::eval::route::Route;
use crate::graph::{Epoch, Id, Triples};
use hashbrown::HashSet;
use oxigraph::sparql::CancellationToken;
use std::ops::Range;

/// What is known of a path.
#[derive(Clone, Copy)]
pub struct Reach {
    /// A bound on the nodes at which it may start or end, other than by no step.
    pub nodes: f64,
    /// The nodes that it reaches from one of those.
    pub from_any: f64,
    /// The nodes that it reaches from its constant end, if it has one.
    pub from_constant: Option<f64>,
}

/// A path in both directions.
pub struct Routes<'a> {
    forward_and_back: [Route<'a>; 2],
    stop: &'a CancellationToken,
}

impl<'a> Routes<'a> {
    pub fn new(
        path: &Path,
        triples: &'a Triples,
        epochs: &Range<Epoch>,
        stop: &'a CancellationToken,
    ) -> Self {
        Self {
            forward_and_back: [true, false]
                .map(|is_forward| Route::new(path, is_forward, triples, epochs)),
            stop,
        }
    }

    /// The triples with which the path may start.
    pub fn edges(&self) -> usize {
        let links = self.forward_and_back[0].first_links();
        links.iter().map(|link| link.rows.len()).sum()
    }

    /// Both directions have the same pairs. But one of them may have most in a few hubs, which a sample misses.
    pub fn mean_reach(&self) -> f64 {
        let mut random = fastrand::Rng::with_seed(1);
        let mut greatest_mean = 1.0_f64;
        for route in &self.forward_and_back {
            let mut links = route.first_links();
            links.sort_by_key(|link| link.rows.len());
            let Some(largest) = links.last() else {
                continue;
            };
            let mut total = 0.0;
            for _ in 0..cost::SAMPLED_SEARCHES {
                let row = random.u32(largest.rows.clone()) as usize;
                let start = largest.relation.rows()[row][largest.from as usize];
                total += self.count(route, start);
            }
            greatest_mean = greatest_mean.max(total / cost::SAMPLED_SEARCHES as f64);
        }
        greatest_mean
    }

    pub fn reach_of_constant(&self, ends: [Operand; 2]) -> Option<f64> {
        let mut directions = ends.into_iter().zip(&self.forward_and_back);
        directions.find_map(|(end, route)| match end {
            Operand::Constant(start) => Some(self.count(route, start).max(1.0)),
            Operand::Slot(_) => None,
        })
    }

    /// A search that is cut short counts as halfway between its limit and all nodes, by ratio.
    fn count(&self, route: &Route<'_>, start: Id) -> f64 {
        let mut seen = HashSet::new();
        let mut is_new = |node| seen.len() < cost::SAMPLED_NODES && seen.insert(node);
        let mut reached = Vec::new();
        // The run that follows reports an interruption.
        _ = route.search(&[start], &mut is_new, &mut reached, self.stop);
        if reached.len() < cost::SAMPLED_NODES {
            return reached.len() as f64;
        }
        (reached.len() as f64 * self.edges().max(reached.len()) as f64).sqrt()
    }
}
