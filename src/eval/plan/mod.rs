//! The second stage of evaluation: an order for the goals, and a method for each, by the sizes of the moment.
//!
//! It decides all that depends on [costs](cost), and reads no triple but for samples.

mod cost;
mod estimate;
mod order;
mod outlook;
mod problem;
mod prune;
mod seek;
mod stage;
#[cfg(test)]
mod tests;

use super::lower::{Body, Goal, GoalKind, Operand, Slot, Verdict, slots_of};
use crate::diagnostic::{Error, Result};
use crate::graph::Side;
pub use cost::BATCH;
pub use estimate::{Facts, Samples, Window};
use outlook::Outlook;
use problem::{Problem, Purpose};
use seek::Part;
pub use stage::{
    CROSS_PRODUCT, Join, Lookup, Nested, Operation, Pipeline, Probe, Seek, Sorting, Stage, Walk,
};

/// Plans a body whose `given` slots have values from the start. `None` if it has no solution.
pub fn plan<'a>(body: &'a Body, given: &[Slot], facts: Facts<'_>) -> Result<Option<Pipeline<'a>>> {
    let mut planner = Planner {
        facts,
        named: body.slots,
        slots: body.slots,
        tables: 0,
        seeks: 0,
    };
    let results = slots_of(body.results.iter().copied());
    let purpose = Purpose {
        results: &results,
        counts_solutions: body.counts_solutions,
        hints: &[],
    };
    Ok(planner
        .stages(&body.goals, Outlook::new(body.slots, given), purpose)?
        .map(|(stages, _)| {
            let fan_out_at = stages
                .iter()
                .position(|stage| stage.expected_rows >= BATCH as f64)
                .unwrap_or(0)
                + 1;
            let Planner {
                slots,
                tables,
                seeks,
                ..
            } = planner;
            Pipeline {
                fan_out_at: fan_out_at.min(stages.len()),
                stages,
                slots,
                tables,
                seeks,
            }
        }))
}

struct Planner<'f> {
    facts: Facts<'f>,
    /// The slots of the body, and those plus the ones made here.
    named: usize,
    slots: usize,
    tables: usize,
    seeks: usize,
}

/// An operation, and what each of its outputs is for, if anything.
type Method<'a> = (Operation<'a>, Vec<Option<Operand>>);

impl Planner<'_> {
    fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        self.slots - 1
    }

    /// The stages, and the slots that they read from their input. `None` if there is no solution.
    fn stages<'a>(
        &mut self,
        goals: impl IntoIterator<Item = &'a Goal>,
        mut outlook: Outlook,
        purpose: Purpose<'_>,
    ) -> Result<Option<(Vec<Stage<'a>>, Vec<Slot>)>> {
        let goals = &Vec::from_iter(goals)[..];
        let Some(problem) = Problem::new(goals, purpose, self.named, self.facts) else {
            return Ok(None);
        };
        let mut later = order::order(&problem, &outlook);
        later.reverse();
        let mut stages = Vec::with_capacity(goals.len());
        while let Some(number) = later.pop() {
            let goal = goals[number];
            let choice = problem
                .consider(number, &outlook)
                .ok_or_else(|| Error::internal("a goal needs a slot that none fills"))?;
            if choice.fan_out >= cost::WORTH_SEEKING
                && let Some(part) = seek::part(goals, number, &later, &outlook)
                && let Some(stage) = self.seek(
                    goals,
                    part,
                    &mut later,
                    &mut outlook,
                    choice.fan_out,
                    purpose,
                )?
            {
                stages.push(stage);
                continue;
            }
            let (operation, outputs) =
                match intersection(goals, number, &mut later, &outlook, choice.fan_out) {
                    Some(method) => method,
                    None => self.method(goal, &problem, &outlook, purpose.counts_solutions)?,
                };
            // An output that has a value already goes to a new slot, and is compared.
            let mut writes = Vec::with_capacity(outputs.len());
            let mut comparisons = Vec::new();
            for output in outputs {
                writes.push(output.map(|operand| match operand {
                    Operand::Slot(slot)
                        if !outlook.is_filled(slot) && !writes.contains(&Some(slot)) =>
                    {
                        slot
                    }
                    _ => {
                        let slot = self.new_slot();
                        comparisons.push(Operation::Same(Operand::Slot(slot), operand));
                        slot
                    }
                }));
            }
            problem.take(number, choice, &mut outlook);
            stages.push(Stage::new(operation, writes, outlook.rows, goal.origin));
            stages.extend(
                comparisons
                    .into_iter()
                    .map(|same| Stage::new(same, Vec::new(), outlook.rows, goal.origin)),
            );
        }
        Ok(Some(prune::prune(
            stages,
            purpose.results,
            purpose.counts_solutions,
        )))
    }

    /// The join on values that settles some goals, unless their table costs more than their `fan_out` would.
    fn seek<'a>(
        &mut self,
        goals: &[&'a Goal],
        Part {
            goals: members,
            slots,
            sortings,
        }: Part<'a>,
        later: &mut Vec<usize>,
        outlook: &mut Outlook,
        fan_out: f64,
        purpose: Purpose<'_>,
    ) -> Result<Option<Stage<'a>>> {
        let member_goals: Vec<_> = members.iter().map(|&member| goals[member]).collect();
        let inner = Purpose {
            results: &slots,
            hints: &[],
            ..purpose
        };
        let Some((stages, _)) = self.stages(member_goals, Outlook::new(self.named, &[]), inner)?
        else {
            return Ok(None);
        };
        let rows = stages
            .iter()
            .map(|stage| stage.expected_rows)
            .fold(0.0, f64::max);
        if (rows + outlook.rows) * cost::SORTING_A_ROW > outlook.rows * fan_out {
            return Ok(None);
        }
        later.retain(|goal| !members.contains(goal));
        let (keys, outputs): (Vec<_>, Vec<_>) =
            slots.iter().partition(|&&slot| outlook.is_filled(slot));
        outlook.take(cost::SEEK, None, outputs.iter().copied());
        let writes = outputs.iter().copied().map(Some).collect();
        let origin = goals[members[0]].origin;
        let seek = Seek {
            number: self.seeks,
            stages,
            keys,
            outputs,
            sortings,
        };
        self.seeks += 1;
        Ok(Some(Stage::new(
            Operation::Seek(Box::new(seek)),
            writes,
            outlook.rows,
            origin,
        )))
    }

    fn method<'a>(
        &mut self,
        goal: &'a Goal,
        problem: &Problem<'_>,
        outlook: &Outlook,
        counts_solutions: bool,
    ) -> Result<Method<'a>> {
        let key = |operand| problem.key(operand, outlook);
        let wanted = |operand| (!outlook.is_known(operand)).then_some(operand);
        let into = |slot| vec![Some(Operand::Slot(slot))];
        let inner = Purpose {
            results: &[],
            counts_solutions,
            hints: &problem.hints,
        };
        Ok(match &goal.kind {
            &GoalKind::Match([subject, predicate, object], view) => {
                let keys = [
                    key(subject),
                    outlook.is_known(predicate).then_some(predicate),
                    key(object),
                ];
                let side = [(subject, Side::Subject), (object, Side::Object)]
                    .into_iter()
                    .find(|&(end, _)| outlook.is_known(end));
                let operation = match side.filter(|&(_, side)| {
                    keys[1].is_none() && self.facts.is_worth_indexing(side, view, outlook.rows)
                }) {
                    Some((_, side)) => Operation::MatchByNode(keys, view, side),
                    None => Operation::Match(keys, view),
                };
                (operation, [subject, predicate, object].map(wanted).into())
            }
            GoalKind::Path(ends, path, view) => {
                // A path of no steps starts at nodes of the graph only. A triple pattern on one end sees to that.
                let is_matched = |other: &Goal| matches!(other.kind, GoalKind::Match([s, _, o], _) if ends.contains(&s) || ends.contains(&o));
                let is_open = ends.iter().all(|end| end.slot().is_some())
                    && !problem.goals.iter().any(|goal| is_matched(goal));
                (
                    Operation::Path(Walk {
                        path,
                        keys: ends.map(key),
                        is_open,
                        view: *view,
                    }),
                    ends.map(wanted).into(),
                )
            }
            GoalKind::Triple(slot, parts) if outlook.is_filled(*slot) => {
                (Operation::Unpack(*slot), parts.map(Some).into())
            }
            GoalKind::Triple(slot, parts) => (Operation::Pack(*parts), into(*slot)),
            GoalKind::Test(test) => (Operation::Test(test), Vec::new()),
            GoalKind::Bind(value, output) => (
                Operation::Bind {
                    value,
                    is_required: output.is_required,
                },
                into(output.slot),
            ),
            GoalKind::Compatible(maybe, certain) => {
                (Operation::Merge([*maybe, *certain]), vec![None])
            }
            GoalKind::Merge(sides, slot) => (Operation::Merge(*sides), into(*slot)),
            GoalKind::Exists(goals, verdict) => {
                let nested = self.nested(
                    goals,
                    Vec::new(),
                    outlook,
                    Purpose {
                        counts_solutions: false,
                        hints: &[],
                        ..inner
                    },
                )?;
                match *verdict {
                    Verdict::Keep(answer) => (Operation::Exists(nested, Some(answer)), Vec::new()),
                    Verdict::Into(slot) => (Operation::Exists(nested, None), into(slot)),
                }
            }
            GoalKind::Optional(goals, slots) => {
                let results: Vec<_> = slots.iter().copied().map(Operand::Slot).collect();
                let nested = self.nested(
                    goals,
                    results.clone(),
                    outlook,
                    Purpose {
                        hints: &[],
                        ..inner
                    },
                )?;
                (
                    Operation::Optional(nested),
                    results.into_iter().map(Some).collect(),
                )
            }
            GoalKind::Union(branches, slots) => {
                let nested = branches.iter().map(|branch| {
                    self.nested(&branch.goals, branch.results.clone(), outlook, inner)
                });
                (
                    Operation::Union(nested.collect::<Result<_>>()?),
                    slots
                        .iter()
                        .map(|&slot| wanted(Operand::Slot(slot)))
                        .collect(),
                )
            }
            GoalKind::Table(table, columns) => {
                let reads = slots_of(table.reads());
                let purpose = Purpose {
                    results: &reads,
                    counts_solutions: table.counts_solutions(),
                    hints: &[],
                };
                let planned = self.stages(
                    table.goals(),
                    Outlook::new(self.named, &goal.needs),
                    purpose,
                )?;
                let keys = (0..columns.len())
                    .filter(|&column| outlook.is_filled(columns[column].slot))
                    .collect();
                let stages = planned.map_or_else(nothing, |(stages, _)| stages);
                let join = Join {
                    number: self.tables,
                    table,
                    columns,
                    stages,
                    parameters: &goal.needs,
                    keys,
                };
                self.tables += 1;
                (
                    Operation::Join(Box::new(join)),
                    columns
                        .iter()
                        .map(|column| wanted(Operand::Slot(column.slot)))
                        .collect(),
                )
            }
        })
    }

    fn nested<'a>(
        &mut self,
        goals: &'a [Goal],
        results: Vec<Operand>,
        outlook: &Outlook,
        purpose: Purpose<'_>,
    ) -> Result<Nested<'a>> {
        let marker = self.new_slot();
        let mut wanted = slots_of(results.iter().copied());
        wanted.push(marker);
        let planned = self.stages(
            goals,
            outlook.clone(),
            Purpose {
                results: &wanted,
                ..purpose
            },
        )?;
        let (stages, mut shared) = planned.unwrap_or_else(|| (nothing(), Vec::new()));
        shared.retain(|&slot| slot != marker);
        Ok(Nested {
            stages,
            shared,
            marker,
            results,
        })
    }
}

fn nothing<'a>() -> Vec<Stage<'a>> {
    vec![Stage::new(Operation::Nothing, Vec::new(), 0.0, 0)]
}

/// If this goal binds one variable that later ones could bind too, takes those out of `later`.
/// Joining on all at once keeps a cyclic body, such as a triangle, from fanning out through hubs.
fn intersection<'a>(
    goals: &[&Goal],
    number: usize,
    later: &mut Vec<usize>,
    outlook: &Outlook,
    fan_out: f64,
) -> Option<Method<'a>> {
    if fan_out < cost::WORTH_INTERSECTING || goals.iter().any(|goal| goal.is_volatile) {
        return None;
    }
    let (first, output) = as_lookup(goals[number], outlook)?;
    let mut lookups = vec![first];
    later.retain(|&other| match as_lookup(goals[other], outlook) {
        Some((lookup, free)) if free == output && lookup.key.slot().is_some() => {
            lookups.push(lookup);
            false
        }
        _ => true,
    });
    (lookups.len() > 1).then(|| (Operation::Intersect(lookups), vec![Some(output)]))
}

/// A pattern with a constant predicate and just one known end as a lookup, and its other end.
fn as_lookup(goal: &Goal, outlook: &Outlook) -> Option<(Lookup, Operand)> {
    let GoalKind::Match([subject, Operand::Constant(predicate), object], view) = goal.kind else {
        return None;
    };
    let (side, key, free) = match (outlook.is_known(subject), outlook.is_known(object)) {
        (true, false) => (Side::Subject, subject, object),
        (false, true) => (Side::Object, object, subject),
        _ => return None,
    };
    let lookup = Lookup {
        predicate,
        side,
        key,
        view,
        origin: goal.origin,
    };
    Some((lookup, free))
}
