//! SHACL rules, as the Advanced Features Note and SHACL 1.2 define them. Each becomes one `CONSTRUCT`.

mod conditions;
mod constraints;
mod entailment;
mod expressions;
mod fold;
mod functions;
mod imports;
mod paths;
mod prebind;
mod prefixes;
mod reader;
mod rule;
mod targets;

use super::input::ParseOptions;
use super::nodes::{Nodes, SH, SRL};
use super::parsed::ParsedRule;
use super::rule_set::{Language, RuleSet};
use crate::diagnostic::{Code, Diagnostic, Report, Result, count};
use crate::graph::{Graph, Id, Kind};
use crate::rule::{Placement, Repetition, Rule, Shapes};
pub use fold::{Folded, fold_constant_rules};
use hashbrown::HashMap;
use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::rdf;
use oxiri::Iri;
use reader::{Read, Reader, ShapesGraph};
use std::path::Path;
use std::sync::Arc;

const RULE_TYPES: [&str; 3] = ["SPARQLRule", "TripleRule", "JSRule"];

/// Whether a graph has SHACL rules, and no rule set of SRL.
pub fn is_shacl(graph: &Graph) -> bool {
    let find = |namespace: &str, name: &str| {
        graph
            .terms
            .find(NamedNodeRef::new_unchecked(&format!("{namespace}{name}")))
    };
    let has = |predicate: Option<Id>, object| {
        predicate.is_some()
            && graph
                .triples
                .matching([None, predicate, object])
                .next()
                .is_some()
    };
    let has_instances =
        |class: Option<Id>| class.is_some() && has(graph.terms.find(rdf::TYPE), class);
    let is_srl = [SRL, SH].into_iter().any(|namespace| {
        has(find(namespace, "ruleSet"), None) || has(find(namespace, "head"), None)
    }) || has(find(SRL, "rules"), None)
        || has_instances(find(SRL, "RuleSet"));
    !is_srl
        && (has(find(SH, "rule"), None)
            || RULE_TYPES.iter().any(|name| has_instances(find(SH, name))))
}

pub fn read(
    options: &ParseOptions,
    mut graph: Graph,
    file: &str,
    base: Option<Iri<String>>,
    path: Option<&Path>,
) -> Result<RuleSet> {
    let files = imports::follow(options, &mut graph, path)?;
    let mut report = Report::default();
    let shapes = ShapesGraph::new(&graph, file, base, options.strict);
    entailment::refuse_processors(&shapes, &mut report);
    let regimes = entailment::regimes(&shapes, &mut report);
    let rules = rules(&shapes, &mut report);
    let (rules, data) = entailment::interleave(rules, &regimes, &mut report);
    if let Some(&shape) = shapes.nodes.having(&["values"]).first() {
        let warning = Diagnostic::new(
            Code::IgnoredRules,
            format!("{file} has `sh:values`, whose values are not derived"),
        );
        report.push(
            warning
                .note(format!("for example at {}", shapes.name(shape)))
                .advise("write a `sh:TripleRule` for each"),
        );
    }
    let mut names = graph.names.clone();
    names.prefixes = shapes
        .prefixes
        .fallback
        .clone()
        .into_iter()
        .chain(names.prefixes)
        .collect();
    drop(shapes);
    let shapes = vec![Shapes {
        name: file.to_owned(),
        graph: Arc::new(graph),
        has_shacl_rules: true,
        is_data: false,
    }];
    let language = Language::Shacl;
    let strict = options.strict;
    Ok(RuleSet {
        rules,
        data,
        names,
        language,
        shapes,
        strict,
        files,
        warnings: report.finish()?,
        ..RuleSet::default()
    })
}

/// A rule, with those of its shapes that have the same order.
struct Attached {
    rule: Id,
    shapes: Vec<Id>,
    shape_order: f64,
    /// How messages call it.
    name: String,
}

/// Rules run in ascending order of these fields, so a layer's run-once rules come first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct RunOrder {
    layer: f64,
    repeats: bool,
    shape_order: f64,
    rule_order: f64,
}

fn rules(graph: &ShapesGraph<'_>, report: &mut Report) -> Vec<ParsedRule> {
    let mut keyed = Vec::new();
    let mut idle = Vec::new();
    for attached in attached_rules(graph, report) {
        let mut reader = Reader::new(graph, &attached.name);
        match run_order(graph, &attached)
            .and_then(|key| Ok((key, reader.rule(attached.rule, &attached.shapes, report)?)))
        {
            Ok((key, Some(rule))) => keyed.push((key, rule)),
            Ok((_, None)) => idle.extend(attached.shapes.first().filter(|_| reader.lacks_targets)),
            Err(error) => report.push(graph.locate(error, &attached.name)),
        }
    }
    if let Some(&shape) = idle.first() {
        let message = format!(
            "{} has {} that no target can start",
            graph.file,
            count(idle.len(), "rule")
        );
        let warning = Diagnostic::new(Code::IgnoredRules, message)
            .note(format!("for example at {}", graph.name(shape)));
        report.push(warning.advise(
            "give the shape a target such as `sh:targetClass`, or make it an `rdfs:Class`",
        ));
    }
    in_running_order(keyed)
}

/// Sorts the rules, and gives each its placement.
fn in_running_order(mut rules: Vec<(RunOrder, ParsedRule)>) -> Vec<ParsedRule> {
    rules.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let mut placed = Vec::new();
    let mut placement = Placement::default();
    let mut previous: Option<RunOrder> = None;
    for (order, rule) in rules {
        if previous.is_some_and(|previous| {
            previous.layer != order.layer || previous.repeats != order.repeats
        }) {
            placement.stage += 1;
        }
        if previous.is_some_and(|previous| previous != order) {
            placement.group += 1;
        }
        placement.repetition = if order.repeats {
            Repetition::Rounds
        } else {
            Repetition::OneRound
        };
        placed.push(Rule { placement, ..rule });
        previous = Some(order);
    }
    placed
}

fn run_order(graph: &ShapesGraph<'_>, attached: &Attached) -> Read<RunOrder> {
    Ok(RunOrder {
        repeats: !graph.nodes.flag(attached.rule, "runOnce")?,
        layer: graph.order(attached.rule, "layer")?,
        shape_order: attached.shape_order,
        rule_order: graph.order(attached.rule, "order")?,
    })
}

/// The rules of the active shapes, in the order of the graph, and then those of no shape.
fn attached_rules(graph: &ShapesGraph<'_>, report: &mut Report) -> Vec<Attached> {
    let nodes: &Nodes<'_> = &graph.nodes;
    let mut attached = Vec::<Attached>::new();
    let mut positions = HashMap::<Id, Vec<usize>>::new();
    for shape in nodes.having(&["rule"]) {
        let shape_name = graph.name(shape);
        let rules = Vec::from_iter(nodes.values(shape, "rule"));
        let order =
            || Ok((!nodes.flag(shape, "deactivated")?).then_some(graph.order(shape, "order")?));
        let order = order()
            .map_err(|error| report.push(graph.locate(error, &shape_name)))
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
            let name = if rules.len() > 1 {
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
    let typed = RULE_TYPES
        .iter()
        .flat_map(|class| graph.instances(&format!("{SH}{class}")));
    let global = typed.chain(
        nodes
            .having(&["hasRule"])
            .into_iter()
            .flat_map(|set| nodes.values(set, "hasRule")),
    );
    for (rule, number) in global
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
