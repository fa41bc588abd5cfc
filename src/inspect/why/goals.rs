//! What must be derived for the proof of a triple, or for the account of its absence.

use super::replay::after;
use super::values::{Values, head_matches};
use crate::algebra::{GraphPattern, PatternExt, TermExt};
use crate::analysis::{Checked, without_labels};
use crate::optimize::{Goal, Needs};
use oxigraph::model::{Term, Triple};

/// The goal that is enough to prove a triple, if it holds.
pub fn goal_of_proof(triple: &Triple) -> Goal {
    Goal::matches(without_labels(triple.clone().into()))
}

/// The goals that are enough for a proof, and also to tell where each rule fails to give the triple.
pub fn goals_of_failure(program: &Checked, triple: &Triple) -> Vec<Goal> {
    let mut goals = vec![goal_of_proof(triple)];
    for rule in &program.rules {
        for mut values in head_matches(rule, triple) {
            // In a pattern, these would not stand for themselves.
            values.retain(|_, value| matches!(value, Term::NamedNode(_) | Term::Literal(_)));
            let body = rule
                .body
                .clauses()
                .iter()
                .cloned()
                .fold(GraphPattern::default(), after);
            let mut needs = Needs::of(&body, rule.templates().flat_map(PatternExt::variables));
            substitute_joined(&mut needs, &values);
            // In written clauses each name is one variable, so the values hold inside negations and groups too.
            if rule.body.written.is_some() {
                for triple in &mut needs.whole {
                    triple.for_each_leaf(&mut |term| term.substitute(&values));
                }
            }
            goals.push(Goal {
                needs,
                is_in_order: true,
            });
        }
    }
    goals
}

/// A solution has the values that its joined patterns matched, also in a branch, so only those of the head are of use.
fn substitute_joined(needs: &mut Needs, values: &Values) {
    for triple in &mut needs.joined {
        triple.for_each_leaf(&mut |term| term.substitute(values));
    }
    for branch in &mut needs.branches {
        substitute_joined(branch, values);
    }
}
