//! Whether a rule would see other triples in SRL's strata than it does in its own place.

use crate::analysis::Dependencies;
use crate::rule::{Placement, Remedy, Repetition, Rule};

/// Why a rule cannot be migrated.
pub type Reason = &'static str;

/// For each rule, whether it is in a cycle, or why strata would change its results.
pub fn timings(rules: &[Rule]) -> Vec<Result<bool, Reason>> {
    let in_one_stage: Vec<_> = rules
        .iter()
        .map(|rule| Rule {
            placement: Placement::default(),
            ..rule.clone()
        })
        .collect();
    let dependencies = Dependencies::new(&in_one_stage);
    let components = dependencies.components();
    (0..rules.len())
        .map(|number| timing(rules, number, &dependencies, &components))
        .collect()
}

fn timing(
    rules: &[Rule],
    number: usize,
    dependencies: &Dependencies,
    components: &[usize],
) -> Result<bool, Reason> {
    let rule = &rules[number];
    let Placement {
        stage, repetition, ..
    } = rule.placement;
    let mut is_in_cycle = false;
    for (atom, writer) in dependencies.writers(number) {
        let writer_stage = rules[writer].placement.stage;
        if writer_stage > stage || writer_stage == stage && repetition == Repetition::OneRound {
            return Err("it runs before rules that feed it, which SRL would run first");
        }
        let is_mutual = components[writer] == components[number];
        let repeats_with_writer =
            is_mutual || writer_stage == stage && repetition == Repetition::Rounds;
        if repeats_with_writer
            && rule
                .body
                .obstacles
                .iter()
                .any(|obstacle| obstacle.atom == Some(atom))
        {
            return Err(
                "it negates or counts triples that may still be derived, so it needs a snapshot",
            );
        }
        is_in_cycle |= is_mutual;
    }
    if rule.body.obstacle(Remedy::KeepOrder, &[]).is_some()
        && (is_in_cycle || repetition == Repetition::Rounds)
    {
        return Err("it makes new or random terms in each round");
    }
    Ok(is_in_cycle)
}
