//! `sh:entailment` and `sh:ruleProcessor`: what a shapes graph asks of the engine. SHACL wants each met or refused.

use super::reader::{Read, ShapesGraph, unsupported};
use crate::diagnostic::Report;
use crate::frontend::builtin;
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::frontend::srl::SrlRule;
use crate::graph::Id;
use crate::rule::{BuiltIn, Placement, Repetition, Rule};
use std::collections::HashSet;

/// Refuses every rule processor, since SHACL defines none and neither do we.
pub fn refuse_processors(graph: &ShapesGraph<'_>, report: &mut Report) {
    for owner in graph.nodes.having(&["ruleProcessor"]) {
        if graph.nodes.flag(owner, "deactivated").unwrap_or(false) {
            continue;
        }
        // A rule is mostly a blank node, and is best known by its shape.
        let mut shapes = graph.nodes.having(&["rule"]).into_iter();
        let shape =
            shapes.find(|&shape| graph.nodes.values(shape, "rule").any(|rule| rule == owner));
        for processor in graph.nodes.values(owner, "ruleProcessor") {
            let error = unsupported(&format!(
                "the `sh:ruleProcessor` {}",
                graph.nodes.show(processor)
            ))
            .advise("remove it, if the rules mean what they should in plain SHACL");
            report.push(graph.locate(error, owner, &graph.name(shape.unwrap_or(owner))));
        }
    }
}

/// The built-in sets that stand for the regimes of a shapes graph.
pub fn regimes(graph: &ShapesGraph<'_>, report: &mut Report) -> Vec<BuiltIn> {
    let mut sets = Vec::new();
    for owner in graph.nodes.having(&["entailment"]) {
        for regime in graph.nodes.values(owner, "entailment") {
            match built_in_for(graph, regime) {
                Ok(set) => sets.extend(set),
                Err(error) => report.push(graph.locate(error, owner, &graph.name(owner))),
            }
        }
    }
    sets.sort_unstable();
    sets.dedup();
    sets
}

/// The rules that `sh:entailment` wants run before a validation. `None` stands for all.
pub fn rules_for_validation(graph: &ShapesGraph<'_>) -> Option<HashSet<Id>> {
    let nodes = &graph.nodes;
    let owners = nodes.having(&["entailment"]).into_iter();
    let regimes = Vec::from_iter(owners.flat_map(|owner| nodes.values(owner, "entailment")));
    if regimes
        .iter()
        .any(|&regime| matches!(graph.shacl_name(regime), Some("Rules" | "RulesEntailment")))
    {
        return None;
    }
    let sets = graph.closure(regimes, |set| {
        nodes.values(set, "includesRuleSet").collect()
    });
    Some(
        sets.into_iter()
            .flat_map(|set| nodes.values(set, "hasRule"))
            .collect(),
    )
}

/// `None` for a regime that needs no more than the graph's own rules.
fn built_in_for(graph: &ShapesGraph<'_>, regime: Id) -> Read<Option<BuiltIn>> {
    match graph.iri(regime, "entailment")?.as_str() {
        "http://www.w3.org/ns/entailment/RDFS" => Ok(Some(BuiltIn::Rdfs)),
        "http://www.w3.org/ns/entailment/OWL-RDF-Based"
        | "http://www.w3.org/ns/entailment/OWL-Direct"
        | "http://www.w3.org/ns/owl-profile/RL" => Ok(Some(BuiltIn::Owl2Rl)),
        "http://www.w3.org/ns/entailment/Simple"
        | "http://www.w3.org/ns/shacl#Rules"
        | "http://www.w3.org/ns/shacl#RulesEntailment" => Ok(None),
        // It chooses the rules for a validation. Inference runs all.
        _ if graph.nodes.instances("RuleSet").any(|set| set == regime) => Ok(None),
        _ => Err(unsupported(&format!(
            "the `sh:entailment` regime {}",
            graph.nodes.show(regime)
        ))
        .note("the regimes are those of RDFS, of OWL, and `sh:Rules`")),
    }
}

/// Puts the rules of the sets wherever they must run for each SHACL rule to read a graph that is closed under them.
/// Also returns the `DATA` of the sets.
pub fn interleave(
    shacl_rules: Vec<ParsedRule>,
    sets: &[BuiltIn],
    report: &mut Report,
) -> (Vec<ParsedRule>, Option<SrlRule>) {
    if sets.is_empty() {
        return (shacl_rules, None);
    }
    let mut entailment = Vec::new();
    let mut data = None;
    for &set in sets {
        let contents = builtin::read(set, None, report);
        entailment.extend(
            contents
                .rules
                .into_iter()
                .map(|rule| rule.map_body(ParsedBody::Srl)),
        );
        // Only OWL 2 RL has any.
        data = data.or(contents.data);
    }

    let mut stages = Stages {
        entailment,
        rules: Vec::new(),
        next: 0,
    };
    let mut is_closed = false;
    for batch in shacl_rules.chunk_by(run_in_one_stage) {
        if batch[0].placement.repetition == Repetition::Rounds {
            stages.add_entailment(Repetition::Rounds);
            is_closed = true;
        } else {
            if !is_closed {
                stages.add_entailment(Repetition::Stratified);
                stages.next += 1;
            }
            is_closed = false;
        }
        stages.add(batch);
        stages.next += 1;
    }
    if !is_closed {
        stages.add_entailment(Repetition::Stratified);
    }
    (stages.rules, data)
}

/// A layer repeats together with the sets. Rules that run once need a stage for each order, so that the sets
/// can run between them.
fn run_in_one_stage(first: &ParsedRule, second: &ParsedRule) -> bool {
    first.placement.stage == second.placement.stage
        && (first.placement.repetition == Repetition::Rounds
            || first.placement.group == second.placement.group)
}

struct Stages {
    entailment: Vec<ParsedRule>,
    rules: Vec<ParsedRule>,
    /// The stage that is being filled.
    next: u32,
}

impl Stages {
    /// The built-in rules are group 0 of their stage.
    fn add_entailment(&mut self, repetition: Repetition) {
        let placement = Placement {
            stage: self.next,
            repetition,
            ..Placement::default()
        };
        self.rules.extend(self.entailment.iter().map(|rule| Rule {
            placement,
            ..rule.clone()
        }));
    }

    fn add(&mut self, shacl_rules: &[ParsedRule]) {
        for rule in shacl_rules {
            let placement = Placement {
                stage: self.next,
                group: rule.placement.group + 1,
                ..rule.placement
            };
            self.rules.push(Rule {
                placement,
                ..rule.clone()
            });
        }
    }
}
