//! An explanation for a terminal.

use super::facts::{EdgeKind, ExplainedRule, Explanation, Join, Run};
use crate::diagnostic::{count, printable};

/// Rules named in one list.
const NAMED: usize = 6;
/// Lines shown of a rule or query, which matters for `DATA`.
const LINES: usize = 40;

pub fn write(explanation: &Explanation) -> String {
    let mut readers = vec![Vec::new(); explanation.rules.len()];
    for edge in &explanation.edges {
        if edge.from != edge.to && readers[edge.from].last() != Some(&edge.to) {
            readers[edge.from].push(edge.to);
        }
    }

    let mut lines = Vec::new();
    for (step, number) in explanation.steps.iter().zip(1..) {
        let how_often = if step.repeat { "repeats" } else { "runs once" };
        lines.push(format!("Step {number} {how_often}: {}\n", step.reason));
        for &rule in &step.rules {
            lines.push(format!("  {}", explanation.rules[rule].title));
            for line in rule_lines(explanation, rule, &readers[rule]) {
                lines.push(format!("    {line}").trim_end().to_owned());
            }
            lines.push(String::new());
        }
    }
    lines.extend(idle_lines(&explanation.rules));
    lines.join("\n")
}

fn rule_lines(explanation: &Explanation, number: usize, readers: &[usize]) -> Vec<String> {
    let rule = &explanation.rules[number];
    let mut lines = labelled("rule", rule.text.lines());
    lines.extend(labelled("order", rule.order.as_deref().into_iter()));
    let query = rule.sparql.lines();
    lines.extend(labelled(
        "SPARQL",
        query.filter(|line| !line.starts_with("PREFIX ")),
    ));
    for kind in EdgeKind::ALL {
        let edges = explanation.edges_to(number).iter();
        let sources = edges.filter(|edge| edge.kind == kind).map(|edge| {
            if edge.from == number {
                "itself"
            } else {
                &explanation.rules[edge.from].title
            }
        });
        lines.extend(labelled(verb(kind), some_names(sources).lines()));
    }
    let readers = readers
        .iter()
        .map(|&reader| &*explanation.rules[reader].title);
    lines.extend(labelled("affects", some_names(readers).lines()));
    let upkeep = rule
        .afresh
        .map(|reason| format!("a change makes `maintain` run it afresh, since {reason}"));
    lines.extend(labelled("upkeep", upkeep.as_deref().into_iter()));
    if let Some(run) = &rule.run {
        let joins = Vec::from_iter(run.joins.iter().map(join_line));
        lines.extend(labelled("joins", joins.iter().map(String::as_str)));
        lines.extend(labelled("warning", run.warning.as_deref().into_iter()));
        lines.extend(labelled("result", result(run).lines()));
    }
    lines
}

fn verb(kind: EdgeKind) -> &'static str {
    match kind {
        EdgeKind::Positive => "reads",
        EdgeKind::Optional => "may use",
        EdgeKind::Aggregate => "groups",
        EdgeKind::Negative => "negates",
    }
}

/// The first few names of rules, and the number of the others.
fn some_names<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let named = Vec::from_iter(names.by_ref().take(NAMED)).join(", ");
    match names.count() {
        0 => named,
        others => format!("{named} and {}", count(others, "more rule")),
    }
}

fn join_line(join: &Join) -> String {
    format!(
        "{}  -> {}, by {}",
        join.elements.join(" & "),
        count(join.solutions, "solution"),
        join.method
    )
}

fn result(run: &Run) -> String {
    if !run.fired {
        return "never fired: the body had no solution when the rule ran".into();
    }
    let new = count(run.inferred, "new triple");
    let rounds = count(run.rounds, "round");
    match (run.inferred, run.hidden) {
        (0, 0) => "fired, but derived nothing that was not known".into(),
        (_, 0) => format!("{new} in {rounds}"),
        (_, hidden) => format!("{new} and {} in {rounds}", count(hidden, "hidden one")),
    }
}

/// The rules that never fired. Those of one table share a line.
fn idle_lines(rules: &[ExplainedRule]) -> Vec<String> {
    let total: usize = rules.iter().map(ExplainedRule::idle_rules).sum();
    if total == 0 {
        return Vec::new();
    }
    let mut lines = vec![format!("{} never fired:", count(total, "rule"))];
    for rule in rules.iter().filter(|rule| rule.idle_rules() > 0) {
        if rule.folded.is_empty() {
            lines.push(format!("  {}", rule.title));
        } else {
            let idle = rule.folded.iter().filter(|row| row.fired == Some(false));
            lines.push(format!("  {}", some_names(idle.map(|row| &*row.rule))));
        }
    }
    lines.push(String::new());
    lines
}

fn labelled<'a>(label: &str, mut text: impl Iterator<Item = &'a str>) -> Vec<String> {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    let mut lines: Vec<_> = text
        .by_ref()
        .take(LINES)
        .zip(labels)
        .map(|(line, label)| format!("{label:8}{}", printable(&line.replace('\t', "    "))))
        .collect();
    lines.extend(text.next().map(|_| format!("{:8}...", "")));
    lines
}
