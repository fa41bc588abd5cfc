//! Whether a rule would see other triples in SRL's strata than it does in its own turn.

use super::Reason;
use crate::analysis::Dependencies;
use crate::rule::{Regime, Rule, Turn};

/// For each rule, whether it is in a cycle, or why strata would change its results.
pub fn timings(rules: &[Rule]) -> Vec<Result<bool, Reason>> {
    let in_one_stage: Vec<_> = rules.iter().map(|rule| Rule { turn: Turn::default(), ..rule.clone() }).collect();
    let dependencies = Dependencies::new(&in_one_stage);
    let components = dependencies.components();
    let timing = |(number, rule): (usize, &Rule)| {
        let (Turn { stage, regime, .. }, mut is_in_cycle) = (rule.turn, false);
        for (reading, writer) in dependencies.writers(number) {
            let (other, is_closed) = (rules[writer].turn.stage, reading.manner(rule).is_closed());
            let is_mutual = components[writer] == components[number];
            is_in_cycle |= is_mutual;
            if other > stage || other == stage && regime == Regime::RunOnce {
                return Err("it runs before rules that feed it, which SRL would run first");
            } else if rule.sparql().is_some() && is_closed && (is_mutual || other == stage && regime == Regime::Layer) {
                return Err("it negates or counts triples that may still be derived, so it needs a snapshot");
            }
        }
        if rule.sparql().is_some() && rule.is_volatile() && (is_in_cycle || regime == Regime::Layer) {
            return Err("it makes new or random terms in each round");
        }
        Ok(is_in_cycle)
    };
    rules.iter().enumerate().map(timing).collect()
}
