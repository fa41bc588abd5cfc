//! What can be told of rules without data: their queries, their steps, and how they depend on one another.

use super::facts::{Edge, EdgeKind, ExplainedRow, ExplainedRule, ExplainedStep, Explanation};
use crate::analysis::{Checked, Dependencies, Stratum, StratumKind};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::export::{ExportOptions, export, standing_alone};
use crate::optimize::best_values;
use crate::rule::{Cause, FoldedRule, Remedy, Repetition, ShaclOrder, Usage};
use crate::schedule::layers;
use crate::text::TermWriter;
use oxigraph::model::NamedNode;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

const MAX_EDGES: usize = 5_000_000;

impl Explanation {
    /// `unseen` are the predicates of which a run may derive only the best values, since no result shows them.
    pub(crate) fn new(program: &Checked, unseen: &[NamedNode]) -> Result<Self> {
        let plan = export(program, &ExportOptions::default())?;
        let queries = plan.steps().iter().flat_map(|step| step.queries());
        let queries: BTreeMap<_, _> = queries
            .filter_map(|query| Some((query.number?, query.sparql())))
            .collect();
        let best_values = best_values(&program.rules, &program.strata, |predicate| {
            unseen.contains(predicate)
        });
        let forced: BTreeMap<_, _> = layers(program, &best_values)
            .into_iter()
            .flat_map(|layer| layer.forced_by)
            .collect();
        let rules = queries.into_iter().map(|(number, sparql)| ExplainedRule {
            afresh: forced.get(&number).map(|cause| cause.reason()),
            ..explained_rule(program, number, sparql)
        });
        let steps = program.strata.iter().map(|stratum| ExplainedStep {
            repeat: stratum.repeats(),
            reason: reason(program, stratum),
            rules: stratum.rules.clone(),
        });
        let first_file = program.rules.first().map(|rule| &rule.origin.document);
        Ok(Self {
            version: 1,
            steps: steps.collect(),
            rules: rules.collect(),
            edges: edges(program)?,
            warnings: program.warnings.clone(),
            prefixes: program.context.names.prefixes.clone(),
            title: first_file.map_or("rules", |file| file.file_name()).into(),
        })
    }
}

fn explained_rule(program: &Checked, number: usize, sparql: &str) -> ExplainedRule {
    let rule = &program.rules[number];
    let is_data = program.is_data(number);
    let prefixes = rule.prefixes();
    let terms = TermWriter::new(&prefixes);
    let first_template = rule.templates().next().map(|triple| terms.pattern(triple));
    let more_templates = if rule.head.len() > 1 { " ..." } else { "" };
    let folded = rule.body.folded.iter().flat_map(|table| &table.rules);
    ExplainedRule {
        rule: rule.place(),
        name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
        text: rule.text().to_owned(),
        sparql: standing_alone(rule, sparql.to_owned()),
        order: order_in_words(rule.placement.order),
        folded: folded.map(|rule| explained_row(rule, &terms)).collect(),
        afresh: None,
        run: None,
        title: program.title(number),
        head: first_template.unwrap_or_default() + more_templates,
        short_title: if is_data {
            "DATA".into()
        } else {
            rule.short_title()
        },
        is_data,
    }
}

fn explained_row(rule: &FoldedRule, terms: &TermWriter<'_>) -> ExplainedRow {
    let object = rule.object.as_ref().map(|object| terms.term(object));
    ExplainedRow {
        rule: rule.origin.place(),
        classes: rule.classes.iter().map(|class| terms.iri(class)).collect(),
        object: object.unwrap_or_default(),
        fired: None,
    }
}

fn order_in_words(order: ShaclOrder) -> Option<String> {
    let numbers = [
        ("sh:layer", order.layer),
        ("shape's sh:order", order.shape),
        ("sh:order", order.rule),
    ];
    let given: Vec<_> = numbers
        .into_iter()
        .filter(|&(_, number)| number != 0.0)
        .map(|(name, number)| format!("{name} {number}"))
        .collect();
    (!given.is_empty()).then(|| given.join(", "))
}

/// Why a stratum runs once, or repeats.
pub fn reason(program: &Checked, stratum: &Stratum) -> &'static str {
    match stratum.kind {
        StratumKind::Data => "these are the DATA blocks",
        StratumKind::CutFromCycle => {
            "it is in a cycle, but has NOT EXISTS or makes a new value each time"
        }
        StratumKind::Ordered { .. }
            if program.rules[stratum.rules[0]].placement.repetition == Repetition::Stratified =>
        {
            "the rules cannot be stratified, so they take turns in file order"
        }
        StratumKind::Ordered { repeats: true, .. } => {
            "the rules negate, count or make new terms, so each order reads a snapshot"
        }
        StratumKind::Ordered { repeats: false, .. } => {
            "the rules are marked to run once, and each order reads a snapshot"
        }
        StratumKind::OnTop { .. } => {
            "a built-in set closes the graph before and after each rule that needs complete input, in the order of the schema"
        }
        StratumKind::Recursive(_) if stratum.rules.len() == 1 => "the rule is in a cycle",
        StratumKind::Recursive(_) => "the rules feed one another",
        StratumKind::Once => {
            match program.rules[stratum.rules[0]]
                .body
                .obstacle(Remedy::Refuse, &[])
                .map(|obstacle| obstacle.cause)
            {
                Some(Cause::Assignment) => "it has SET, so all that it reads must be complete",
                Some(Cause::Aggregate) => "it has GROUP, so all that it reads must be complete",
                Some(_) => "its head makes new terms, so all that it reads must be complete",
                None => "it is in no cycle",
            }
        }
    }
}

fn edges(program: &Checked) -> Result<Vec<Edge>> {
    // The program's own dependencies leave out the `DATA` blocks, which run first whatever reads them.
    let with_data = program.data().map(|_| Dependencies::new(&program.rules));
    let dependencies = with_data.as_ref().unwrap_or(&program.dependencies);
    let mut edges = Vec::new();
    for (to, rule) in program.proper_rules().iter().enumerate() {
        let sources: BTreeSet<_> = dependencies
            .writers(to)
            .map(|(atom, from)| (from, Reverse(edge_kind(rule.body.atoms[atom].usage))))
            .collect();
        for (from, Reverse(kind)) in sources {
            edges.push(Edge { from, to, kind });
        }
        if edges.len() > MAX_EDGES {
            let message =
                format!("the rules have more than the limit of {MAX_EDGES} dependencies to show");
            return Err(Diagnostic::new(Code::TooLarge, message).into());
        }
    }
    Ok(edges)
}

fn edge_kind(usage: Usage) -> EdgeKind {
    match usage {
        Usage::Joined | Usage::Tested => EdgeKind::Positive,
        Usage::Optional => EdgeKind::Optional,
        Usage::Aggregated => EdgeKind::Aggregate,
        Usage::Negated => EdgeKind::Negative,
    }
}
