//! The shapes that are not put in place of each reference to them: the recursive ones, and the large ones.
//!
//! Rules derive the nodes that such a shape is asked about, and those among them that fail. The least fixpoint of
//! "fails" is the greatest of "conforms", so a recursive shape holds unless something fails.

use super::violations::Site;
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, TriplePattern, all, truth};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::frontend::shacl::helpers::List;
use crate::frontend::shacl::model::{Shape, Test, ValueTest};
use crate::frontend::shacl::reader::{Read, Reader, ShapesGraph, invalid, this};
use crate::graph::Id;
use crate::rule::Rule;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::Variable;
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graphmap::DiGraphMap;
use std::rc::Rc;

/// A shape with more constraints than this, counting those of the shapes that are put in place in it, gets a table.
/// So no reference costs more than this, however often and however deep shapes use one another.
const MOST_IN_PLACE: usize = 24;

/// Chooses among `shapes`, which have all that they refer to. Fails on a cycle through negation, and says at which shape.
pub fn tabled_shapes(
    graph: &ShapesGraph<'_>,
    shapes: &[Rc<Shape>],
) -> Result<HashSet<Id>, (Id, crate::diagnostic::Diagnostic)> {
    let mut uses = DiGraphMap::<Id, ()>::new();
    for shape in shapes {
        uses.add_node(shape.node);
        uses.extend(
            shape
                .references()
                .map(|reference| (shape.node, reference.shape)),
        );
    }
    let by_node: HashMap<_, _> = shapes.iter().map(|shape| (shape.node, shape)).collect();
    let mut tabled = HashSet::new();
    let mut sizes = HashMap::<Id, usize>::new();
    // A component comes after all that it refers to.
    for component in kosaraju_scc(&uses) {
        let is_recursive = component.len() > 1 || uses.contains_edge(component[0], component[0]);
        let members: HashSet<_> = component.iter().copied().collect();
        for node in component {
            let shape = by_node[&node];
            if let Some(negated) = shape
                .references()
                .find(|reference| reference.is_negated && members.contains(&reference.shape))
            {
                return Err((node, negative_cycle(graph, &uses, node, negated.shape)));
            }
            let size = shape
                .constraints
                .iter()
                .map(|constraint| size_of(&constraint.test, &sizes))
                .sum();
            if is_recursive || size > MOST_IN_PLACE {
                tabled.insert(node);
            } else {
                sizes.insert(node, size);
            }
        }
    }
    Ok(tabled)
}

/// `sizes` has the shapes that are put in place.
fn size_of(test: &Test, sizes: &HashMap<Id, usize>) -> usize {
    let references = test.references();
    let inner: usize = references
        .iter()
        .map(|reference| sizes.get(&reference.shape).unwrap_or(&1))
        .sum();
    // To count to two, a query has its test twice.
    let copies = if matches!(test, Test::Qualified { .. }) {
        2
    } else {
        1
    };
    1 + copies * inner
}

fn negative_cycle(
    graph: &ShapesGraph<'_>,
    uses: &DiGraphMap<Id, ()>,
    shape: Id,
    negated: Id,
) -> crate::diagnostic::Diagnostic {
    let (_, way_back) =
        astar(uses, negated, |node| node == shape, |_| 1, |_| 0).unwrap_or_default();
    let names = Vec::from_iter(way_back.into_iter().map(|node| graph.name(node)));
    invalid("the shape depends on itself through a negation, so it has no one meaning")
        .note(format!("the cycle is {} → not {}", graph.name(shape), names.join(" → ")))
        .note("`sh:not`, `sh:xone`, `sh:qualifiedMaxCount` and `sh:qualifiedValueShapesDisjoint` negate")
}

/// The rules that fill the tables.
#[derive(Default)]
pub struct TableRules {
    pub rules: Vec<ParsedRule>,
    /// The tabled shapes that some rule asks about.
    asked: HashSet<Id>,
    /// Those of them that have no rules yet.
    pending: Vec<Id>,
}

impl TableRules {
    pub fn next_pending(&mut self) -> Option<Id> {
        self.pending.pop()
    }
}

impl Reader<'_> {
    /// Adds the rules that find the failing nodes of a tabled shape.
    pub(super) fn fill_table(&mut self, node: Id, tables: &mut TableRules) -> Read<()> {
        let shape = self.shape(node)?;
        let start = self.tables.pattern(List::Asked, node, this());
        let site = Site {
            shape: &shape,
            focus: &this(),
            start: &start,
        };
        for constraint in &shape.constraints {
            self.renew_budget();
            let pattern = with_joins(self.violations(&site, &constraint.test)?.pattern);
            tables.rules.push(self.helper_rule(
                self.tables.template(List::Fails, node, this()),
                pattern,
                "The nodes that fail the shape",
            ));
            self.ask_tables(&site, &constraint.test, tables)?;
        }
        Ok(())
    }

    /// Adds the rules that tell each tabled shape under a constraint which nodes it is asked about.
    pub(super) fn ask_tables(
        &mut self,
        site: &Site<'_>,
        test: &Test,
        tables: &mut TableRules,
    ) -> Read<()> {
        let references = test.references();
        if references.is_empty() {
            return Ok(());
        }
        let (start, node) = self.tested_nodes(site, test)?;
        for reference in references {
            self.ask_about(reference.shape, &start, &node, tables)?;
        }
        Ok(())
    }

    /// The same for a shape against which the values of `node` in `start` are tested.
    pub(super) fn ask_about(
        &mut self,
        shape: Id,
        start: &GraphPattern,
        node: &Variable,
        tables: &mut TableRules,
    ) -> Read<()> {
        if self.reads_table(shape, node) {
            let head = self.tables.template(List::Asked, shape, node.clone());
            tables.rules.push(self.helper_rule(
                head,
                start.clone(),
                "The nodes that a shape is asked about",
            ));
            if tables.asked.insert(shape) {
                tables.pending.push(shape);
            }
            return Ok(());
        }
        let shape = self.shape(shape)?;
        let site = Site {
            shape: &shape,
            focus: node,
            start,
        };
        for constraint in &shape.constraints {
            self.ask_tables(&site, &constraint.test, tables)?;
        }
        Ok(())
    }

    /// A pattern, and its variable for the nodes that a constraint tests against the shapes that it refers to.
    fn tested_nodes(&mut self, site: &Site<'_>, test: &Test) -> Read<(GraphPattern, Variable)> {
        let (values, value) = self.value_nodes(site)?;
        let (further, node) = match test {
            Test::Each(ValueTest::MemberShape(_)) => self.members_of(&value),
            Test::Reifiers { .. } => self.reifiers(site, &value)?,
            _ => (GraphPattern::default(), value),
        };
        Ok((values.join(further), node))
    }

    pub(super) fn helper_rule(
        &self,
        head: TriplePattern,
        body: GraphPattern,
        text: &str,
    ) -> ParsedRule {
        Rule::new(
            vec![head],
            ParsedBody::from_pattern(body),
            self.file.origin(self.rule_name, text.into()),
        )
    }
}

/// Makes joins of the triples that a filter requires, so that a recursion can start from the nodes that have just failed.
fn with_joins(pattern: GraphPattern) -> GraphPattern {
    let GraphPattern::Filter { inner, expr } = pattern else {
        return pattern;
    };
    let mut pattern = *inner;
    let mut tests = Vec::new();
    let mut pending = vec![expr];
    while let Some(test) = pending.pop() {
        match test {
            Expression::And(left, right) => pending.extend([*left, *right]),
            Expression::Not(inner) => match *inner {
                Expression::Not(test) => pending.push(*test),
                Expression::Or(left, right) => {
                    pending.extend([Expression::Not(left), Expression::Not(right)]);
                }
                test => tests.push(Expression::Not(Box::new(test))),
            },
            Expression::Exists(required) if matches!(*required, GraphPattern::Bgp { .. }) => {
                pattern = pattern.join(*required);
            }
            test => tests.push(test),
        }
    }
    match all(tests) {
        test if test == truth(true) => pattern,
        test => pattern.filter(test),
    }
}
