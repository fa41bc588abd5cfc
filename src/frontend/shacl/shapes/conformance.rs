//! Whether a node conforms to a shape, as an expression that is never an error.

use super::describe::Describer;
use super::logic::negated;
use super::violations::Site;
use crate::algebra::{Expression, GraphPattern, all, conjuncts, not_exists, truth};
use crate::frontend::shacl::helpers::List;
use crate::frontend::shacl::model::{Shape, Test};
use crate::frontend::shacl::reader::{Read, Reader, this};
use crate::graph::Id;
use crate::rule::Requirement;
use oxigraph::model::Variable;
use oxigraph::model::vocab::rdfs;

/// The meaning of a test that only looks a node up in the table of a shape.
const UNSPECIFIC: &str = "the focus node must conform to this shape";

impl Reader<'_> {
    /// The tests that the values of `sh:condition` ask of `?this`, each with its meaning. None has an `&&` on top.
    pub fn conditions(&mut self, conditions: &[Id]) -> Read<Vec<(Expression, Requirement)>> {
        let mut tests = Vec::new();
        for &condition in conditions {
            for shape in self.shapes_of_condition(condition)? {
                self.meanings = Some(Vec::new());
                let test = self.meets(shape, &this());
                let meanings = self.meanings.take().unwrap_or_default();
                for conjunct in conjuncts(&test?) {
                    // An inner shape is done first, and so its words are found before the vaguer ones of the outer.
                    let meaning = meanings.iter().find(|(other, _)| other == conjunct);
                    let requirement = Requirement {
                        condition: self.graph.name(shape),
                        text: meaning.map_or(UNSPECIFIC, |(_, text)| text).to_owned(),
                    };
                    tests.push((conjunct.clone(), requirement));
                }
            }
        }
        tests.retain(|(test, _)| *test != truth(true));
        Ok(tests)
    }

    /// While a condition is read, notes what the test for one constraint on `?this` means.
    fn note_meaning(&mut self, test: &Expression, shape: &Shape, constraint: &Test) {
        let Some(meanings) = &mut self.meanings else {
            return;
        };
        let describer = Describer {
            graph: self.graph,
            prefixes: &self.file.prefixes.fallback,
        };
        let subject = match (&shape.path, constraint) {
            (None, _) => "the focus node".to_owned(),
            (Some(path), Test::Each(_)) => format!("each value of {}", describer.path(path)),
            (Some(path), _) => describer.path(path),
        };
        let text = format!("{subject} {}", describer.test(constraint));
        for conjunct in conjuncts(test) {
            meanings.push((conjunct.clone(), text.clone()));
        }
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
                let test = has_no_solution(reader.violations(&site, &constraint.test)?.pattern);
                if *focus == this() {
                    reader.note_meaning(&test, &shape, &constraint.test);
                }
                tests.push(test);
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
