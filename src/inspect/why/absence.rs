//! Where each rule fails to give a triple.

use super::evidence::{Evidence, Examiner, negated};
use super::proof::Failure;
use super::replay::{Replay, after, is_group};
use super::search::Search;
use super::values::{Values, head_matches, value_of};
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, TermExt, View, conjuncts};
use crate::diagnostic::Result;
use crate::graph::Epoch;
use crate::rule::Remedy;
use oxigraph::model::{Triple, Variable};

const ONLY_IN_A_LATER_STAGE: &str =
    "it holds only after a later stage, which this rule does not read";

/// A failure for each head that might have given a triple that is not in the graph.
pub fn absence(search: &mut Search<'_, '_>, triple: &Triple) -> Result<Vec<Failure>> {
    let mut failures = Vec::new();
    for (number, rule) in search.program.proper_rules().iter().enumerate() {
        search.solver.check()?;
        for given in head_matches(rule, triple) {
            let stage_end = end_of_stage(search, rule.placement.stage);
            let mut failure = find_failure(search, number, &given, stage_end)?;
            // Without this, the user is told that a triple is missing which the result plainly has.
            if stage_end < Epoch::MAX
                && failure.element.is_some()
                && find_failure(search, number, &given, Epoch::MAX)?
                    .element
                    .is_none()
            {
                failure.reason = ONLY_IN_A_LATER_STAGE.into();
            }
            failures.push(failure);
        }
    }
    Ok(failures)
}

/// The first epoch whose triples the rules of a stage could not see.
fn end_of_stage(search: &Search<'_, '_>, stage: u32) -> Epoch {
    let runs = &search.statistics.runs;
    let runs_so_far = runs
        .partition_point(|run| search.program.rules[run.rule as usize].placement.stage <= stage);
    if runs_so_far == runs.len() {
        Epoch::MAX
    } else {
        search.epoch_after(runs_so_far)
    }
}

/// The first part of a body that has no solution with the `given` values, among the triples older than an epoch.
fn find_failure(
    search: &mut Search<'_, '_>,
    number: usize,
    given: &Values,
    before: Epoch,
) -> Result<Failure> {
    let rule = &search.program.rules[number];
    let replay = Replay::new(rule);
    let mut examiner = Examiner {
        search,
        rule,
        before,
    };
    let mut reached = given.clone();
    let mut earlier_clauses = GraphPattern::default();
    for clause in &replay.clauses {
        let is_one_step = replay
            .describe(clause, &examiner.search.terms, &reached)
            .is_some();
        let steps = if is_one_step {
            vec![BodyStep::whole(&clause.pattern)]
        } else {
            steps_of(&clause.pattern)
        };
        for BodyStep { so_far, operator } in steps {
            let so_far = after(earlier_clauses.clone(), so_far);
            if let Some(values) = examiner.solutions(&so_far, &Values::new(), given, 1)?.pop() {
                reached = values;
                continue;
            }
            let text = replay
                .describe(clause, &examiner.search.terms, &reached)
                .unwrap_or_else(|| examiner.search.show(&operator, &reached));
            let reason = reason(&mut examiner, &so_far, &operator, &reached)?;
            return Ok(Failure {
                application: search.application(number, &reached),
                element: Some(text),
                reason,
            });
        }
        earlier_clauses = after(earlier_clauses, clause.pattern.clone());
    }

    let left_out = replay.left_out_texts(search, &reached);
    let reason = if !left_out.is_empty() {
        format!(
            "the body holds but for what has a random or new value, and is not replayed: {}",
            left_out.join(" . ")
        )
    } else if rule.body.obstacle(Remedy::Refuse, &[]).is_some()
        || rule
            .body
            .obstacles
            .iter()
            .any(|obstacle| obstacle.remedy == Remedy::ApplyOnce)
    {
        "the body holds, but the rule makes a new term for it, or was applied only once, before it held".into()
    } else {
        "the body holds now, but the rule makes a new or random term for it, leaves a variable of its head unbound, or ran before it held".into()
    };
    Ok(Failure {
        application: search.application(number, &reached),
        element: None,
        reason,
    })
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

/// A start of a pattern, as it is written.
struct BodyStep {
    so_far: GraphPattern,
    /// The part that it has more than the start before it.
    operator: GraphPattern,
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
