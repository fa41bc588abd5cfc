//! A shapes graph that is ready to run.

use crate::analysis::Checked;
use crate::frontend::{Check, ShapeChecks};
use crate::graph::{Graph, Id};
use crate::rule::Rule;
use oxigraph::model::NamedNode;
use std::sync::Arc;

/// Shapes and queries are named by their positions.
pub struct ValidationPlan {
    pub graph: Arc<Graph>,
    pub shapes: Vec<ShapeChecks>,
    /// Their heads only show which variables are read.
    pub queries: Vec<Rule>,
    /// The rules that list the focus nodes, and the nodes that fail a recursive or a large shape.
    pub helpers: Arc<Checked>,
    /// The blank nodes of the shapes graph that queries refer to.
    pub constants: Vec<Id>,
    /// Whether a query reads `$shapesGraph`.
    pub reads_shapes: bool,
}

impl ValidationPlan {
    /// The shapes that may have targets, each with the list of those.
    pub fn roots(&self) -> impl Iterator<Item = (usize, &NamedNode)> {
        let shapes = self.shapes.iter().enumerate();
        shapes.filter_map(|(position, shape)| Some((position, shape.targets.as_ref()?)))
    }

    /// The checks of a shape and of its property shapes, each as the positions of its shape and of itself.
    pub fn places_of(&self, shape: usize) -> impl Iterator<Item = [usize; 2]> {
        let parts = std::iter::once(shape).chain(self.shapes[shape].properties.iter().copied());
        parts.flat_map(|part| (0..self.shapes[part].checks.len()).map(move |check| [part, check]))
    }

    /// The checks at [those places](Self::places_of).
    pub fn checks_of(&self, shape: usize) -> Vec<&Check> {
        self.places_of(shape)
            .map(|[part, check]| &self.shapes[part].checks[check])
            .collect()
    }

    /// Whether queries read helper triples that stand for parts of the shapes graph.
    pub fn needs_shapes_graph(&self) -> bool {
        self.reads_shapes || !self.constants.is_empty()
    }
}
