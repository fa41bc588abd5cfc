//! Whether a node conforms to a shape, as an expression that is never an error.

use super::logic::negated;
use super::violations::Site;
use crate::algebra::{Expression, GraphPattern, all, not_exists, truth};
use crate::frontend::shacl::helpers::List;
use crate::frontend::shacl::reader::{Read, Reader, this};
use crate::graph::Id;
use oxigraph::model::Variable;
use oxigraph::model::vocab::rdfs;

impl Reader<'_> {
    /// One value of `sh:condition`.
    pub fn condition(&mut self, node: Id) -> Read<Expression> {
        let shapes = self.shapes_of_condition(node)?;
        let tests = shapes.into_iter().map(|shape| self.meets(shape, &this()));
        Ok(all(tests.collect::<Read<Vec<_>>>()?))
    }

    pub(super) fn shapes_of_condition(&self, node: Id) -> Read<Vec<Id>> {
        let graph = self.graph;
        let mut shapes = if graph.is_list(node) {
            graph.list(node, "condition")?
        } else {
            vec![node]
        };
        if graph.strict {
            let listed = shapes.len();
            shapes = graph.closure(shapes, |shape| {
                if graph.classes.contains(&shape) {
                    graph.objects(shape, rdfs::SUB_CLASS_OF)
                } else {
                    Vec::new()
                }
            });
            let inherited = shapes.split_off(listed.min(shapes.len()));
            shapes.extend(
                inherited
                    .into_iter()
                    .filter(|&class| !graph.nodes.properties(class).is_empty()),
            );
        }
        Ok(shapes)
    }

    /// For any node. No table is read, since no rule would have asked it about that node.
    pub fn conforms(&mut self, shape: Id, focus: &Variable) -> Read<Expression> {
        let tables = std::mem::take(&mut self.tables);
        let test = self.conforms_in_place(shape, focus);
        self.tables = tables;
        test
    }

    /// For a node that a constraint tests against a shape that it refers to.
    pub(super) fn meets(&mut self, shape: Id, node: &Variable) -> Read<Expression> {
        if self.reads_table(shape, node) {
            return Ok(not_exists(self.tables.pattern(
                List::Fails,
                shape,
                node.clone(),
            )));
        }
        self.conforms_in_place(shape, node)
    }

    pub(super) fn reads_table(&self, shape: Id, node: &Variable) -> bool {
        self.tables.shapes.contains(&shape) && !(self.tests_focus_in_place && *node == this())
    }

    fn conforms_in_place(&mut self, node: Id, focus: &Variable) -> Read<Expression> {
        let shape = self.shape(node)?;
        self.within(node, "shape", |reader| {
            let site = Site {
                shape: &shape,
                focus,
                start: &GraphPattern::default(),
            };
            let mut tests = Vec::new();
            for constraint in &shape.constraints {
                tests.push(has_no_solution(
                    reader.violations(&site, &constraint.test)?.pattern,
                ));
            }
            Ok(all(tests))
        })
    }
}

/// The test that a pattern, whose filters are never errors, has no solution.
fn has_no_solution(pattern: GraphPattern) -> Expression {
    match pattern {
        GraphPattern::Filter { expr, .. } if expr == truth(false) => truth(true),
        GraphPattern::Filter { inner, expr } if *inner == GraphPattern::default() => negated(expr),
        pattern => not_exists(pattern),
    }
}
