//! The rules of a shapes graph, and the shapes that each belongs to.

use super::reader::ShapesGraph;
use crate::diagnostic::Report;
use crate::frontend::nodes::{Nodes, SH};
use crate::graph::{Id, Kind};
use hashbrown::HashMap;
use oxigraph::model::vocab::rdf;

/// The kinds of rule that SHACL defines, those that we run first.
pub const RULE_TYPES: [&str; 3] = ["SPARQLRule", "TripleRule", "JSRule"];

/// A rule, with those of its shapes that have the same order.
pub struct Attached {
    pub rule: Id,
    pub shapes: Vec<Id>,
    pub shape_order: f64,
    /// How messages call it.
    pub name: String,
}

pub fn has_rules(graph: &ShapesGraph<'_>) -> bool {
    !graph.nodes.having(&["rule"]).is_empty() || !declared_rules(graph).is_empty()
}

/// The nodes whose type, or whose rule set, makes them rules.
fn declared_rules(graph: &ShapesGraph<'_>) -> Vec<Id> {
    let mut rules = Vec::new();
    for class in RULE_TYPES.into_iter().chain(["Rule"]) {
        rules.extend(graph.instances(&format!("{SH}{class}")));
    }
    for &template in &graph.templates {
        rules.extend(graph.subjects(rdf::TYPE, template));
    }
    for set in graph.nodes.having(&["hasRule"]) {
        rules.extend(graph.nodes.values(set, "hasRule"));
    }
    rules
}

/// The rules of the active shapes, in the order of the graph, and then those of no shape.
pub fn attached_rules(graph: &ShapesGraph<'_>, report: &mut Report) -> Vec<Attached> {
    let nodes: &Nodes<'_> = &graph.nodes;
    let mut attached = Vec::<Attached>::new();
    let mut positions = HashMap::<Id, Vec<usize>>::new();
    for shape in nodes.having(&["rule"]) {
        let shape_name = graph.name(shape);
        let rules = Vec::from_iter(nodes.values(shape, "rule"));
        let order =
            || Ok((!nodes.flag(shape, "deactivated")?).then_some(graph.order(shape, "order")?));
        let order = order()
            .map_err(|error| report.push(graph.locate(error, shape, &shape_name)))
            .unwrap_or_default();
        for (&rule, number) in rules.iter().zip(1..) {
            let known = positions.entry(rule).or_default();
            let Some(shape_order) = order else { continue };
            if let Some(&position) = known
                .iter()
                .find(|&&position| attached[position].shape_order == shape_order)
            {
                attached[position].shapes.push(shape);
                continue;
            }
            let name = if rule.kind() == Kind::Iri {
                graph.name(rule)
            } else if rules.len() > 1 {
                format!("{shape_name}, rule {number}")
            } else {
                shape_name.clone()
            };
            known.push(attached.len());
            attached.push(Attached {
                rule,
                shapes: vec![shape],
                shape_order,
                name,
            });
        }
    }
    for (rule, number) in declared_rules(graph)
        .into_iter()
        .filter(|&rule| positions.insert(rule, Vec::new()).is_none())
        .zip(1..)
    {
        let name = if rule.kind() == Kind::Iri {
            graph.name(rule)
        } else {
            format!("global rule {number}")
        };
        attached.push(Attached {
            rule,
            shapes: Vec::new(),
            shape_order: 0.0,
            name,
        });
    }
    attached
}
