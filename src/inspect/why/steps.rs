//! Cuts a body into the elements that are tried one after another, to find the first that fails.

use super::replay::Replay;
use super::values::Values;
use crate::algebra::{GraphPattern, GraphPatternExt, View, conjuncts};
use crate::text::TermWriter;

/// The steps of each clause. A clause for which its author has words of their own is one step.
pub fn steps_by_clause(replay: &Replay<'_>, terms: &TermWriter<'_>) -> Vec<Vec<BodyStep>> {
    let mut steps = Vec::new();
    for clause in &replay.clauses {
        steps.push(match replay.describe(clause, terms, &Values::new()) {
            Some(_) => vec![BodyStep::whole(&clause.pattern)],
            None => steps_of(&clause.pattern),
        });
    }
    steps
}

/// A start of a pattern, as it is written.
pub struct BodyStep {
    pub so_far: GraphPattern,
    /// The part that it has more than the start before it.
    pub operator: GraphPattern,
}

impl BodyStep {
    fn whole(pattern: &GraphPattern) -> Self {
        Self {
            so_far: pattern.clone(),
            operator: pattern.clone(),
        }
    }
}

/// All starts of a pattern, from the shortest.
fn steps_of(pattern: &GraphPattern) -> Vec<BodyStep> {
    match pattern {
        GraphPattern::Bgp { patterns } => (0..patterns.len())
            .map(|last| BodyStep {
                so_far: View::All.read(patterns[..=last].to_vec()),
                operator: View::All.read(vec![patterns[last].clone()]),
            })
            .collect(),
        GraphPattern::Join { left, right } => {
            let mut steps = steps_of(left);
            for BodyStep { so_far, operator } in steps_of(right) {
                steps.push(BodyStep {
                    so_far: (**left).clone().join(so_far),
                    operator,
                });
            }
            steps
        }
        GraphPattern::Filter { inner, expr } => {
            let mut steps = steps_of(inner);
            let mut so_far = (**inner).clone();
            for test in conjuncts(expr) {
                so_far = so_far.filter(test.clone());
                steps.push(BodyStep::whole(&so_far));
            }
            steps
        }
        GraphPattern::Extend { inner: first, .. }
        | GraphPattern::LeftJoin { left: first, .. }
        | GraphPattern::Minus { left: first, .. }
        | GraphPattern::Lateral { left: first, .. } => {
            let mut steps = steps_of(first);
            steps.push(BodyStep::whole(pattern));
            steps
        }
        _ => vec![BodyStep::whole(pattern)],
    }
}
