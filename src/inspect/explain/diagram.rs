//! The dependency graph as DOT and Mermaid. An arrow points the way that triples flow.

use super::facts::{EdgeKind, Explanation};
use crate::diagnostic::printable;
use std::collections::BTreeSet;

/// A cycle with more edges than this, and than twice its rules, is drawn as a plain box of rules.
const TANGLED: usize = 24;
const LABEL_CHARS: usize = 44;

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum End {
    Rule(usize),
    /// A tangled cycle as a whole.
    Cycle(usize),
}

struct Cycle<'a> {
    label: String,
    rules: &'a [usize],
    is_tangled: bool,
}

/// What is drawn, in either language.
struct Drawing<'a> {
    cycles: Vec<Cycle<'a>>,
    /// The rules in no cycle.
    loose: Vec<usize>,
    arrows: BTreeSet<(End, End, EdgeKind)>,
}

impl<'a> Drawing<'a> {
    fn new(report: &'a Explanation) -> Self {
        let mut cycles = Vec::new();
        let mut cycle_of = vec![None; report.rules.len()];
        for (step, number) in report.steps.iter().zip(1..).filter(|(step, _)| step.repeat) {
            if cycle_of[step.rules[0]].is_none() {
                for &rule in step.rules.iter() {
                    cycle_of[rule] = Some(cycles.len());
                }
                cycles.push(Cycle {
                    label: format!("step {number} repeats"),
                    rules: &step.rules,
                    is_tangled: false,
                });
            }
        }
        let mut inner_edges = vec![0; cycles.len()];
        let inner = report
            .edges
            .iter()
            .filter(|edge| cycle_of[edge.from] == cycle_of[edge.to]);
        for cycle in inner.filter_map(|edge| cycle_of[edge.to]) {
            inner_edges[cycle] += 1;
        }
        for (cycle, edges) in cycles
            .iter_mut()
            .zip(inner_edges)
            .filter(|(cycle, edges)| *edges > TANGLED.max(2 * cycle.rules.len()))
        {
            cycle.is_tangled = true;
            cycle.label += &format!(" ({edges} dependencies inside are not drawn)");
        }
        let end = |rule: usize| {
            cycle_of[rule]
                .filter(|&cycle| cycles[cycle].is_tangled)
                .map_or(End::Rule(rule), End::Cycle)
        };
        let arrows = report
            .edges
            .iter()
            .map(|edge| (end(edge.from), end(edge.to), edge.kind));
        let arrows = arrows
            .filter(|(from, to, _)| from != to || matches!(from, End::Rule(_)))
            .collect();
        Self {
            loose: (0..report.rules.len())
                .filter(|&rule| cycle_of[rule].is_none())
                .collect(),
            cycles,
            arrows,
        }
    }
}

/// The lines in the box of a rule, each escaped.
fn label(report: &Explanation, rule: usize, escape: fn(&str) -> String) -> Vec<String> {
    let rule = &report.rules[rule];
    let result = rule.run.as_ref().map(|run| {
        if run.fired {
            format!("{} new", run.inferred)
        } else {
            "never fired".into()
        }
    });
    [&rule.title, &rule.head]
        .into_iter()
        .chain(&result)
        .map(|line| escape(&shortened(line)))
        .collect()
}

/// The start of a line, with dots if there is more.
fn shortened(line: &str) -> String {
    let mut characters = line.chars();
    let start: String = characters.by_ref().take(LABEL_CHARS).collect();
    let ending = if characters.next().is_some() {
        "..."
    } else {
        ""
    };
    printable(&start) + ending
}

pub fn dot(report: &Explanation) -> String {
    let drawing = Drawing::new(report);
    let escape = |text: &str| {
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
    };
    let node = |rule: usize| {
        format!(
            "r{rule} [label=\"{}\"];",
            label(report, rule, escape).join("\\n")
        )
    };
    let mut lines = vec![
        "rankdir=LR; compound=true; fontname=Helvetica;".to_owned(),
        "node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica, fontsize=11];".into(),
        "edge [fontname=Helvetica, fontsize=10];".into(),
    ];
    lines.extend(drawing.loose.iter().copied().map(node));
    for (number, cycle) in drawing.cycles.iter().enumerate() {
        lines.push(format!("subgraph cluster_{number} {{"));
        lines.push(format!(
            "  label=\"{}\"; style=\"rounded,filled\"; fillcolor=\"#eef3fa\";",
            cycle.label
        ));
        lines.extend(cycle.rules.iter().map(|&rule| format!("  {}", node(rule))));
        // Invisible edges make rows of the boxes, in place of one long column.
        for row in cycle
            .rules
            .chunks(cycle.rules.len().isqrt().div_ceil(2) + 1)
            .filter(|row| cycle.is_tangled && row.len() > 1)
        {
            lines.push(format!(
                "  {} [style=invis];",
                row.iter()
                    .map(|rule| format!("r{rule}"))
                    .collect::<Vec<_>>()
                    .join(" -> ")
            ));
        }
        lines.push("}".into());
    }
    for &(from, to, kind) in &drawing.arrows {
        let mut attributes = Vec::from_iter(match kind {
            EdgeKind::Positive => None,
            EdgeKind::Optional => Some("label=\"OPTIONAL\", style=dotted".to_owned()),
            EdgeKind::Aggregate => Some("label=\"GROUP\", style=bold".to_owned()),
            EdgeKind::Negative => {
                Some("label=\"NOT\", style=dashed, color=firebrick, fontcolor=firebrick".into())
            }
        });
        let [from, to] = [(from, "ltail"), (to, "lhead")].map(|(end, clip)| match end {
            End::Rule(rule) => rule,
            End::Cycle(number) => {
                attributes.push(format!("{clip}=cluster_{number}"));
                let rules = drawing.cycles[number].rules;
                rules[if clip == "lhead" {
                    0
                } else {
                    rules.len().isqrt().div_ceil(2).min(rules.len() - 1)
                }]
            }
        });
        let attributes = if attributes.is_empty() {
            String::new()
        } else {
            format!(" [{}]", attributes.join(", "))
        };
        lines.push(format!("r{from} -> r{to}{attributes};"));
    }
    format!("digraph rules {{\n  {}\n}}\n", lines.join("\n  "))
}

pub fn mermaid(report: &Explanation) -> String {
    let drawing = Drawing::new(report);
    let node = |rule: usize| {
        format!(
            "r{rule}[\"{}\"]",
            label(report, rule, escape_for_mermaid).join("<br>")
        )
    };
    let mut lines: Vec<_> = drawing.loose.iter().copied().map(node).collect();
    for (number, cycle) in drawing.cycles.iter().enumerate() {
        lines.push(format!("subgraph c{number}[\"{}\"]", cycle.label));
        lines.extend(
            cycle
                .rules
                .iter()
                .map(|&rule| format!("  {}", node(rule)))
                .chain(["end".into()]),
        );
    }
    for &(from, to, kind) in &drawing.arrows {
        let [from, to] = [from, to].map(|end| match end {
            End::Rule(rule) => format!("r{rule}"),
            End::Cycle(number) => format!("c{number}"),
        });
        let arrow = match kind {
            EdgeKind::Positive => "-->",
            EdgeKind::Optional => "-- OPTIONAL -->",
            EdgeKind::Aggregate => "== GROUP ==>",
            EdgeKind::Negative => "-. NOT .->",
        };
        lines.push(format!("{from} {arrow} {to}"));
    }
    format!("flowchart LR\n  {}\n", lines.join("\n  "))
}

/// Writes each character that Mermaid might take for syntax by its number.
fn escape_for_mermaid(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_alphanumeric() || " ?:.,-_/()".contains(character) {
            escaped.push(character);
        } else {
            escaped += &format!("#{};", u32::from(character));
        }
    }
    escaped
}
