//! Puts rules of several languages in one sequence of stages.
//!
//! SHACL layers, exported folders and one pass over SPARQL files bring an order of their own. SRL and other
//! SPARQL files have none, and are called free here. They share each stage that repeats, and get stages
//! of their own around one that does not, so that each language sees what the others derive.

use super::parsed::ParsedRule;
use crate::algebra::{ExpressionExt, TermPattern, TriplePattern};
use crate::rule::{Placement, Repetition};

type Stage = Vec<ParsedRule>;

/// The `ordered` parts run one after another. Each has its stages in ascending order.
pub fn combine(ordered: Vec<Vec<ParsedRule>>, mut free: Vec<ParsedRule>) -> Vec<ParsedRule> {
    let is_all_srl = ordered.is_empty() && free.iter().all(|rule| rule.body.as_srl().is_some());
    if is_all_srl {
        return free;
    }
    // Where rules run in written order, the built-in ones close the graph before each batch. They must come first for that.
    free.sort_by_key(|rule| !rule.is_built_in());
    for (rule, group) in free.iter_mut().zip(0..) {
        rule.placement.group = group;
    }

    let mut stages: Vec<_> = ordered.into_iter().flat_map(split).collect();
    if !free.is_empty() {
        stages = with_room_for_free_rules(stages);
    }
    let waits = waiting_stages(&stages, &free);
    let mut rules = Vec::new();
    for (position, stage) in stages.into_iter().enumerate() {
        let first = rules.len();
        if !runs_once(&stage) {
            let due = free
                .iter()
                .zip(&waits)
                .filter(|(_, wait)| wait.is_none_or(|wait| wait == position));
            rules.extend(due.map(|(rule, _)| rule.clone()));
        }
        for mut rule in stage {
            rule.placement.group += free.len() as u32;
            rules.push(rule);
        }
        for rule in &mut rules[first..] {
            rule.placement = Placement {
                stage: position as u32,
                ..rule.placement
            };
        }
    }
    rules
}

fn split(rules: Vec<ParsedRule>) -> Vec<Stage> {
    let mut stages = Vec::<Stage>::new();
    for rule in rules {
        match stages.last_mut() {
            Some(stage) if stage[0].placement.stage == rule.placement.stage => stage.push(rule),
            _ => stages.push(vec![rule]),
        }
    }
    stages
}

fn runs_once(stage: &Stage) -> bool {
    stage
        .first()
        .is_some_and(|rule| rule.placement.repetition == Repetition::OneRound)
}

/// Adds empty stages, so that each stage that runs once is between two that repeat.
fn with_room_for_free_rules(stages: Vec<Stage>) -> Vec<Stage> {
    let mut spaced = Vec::new();
    for stage in stages {
        if runs_once(&stage) && spaced.last().is_none_or(runs_once) {
            spaced.push(Stage::new());
        }
        spaced.push(stage);
    }
    if spaced.last().is_none_or(runs_once) {
        spaced.push(Stage::new());
    }
    spaced
}

/// For each free rule, the one stage in which it runs. `None` for a rule that can do no harm in any.
///
/// One that negates, counts or makes new terms waits for the last stage that feeds it.
fn waiting_stages(stages: &[Stage], free: &[ParsedRule]) -> Vec<Option<usize>> {
    if stages.len() == 1 {
        return vec![None; free.len()];
    }
    let reads: Vec<_> = free.iter().map(ParsedRule::atoms).collect();
    let feeds = |writer: &ParsedRule, reader: usize| {
        let mut templates = writer.templates();
        templates.any(|template| {
            reads[reader]
                .iter()
                .any(|atom| may_match(template, &atom.triple))
        })
    };

    let mut earliest = Vec::new();
    for reader in 0..free.len() {
        let last = stages
            .iter()
            .rposition(|stage| stage.iter().any(|writer| feeds(writer, reader)));
        earliest.push(last.map_or(0, |last| last + usize::from(runs_once(&stages[last]))));
    }
    let mut changed: Vec<_> = (0..free.len()).collect();
    while let Some(writer) = changed.pop() {
        for reader in 0..free.len() {
            if earliest[reader] < earliest[writer] && feeds(&free[writer], reader) {
                earliest[reader] = earliest[writer];
                changed.push(reader);
            }
        }
    }

    let mut waits = Vec::new();
    for ((rule, atoms), stage) in free.iter().zip(&reads).zip(earliest) {
        let is_monotone = atoms.iter().all(|atom| !atom.usage.is_closed())
            && !rule.has_blank_head()
            && rule
                .expressions()
                .iter()
                .all(|(expression, _)| !expression.is_volatile());
        waits.push((!is_monotone && !rule.is_built_in()).then_some(stage));
    }
    waits
}

fn may_match(template: &TriplePattern, pattern: &TriplePattern) -> bool {
    let terms = |triple: &TriplePattern| -> [TermPattern; 3] {
        [
            triple.subject.clone(),
            triple.predicate.clone().into(),
            triple.object.clone(),
        ]
    };
    // A store may take two literals for one.
    let is_open = |term: &TermPattern| !matches!(term, TermPattern::NamedNode(_));
    let mut pairs = terms(template).into_iter().zip(terms(pattern));
    pairs.all(|(made, read)| is_open(&made) || is_open(&read) || made == read)
}
