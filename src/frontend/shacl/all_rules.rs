//! All rules of a shapes graph, in running order.

use super::attached::{Attached, attached_rules};
use super::order::{RunOrder, in_running_order};
use super::reader::{Read, Reader, ShapesGraph};
use super::{base_graph, derived, entailment, temporary};
use crate::diagnostic::{Code, Diagnostic, Report, count};
use crate::frontend::input::ParseOptions;
use crate::frontend::parsed::ParsedRule;
use crate::frontend::srl::SrlRule;
use crate::graph::Id;
use std::collections::{BTreeSet, HashSet};

/// The rules, or only the `chosen` ones, with those of `sh:entailment` between them. Also returns the `DATA` of the latter.
pub fn rules_of(
    graph: &ShapesGraph<'_>,
    chosen: Option<&HashSet<Id>>,
    options: &ParseOptions,
    report: &mut Report,
) -> (Vec<ParsedRule>, Option<SrlRule>) {
    let regimes = entailment::regimes(graph, report);
    let mut rules = Vec::new();
    if chosen.is_none_or(|chosen| !chosen.is_empty()) {
        entailment::refuse_processors(graph, report);
        rules = own_rules(graph, chosen, report);
    }
    if let Err(error) = temporary::keep_out_of_result(graph, &mut rules, !regimes.is_empty()) {
        report.push(error);
    }
    entailment::interleave(in_running_order(rules, options.once), &regimes, report)
}

/// The rules of the graph, and those that prepare what they expect.
fn own_rules(
    graph: &ShapesGraph<'_>,
    chosen: Option<&HashSet<Id>>,
    report: &mut Report,
) -> Vec<(RunOrder, ParsedRule)> {
    let mut rules = Vec::new();
    let mut idle = Vec::new();
    let mut expectations = derived::Expectations::default();
    let mut copied_links = BTreeSet::new();
    let mut warned = HashSet::new();
    let mut all = attached_rules(graph, report);
    all.retain(|attached| chosen.is_none_or(|chosen| chosen.contains(&attached.rule)));
    for attached in all {
        let mut reader = Reader::new(graph, attached.rule, &attached.name);
        match read_rule(&mut reader, &attached, &mut expectations) {
            Ok(read) if read.is_empty() => {
                idle.extend(attached.shapes.first().filter(|_| reader.lacks_targets));
            }
            Ok(read) => rules.extend(read),
            Err(error) => report.push(graph.locate(error, attached.rule, &attached.name)),
        }
        copied_links.append(&mut reader.copied_links);
        // Many rules may call one function.
        report.extend(
            reader
                .warnings
                .into_iter()
                .filter(|warning| warned.insert(warning.to_string())),
        );
    }
    expectations.fulfil(graph, &mut rules, &mut copied_links, report);
    rules.extend(base_graph::copying_rules(graph, copied_links));

    if let Some(&shape) = idle.first() {
        let file = graph.file_of(shape).name;
        let message = format!(
            "{file} has {} that no target can start",
            count(idle.len(), "rule")
        );
        let warning = Diagnostic::new(Code::IgnoredRules, message)
            .note(format!("for example at {}", graph.name(shape)));
        report.push(warning.advise(
            "give the shape a target such as `sh:targetClass`, or make it an `rdfs:Class`",
        ));
    }
    rules
}

/// The rule with those that fill its tables, or nothing if it can never run.
fn read_rule(
    reader: &mut Reader<'_>,
    attached: &Attached,
    expectations: &mut derived::Expectations,
) -> Read<Vec<(RunOrder, ParsedRule)>> {
    let order = RunOrder::of(reader.graph, attached)?;
    let Some((rule, tables)) = reader.rule_with_tables(attached.rule, &attached.shapes)? else {
        return Ok(Vec::new());
    };
    expectations.add(reader.graph, attached.rule, order)?;
    let tables = tables.into_iter().map(|rule| (order.of_tables(), rule));
    Ok(tables.chain([(order, rule)]).collect())
}
