//! SHACL rules, as the Advanced Features Note and SHACL 1.2 define them. Each becomes one `CONSTRUCT`.

mod attached;
mod base_graph;
mod conditions;
mod constraints;
mod derived;
mod entailment;
mod expressions;
mod files;
mod fold;
mod functions;
mod order;
mod overlay;
mod paths;
mod prebind;
mod prefixes;
mod queries;
mod reader;
mod rule;
mod sparql_rule;
mod targets;
mod temporary;

use super::input::ParseOptions;
use super::parsed::ParsedRule;
use super::srl::SrlRule;
use crate::diagnostic::{Code, Diagnostic, Report, Result, count};
use crate::rule::Shapes;
use crate::text::Names;
use attached::{Attached, attached_rules};
pub use files::{ShapesFiles, is_srl};
pub use fold::{Folded, fold_constant_rules};
use order::{RunOrder, in_running_order};
use reader::{Read, Reader, ShapesGraph};
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

/// What a shapes graph brings to a rule set.
pub struct ShaclRules {
    pub rules: Vec<ParsedRule>,
    /// That of the built-in sets of `sh:entailment`.
    pub data: Option<SrlRule>,
    pub names: Names,
    pub shapes: Shapes,
}

pub fn has_rules(files: &ShapesFiles) -> bool {
    attached::has_rules(&ShapesGraph::new(&files.graph, &files.files, false))
}

/// Fails if the graph has no rules. Any other problem goes to the report.
pub fn read(files: ShapesFiles, options: &ParseOptions, report: &mut Report) -> Result<ShaclRules> {
    let graph = ShapesGraph::new(&files.graph, &files.files, options.strict);
    if !attached::has_rules(&graph) {
        return Err(files.without_rules().into());
    }
    entailment::refuse_processors(&graph, report);
    let regimes = entailment::regimes(&graph, report);
    let mut rules = rules(&graph, report);
    if let Err(error) = temporary::keep_out_of_result(&graph, &mut rules, !regimes.is_empty()) {
        report.push(error);
    }
    let (rules, data) =
        entailment::interleave(in_running_order(rules, options.once), &regimes, report);

    let mut names = files.graph.names.clone();
    let declared = graph.first_file().prefixes.fallback.clone();
    names.prefixes = declared.into_iter().chain(names.prefixes).collect();
    let name = graph.first_file().name.to_owned();
    drop(graph);
    let shapes = Shapes {
        name,
        graph: Arc::new(files.graph),
        has_shacl_rules: true,
        is_data: false,
    };
    Ok(ShaclRules {
        rules,
        data,
        names,
        shapes,
    })
}

/// The rules of the graph, and those that prepare what they expect.
fn rules(graph: &ShapesGraph<'_>, report: &mut Report) -> Vec<(RunOrder, ParsedRule)> {
    let mut rules = Vec::new();
    let mut idle = Vec::new();
    let mut expectations = derived::Expectations::default();
    let mut copied_links = BTreeSet::new();
    let mut warned = HashSet::new();
    for attached in attached_rules(graph, report) {
        let mut reader = Reader::new(graph, attached.rule, &attached.name);
        match read_rule(&mut reader, &attached, &mut expectations) {
            Ok(Some(rule)) => rules.push(rule),
            Ok(None) => idle.extend(attached.shapes.first().filter(|_| reader.lacks_targets)),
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

/// `None` if the rule can never run.
fn read_rule(
    reader: &mut Reader<'_>,
    attached: &Attached,
    expectations: &mut derived::Expectations,
) -> Read<Option<(RunOrder, ParsedRule)>> {
    let order = RunOrder::of(reader.graph, attached)?;
    let Some(rule) = reader.rule(attached.rule, &attached.shapes)? else {
        return Ok(None);
    };
    expectations.add(reader.graph, attached.rule, order)?;
    Ok(Some((order, rule)))
}
