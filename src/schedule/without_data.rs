//! The two kinds of stratum that a list of queries cannot express, and what stands in for them in an export.

use crate::analysis::{Checked, Deferred, Flows, Stratum, StratumKind};
use crate::diagnostic::{Code, Diagnostic};

/// The deferred rules that a warning shows.
const SHOWN_RULES: usize = 3;

/// The built-in rules that a `sh:entailment` has put first in an ordered stratum.
pub fn entailment_of<'a>(program: &Checked, stratum: &'a Stratum) -> &'a [usize] {
    let built_in = stratum
        .rules
        .iter()
        .take_while(|&&rule| stratum.is_ordered() && program.rules[rule].is_built_in());
    &stratum.rules[..built_in.count()]
}

/// Plain strata that give what a stratum gives, as far as that can be told without the data.
pub fn without_data(program: &Checked, stratum: &Stratum) -> Vec<Stratum> {
    match &stratum.kind {
        StratumKind::Ordered { cycle, .. }
            if let entailment @ [_, ..] = entailment_of(program, stratum) =>
        {
            vec![
                Stratum {
                    rules: entailment.to_vec(),
                    kind: StratumKind::Recursive(cycle.clone()),
                },
                stratum.clone(),
            ]
        }
        StratumKind::OnTop { cycle, deferred } => {
            let mut closing = Stratum {
                rules: stratum.rules.clone(),
                kind: StratumKind::Recursive(cycle.clone()),
            };
            closing
                .rules
                .retain(|&rule| !deferred.iter().any(|deferred| deferred.rule == rule));
            release_one_by_one(
                Flows::new(&program.rules, &program.dependencies, stratum, []),
                deferred,
                closing,
            )
        }
        StratumKind::Data
        | StratumKind::Once
        | StratumKind::CutFromCycle
        | StratumKind::Recursive(_)
        | StratumKind::Ordered { .. } => vec![stratum.clone()],
    }
}

/// The other rules close the graph first, and again after each deferred one.
fn release_one_by_one(
    mut flows: Flows<'_>,
    deferred: &[Deferred],
    mut closing: Stratum,
) -> Vec<Stratum> {
    let mut waiting: Vec<_> = deferred.iter().collect();
    let mut strata = vec![closing.clone()];
    while !waiting.is_empty() {
        for next in flows.take_next(&mut waiting) {
            if next.repeats {
                closing.rules.insert(
                    closing.rules.partition_point(|&rule| rule < next.rule),
                    next.rule,
                );
            } else {
                strata.push(Stratum::single(next.rule, StratumKind::Once));
            }
            strata.push(closing.clone());
        }
    }
    strata
}

/// Warns of what [`without_data`] has to assume about a stratum.
pub fn assumption(program: &Checked, stratum: &Stratum) -> Option<Diagnostic> {
    if !entailment_of(program, stratum).is_empty() {
        let message = "exported queries take only one step of `sh:entailment` in each pass of the SHACL rules";
        let warning = Diagnostic::new(Code::AssumedOrder, message)
            .note("a rule that negates or counts may so miss what follows from the results of another")
            .advise(
                "`infer` closes the graph before each rule; for exported queries, give such a rule a later `sh:layer`",
            );
        return Some(warning);
    }
    if stratum.deferred().is_empty() {
        return None;
    }
    let message = "without the data, the order of the rules on top of a built-in set is assumed";
    let mut warning = Diagnostic::new(Code::AssumedOrder, message);
    for deferred in stratum.deferred().iter().take(SHOWN_RULES) {
        warning = warning.label(
            program.rules[deferred.rule].heading(),
            "this needs complete input",
        );
    }
    let warning = warning
        .note("it assumes that no axiom leads from what such a rule derives to what it, or one before it, waits for");
    Some(warning.advise(
        "`infer` orders them by the schema, and refuses a real cycle; exported queries do neither",
    ))
}
