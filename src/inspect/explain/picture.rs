//! Folds the dependency graph until it fits a screen: steps into boxes, and their rules into nodes.

use super::report::{EdgeKind, Explanation};
use crate::diagnostic::count;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// Past this, the steps of one column share a box.
const MOST_BOXES: usize = 16;
const MOST_COLUMNS: usize = 8;
/// Past this, the rules of a box that derive one predicate share a node.
const MOST_RULES: usize = 8;
const MOST_NODES: usize = 14;

#[derive(Serialize)]
pub struct Picture {
    boxes: Vec<StepBox>,
    nodes: Vec<Node>,
    links: BTreeSet<Link>,
}

#[derive(Serialize)]
struct StepBox {
    label: String,
    column: usize,
    repeat: bool,
}

#[derive(Serialize)]
struct Node {
    label: String,
    /// The name of its rule, if it has only one.
    detail: Option<String>,
    r#box: usize,
    rules: Vec<usize>,
}

#[derive(Eq, Ord, PartialEq, PartialOrd, Serialize)]
struct Link {
    kind: EdgeKind,
    from: usize,
    to: usize,
}

impl Picture {
    /// `step_of` has the first step of each rule.
    pub fn new(explanation: &Explanation, step_of: &[usize]) -> Self {
        let columns = columns(explanation, step_of);
        let mut parts = BTreeMap::<_, Vec<usize>>::new();
        for (rule, &step) in step_of.iter().enumerate() {
            let box_of_step = (explanation.steps.len() <= MOST_BOXES).then_some(step);
            parts
                .entry((box_of_step, columns[step], explanation.steps[step].repeat))
                .or_default()
                .push(rule);
        }
        let mut boxes = Vec::new();
        let mut nodes = Vec::new();
        for ((_, column, repeat), rules) in parts {
            let label = match (
                Vec::from_iter(BTreeSet::from_iter(
                    rules.iter().map(|&rule| step_of[rule] + 1),
                ))
                .as_slice(),
                repeat,
            ) {
                ([step], true) => format!("Step {step} repeats"),
                ([step], false) => format!("Step {step} runs once"),
                (steps, true) => format!("{} that repeat", count(steps.len(), "step")),
                (steps, false) => format!("{} that run once", count(steps.len(), "step")),
            };
            nodes.extend(
                groups(explanation, rules)
                    .into_iter()
                    .map(|(label, rules)| {
                        let only = Some(&explanation.rules[rules[0]])
                            .filter(|rule| rules.len() == 1 && rule.written <= 1);
                        let detail = only.map(|rule| rule.short_title.clone());
                        Node {
                            label,
                            detail,
                            r#box: boxes.len(),
                            rules,
                        }
                    }),
            );
            boxes.push(StepBox {
                label,
                column,
                repeat,
            });
        }
        let mut node_of = vec![0; step_of.len()];
        for (at, node) in nodes.iter().enumerate() {
            for &rule in node.rules.iter() {
                node_of[rule] = at;
            }
        }
        let links = explanation.edges.iter().map(|edge| Link {
            kind: edge.kind,
            from: node_of[edge.from],
            to: node_of[edge.to],
        });
        Self {
            boxes,
            nodes,
            links: links.collect(),
        }
    }
}

/// Each step stands to the right of those that feed it, as far as there are columns, and near those that it feeds.
fn columns(explanation: &Explanation, step_of: &[usize]) -> Vec<usize> {
    let pairs = explanation
        .edges
        .iter()
        .map(|edge| (step_of[edge.to], step_of[edge.from]));
    let mut depths = vec![0; explanation.steps.len()];
    let pairs = BTreeSet::from_iter(pairs.filter(|(to, from)| from < to));
    for &(to, from) in &pairs {
        depths[to] = depths[to].max(depths[from] + 1);
    }
    let mut latest = vec![None; depths.len()];
    for &(to, from) in pairs.iter().rev() {
        let before = latest[to].unwrap_or(depths[to]) - 1;
        latest[from] = Some(latest[from].map_or(before, |known: usize| known.min(before)));
    }
    let levels = depths.iter().max().map_or(1, |deepest| deepest + 1);
    depths
        .iter()
        .zip(latest)
        .map(|(&earliest, latest)| latest.unwrap_or(earliest) * levels.min(MOST_COLUMNS) / levels)
        .collect()
}

/// The label and the rules of each node of a box.
fn groups(explanation: &Explanation, rules: Vec<usize>) -> Vec<(String, Vec<usize>)> {
    if rules.len() <= MOST_RULES {
        return rules
            .into_iter()
            .map(|rule| (explanation.rules[rule].head.clone(), vec![rule]))
            .collect();
    }
    let mut by_predicate = BTreeMap::<_, Vec<_>>::new();
    for rule in rules {
        by_predicate
            .entry(explanation.rules[rule].predicate.clone())
            .or_default()
            .push(rule);
    }
    let mut groups = Vec::from_iter(by_predicate);
    groups.sort_by_key(|(_, rules)| Reverse(rules.len()));
    if groups.len() > MOST_NODES {
        let rest = groups.split_off(MOST_NODES - 1);
        groups.push((
            count(rest.len(), "other predicate"),
            rest.into_iter().flat_map(|(_, rules)| rules).collect(),
        ));
    }
    groups
}
