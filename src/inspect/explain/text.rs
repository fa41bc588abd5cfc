//! An explanation for a terminal.

use super::report::{Edge, EdgeKind, ExplainedRule, Explanation, Run};
use crate::diagnostic::{count, printable};

/// Rules named in one list.
const NAMED: usize = 6;
/// Lines shown of a rule or query, which matters for `DATA`.
const LINES: usize = 40;

pub fn write(report: &Explanation) -> String {
    let mut lines = Vec::new();
    for (step, number) in report.steps.iter().zip(1..) {
        lines.push(format!(
            "Step {number} {}: {}\n",
            if step.repeat { "repeats" } else { "runs once" },
            step.reason
        ));
        for &rule in &step.rules {
            lines.push(format!("  {}", report.rules[rule].title));
            lines.extend(
                write_rule(report, &report.rules[rule], report.edges_to(rule))
                    .into_iter()
                    .map(|line| format!("    {line}").trim_end().to_owned()),
            );
            lines.push(String::new());
        }
    }
    let idle: Vec<_> = report
        .rules
        .iter()
        .filter(|rule| rule.run.as_ref().is_some_and(|run| !run.fired))
        .collect();
    if !idle.is_empty() {
        lines.push(format!("{} never fired:", count(idle.len(), "rule")));
        lines.extend(
            idle.iter()
                .map(|rule| format!("  {}", rule.title))
                .chain([String::new()]),
        );
    }
    lines.join("\n")
}

fn write_rule(report: &Explanation, rule: &ExplainedRule, edges: &[Edge]) -> Vec<String> {
    let mut lines = labelled("rule", rule.text.lines());
    lines.extend(labelled(
        "SPARQL",
        rule.sparql
            .lines()
            .filter(|line| !line.starts_with("PREFIX ")),
    ));
    for (kind, label) in [
        (EdgeKind::Positive, "reads"),
        (EdgeKind::Aggregate, "groups"),
        (EdgeKind::Negative, "negates"),
    ] {
        let sources: Vec<_> = edges.iter().filter(|edge| edge.kind == kind).collect();
        let name = |edge: &&Edge| {
            if edge.from == edge.to {
                "itself"
            } else {
                &report.rules[edge.from].title
            }
        };
        let mut text = sources
            .iter()
            .take(NAMED)
            .map(name)
            .collect::<Vec<_>>()
            .join(", ");
        if sources.len() > NAMED {
            text += &format!(" and {}", count(sources.len() - NAMED, "more rule"));
        }
        lines.extend(labelled(label, text.lines()));
    }
    if let Some(Run {
        rounds,
        inferred,
        fired,
        joins,
        warning,
        ..
    }) = &rule.run
    {
        let joins: Vec<_> = joins
            .iter()
            .map(|join| {
                format!(
                    "{}  -> {}, by {}",
                    join.elements.join(" & "),
                    count(join.solutions, "solution"),
                    join.method
                )
            })
            .collect();
        lines.extend(labelled("joins", joins.iter().map(String::as_str)));
        lines.extend(labelled("warning", warning.as_deref().into_iter()));
        let result = match (fired, inferred) {
            (false, _) => "never fired: the body has no solution".into(),
            (true, 0) => "fired, but derived nothing that was not known".into(),
            _ => format!(
                "{} in {}",
                count(inferred, "new triple"),
                count(rounds, "round")
            ),
        };
        lines.extend(labelled("result", result.lines()));
    }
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
