//! Where each rule fails to give a triple.

use super::evidence::{Evidence, Examiner, negated};
use super::proof::Failure;
use super::replay::{Replay, after, is_group};
use super::search::Search;
use super::steps::{BodyStep, steps_by_clause};
use super::values::{Values, head_matches, instance, value_of};
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, TermExt, View};
use crate::diagnostic::Result;
use crate::graph::Epoch;
use crate::rule::{Remedy, Requirement, Rule};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{NamedNodeRef, Triple, Variable};
use std::cmp::Reverse;

const ONLY_IN_A_LATER_STAGE: &str =
    "it holds only after a later stage, which this rule does not read";

/// Among so many solutions of the elements that hold, one is sought that is no [dead end](is_dead_end).
const WITNESSES: usize = 16;
const NOTHING: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#Nothing");

/// A failure for each head that might have given a triple that is not in the graph, the nearest first.
pub fn absence(search: &mut Search<'_, '_>, triple: &Triple) -> Result<Vec<Failure>> {
    let mut failures = Vec::new();
    for (number, rule) in search.program.proper_rules().iter().enumerate() {
        search.solver.check()?;
        for given in head_matches(rule, triple) {
            let stage_end = end_of_stage(search, rule.placement.stage);
            let mut failure = find_failure(search, number, triple, &given, stage_end)?;
            // Without this, the user is told that a triple is missing which the result plainly has.
            if stage_end < Epoch::MAX
                && failure.element.is_some()
                && find_failure(search, number, triple, &given, Epoch::MAX)?
                    .element
                    .is_none()
            {
                failure.reason = ONLY_IN_A_LATER_STAGE.into();
            }
            failures.push(failure);
        }
    }
    let rules = &search.program.rules;
    failures.sort_by_key(|failure| {
        let is_built_in = rules[failure.application.number].is_built_in();
        (
            Reverse(percent_held(failure)),
            is_built_in,
            failure.elements,
        )
    });
    Ok(failures)
}

fn percent_held(failure: &Failure) -> usize {
    match failure.element {
        None => 100,
        Some(_) if failure.is_begun => 100 * failure.held / failure.elements,
        Some(_) => 0,
    }
}

/// The first epoch whose triples the rules of a stage could not see.
fn end_of_stage(search: &Search<'_, '_>, stage: u32) -> Epoch {
    let runs = &search.statistics.runs;
    let runs_so_far = runs
        .partition_point(|run| search.program.rules[run.rule as usize].placement.stage <= stage);
    if runs_so_far == runs.len() {
        Epoch::MAX
    } else {
        search.solver.epoch_after(runs_so_far)
    }
}

/// The first element of a body that has no solution with the values that a triple gives the head, among the
/// triples older than an epoch.
fn find_failure(
    search: &mut Search<'_, '_>,
    number: usize,
    triple: &Triple,
    given: &Values,
    before: Epoch,
) -> Result<Failure> {
    let rule = &search.program.rules[number];
    let replay = Replay::new(rule);
    let steps = steps_by_clause(&replay, &search.terms);
    let elements = steps.iter().map(Vec::len).sum();
    let mut examiner = Examiner {
        search,
        rule,
        before,
    };
    let mut witnesses = vec![given.clone()];
    let mut held = 0;
    let mut is_about_triple = given.is_empty();
    let mut earlier_clauses = GraphPattern::default();
    for (clause, steps) in replay.clauses.iter().zip(steps) {
        for BodyStep { so_far, operator } in steps {
            let so_far = after(earlier_clauses.clone(), so_far);
            let solutions = examiner.solutions(&so_far, &Values::new(), given, WITNESSES)?;
            if !solutions.is_empty() {
                witnesses = solutions;
                held += 1;
                let mut variables = operator.mentions().into_iter();
                is_about_triple |= variables.any(|variable| value_of(given, variable).is_some());
                continue;
            }
            let telling = witnesses
                .iter()
                .find(|values| !is_dead_end(triple, &operator, values));
            let reached = telling.unwrap_or(&witnesses[0]);
            let (element, reason) = match requirement_of(rule, &operator) {
                Some(Requirement { condition, text }) => {
                    (format!("sh:condition {condition}"), text.clone())
                }
                None => {
                    let written = replay.describe(clause, &examiner.search.terms, reached);
                    let text = written.unwrap_or_else(|| examiner.search.show(&operator, reached));
                    (text, reason(&mut examiner, &so_far, &operator, reached)?)
                }
            };
            let is_general = rule.is_built_in() && !is_about_triple;
            return Ok(Failure {
                application: search.application(number, reached),
                element: Some(element),
                reason,
                held,
                elements,
                is_begun: held > 0 && telling.is_some() && !is_general,
            });
        }
        earlier_clauses = after(earlier_clauses, clause.pattern.clone());
    }
    Ok(Failure {
        application: search.application(number, &witnesses[0]),
        element: None,
        reason: reason_despite_solution(&replay, search, &witnesses[0]),
        held,
        elements,
        is_begun: true,
    })
}

/// Whether what fails is the very triple in question, or an instance of `owl:Nothing`. Each class has itself and
/// that one as subclasses, so to get this far says nothing.
fn is_dead_end(triple: &Triple, operator: &GraphPattern, values: &Values) -> bool {
    let Some((View::All, [pattern])) = View::reading(operator) else {
        return false;
    };
    instance(pattern, values).is_some_and(|missing| {
        missing == *triple || missing.predicate == rdf::TYPE && missing.object == NOTHING.into()
    })
}

fn requirement_of<'r>(rule: &'r Rule, operator: &GraphPattern) -> Option<&'r Requirement> {
    match operator {
        GraphPattern::Filter { expr, .. } => rule.body.requirement(expr),
        _ => None,
    }
}

/// Why a triple is missing though all that is replayed of the body has a solution.
fn reason_despite_solution(
    replay: &Replay<'_>,
    search: &Search<'_, '_>,
    values: &Values,
) -> String {
    let left_out = replay.left_out_texts(search, values);
    if !left_out.is_empty() {
        return format!(
            "the body holds but for what has a random or new value, and is not replayed: {}",
            left_out.join(" . ")
        );
    }
    let body = &replay.rule.body;
    let mut obstacles = body.obstacles.iter();
    if body.obstacle(Remedy::Refuse, &[]).is_some()
        || obstacles.any(|obstacle| obstacle.remedy == Remedy::ApplyOnce)
    {
        "the body holds, but the rule makes a new term for it, or was applied only once, before it held".into()
    } else {
        "the body holds now, but the rule makes a new or random term for it, leaves a variable of its head unbound, or ran before it held".into()
    }
}

/// Why the last operator of `so_far` fails for one solution of what comes before it.
fn reason(
    examiner: &mut Examiner<'_, '_, '_>,
    so_far: &GraphPattern,
    operator: &GraphPattern,
    reached: &Values,
) -> Result<String> {
    if let Some(absent) = negated(operator) {
        let mut found = Evidence::default();
        examiner.witness_if_any(absent, reached, reached, &mut found)?;
        let texts: Vec<_> = found
            .premises
            .iter()
            .map(|triple| examiner.search.terms.triple(triple.as_ref()))
            .collect();
        return Ok(if texts.is_empty() {
            "its inside holds".into()
        } else {
            format!("there is {}", texts.join(" . "))
        });
    }
    if let Some(results) = computed_by(operator) {
        let mut freer = reached.clone();
        freer.retain(|name, _| {
            !name
                .variables()
                .iter()
                .any(|variable| results.contains(variable))
        });
        let solution = examiner
            .solutions(so_far, &Values::new(), &freer, 1)?
            .pop()
            .unwrap_or_default();
        let terms = &examiner.search.terms;
        let values: Vec<_> = results
            .iter()
            .filter_map(|variable| {
                Some(format!(
                    "{variable} = {}",
                    terms.term(value_of(&solution, variable)?)
                ))
            })
            .collect();
        return Ok(match (values.is_empty(), is_group(operator)) {
            (false, _) => format!("it gives {}", values.join(", ")),
            (true, false) => "the expression is an error".into(),
            (true, true) => "there is no such group, or an aggregate is an error".into(),
        });
    }
    let reason = match (View::reading(operator), operator) {
        (Some((View::Input, _)), _) => "no triple of the input matches",
        (Some(_), _) => "no triple matches",
        (_, GraphPattern::Path { .. }) => "no path matches",
        (_, GraphPattern::Filter { .. }) => "it is false, or an error",
        (_, GraphPattern::Minus { .. }) => "it removes the solution",
        _ => "it has no solution with these values",
    };
    Ok(reason.into())
}

/// The variables that an assignment or a group computes. `None` for any other operator.
fn computed_by(operator: &GraphPattern) -> Option<Vec<&Variable>> {
    match operator {
        GraphPattern::Extend { variable, .. } => Some(vec![variable]),
        GraphPattern::Filter {
            inner,
            expr: Expression::Bound(tested),
        } => computed_by(inner).filter(|results| results.contains(&tested)),
        _ if is_group(operator) => operator.parts().find_map(|part| match part {
            GraphPattern::Group { aggregates, .. } => {
                Some(aggregates.iter().map(|(variable, _)| variable).collect())
            }
            _ => None,
        }),
        _ => None,
    }
}
