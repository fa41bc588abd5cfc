//! The operation that carries out one goal.

use super::cost::{self, Move};
use super::outlook::Outlook;
use super::planner::{Draft, Planner, next_number};
use super::purpose::{Grouping, Purpose};
use super::stage::{GraphWalk, Join, Lookup, Nested, Operation, Seek, Source, Stage};
use crate::algebra::View;
use crate::diagnostic::Result;
use crate::eval::lower::{
    Computation, Goal, GoalKind, Operand, Output, Slot, Table, Verdict, slots_of,
};
use crate::graph::Side;
use crate::switches::Optimization;

/// An operation, and what each of its outputs is for, if anything.
pub type Method<'a> = (Operation<'a>, Vec<Option<Operand>>);

impl Planner<'_> {
    /// It corrects `choice` where the method does better than the order assumed.
    pub fn method<'a>(
        &mut self,
        number: usize,
        choice: &mut Move,
        draft: &mut Draft<'_, 'a>,
    ) -> Result<Method<'a>> {
        if let Some(method) = intersection(number, choice.fan_out, draft) {
            return Ok(method);
        }
        let goal = draft.problem.goals[number];
        let outlook = &draft.outlook;
        let wanted = |operand| (!outlook.is_known(operand)).then_some(operand);
        let key = |operand| draft.problem.key(operand, outlook);
        let into = |slot| vec![Some(Operand::Slot(slot))];
        let inner = Purpose::new(&[], draft.purpose.counts_solutions);
        Ok(match &goal.kind {
            &GoalKind::Match(operands, view) => self.matching(number, operands, view, draft),
            GoalKind::Path(ends, path, view) => {
                let walk = self.walk(number, (*ends, path, *view), choice, draft);
                (Operation::Path(walk), ends.map(wanted).into())
            }
            GoalKind::Quad(operands) => (
                Operation::Quads(operands.map(key)),
                operands.map(wanted).into(),
            ),
            GoalKind::PathInGraph(operands @ [ends @ .., _], path) => {
                let walk = GraphWalk {
                    path,
                    keys: operands.map(key),
                    ends: *ends,
                };
                (Operation::PathInGraph(walk), operands.map(wanted).into())
            }
            &GoalKind::GraphName(name) => (Operation::GraphNames(key(name)), vec![wanted(name)]),
            GoalKind::Triple(slot, parts) if outlook.is_filled(*slot) => {
                (Operation::Unpack(*slot), parts.map(Some).into())
            }
            GoalKind::Triple(slot, parts) => (Operation::Pack(*parts), into(*slot)),
            GoalKind::Test(test) => (
                Operation::Test(self.hoist(test, goal.origin, draft)),
                Vec::new(),
            ),
            GoalKind::Bind(value, output) => {
                let is_required = output.is_required;
                (Operation::Bind { value, is_required }, into(output.slot))
            }
            GoalKind::Compatible(maybe, certain) => {
                (Operation::Merge([*maybe, *certain]), vec![None])
            }
            GoalKind::Merge(sides, slot) => (Operation::Merge(*sides), into(*slot)),
            GoalKind::Exists(goals, verdict) => {
                let (nested, _) = self.nested(goals, Vec::new(), outlook, Purpose::TEST)?;
                match *verdict {
                    Verdict::Keep(answer) => (Operation::Exists(nested, Some(answer)), Vec::new()),
                    Verdict::Into(slot) => (Operation::Exists(nested, None), into(slot)),
                }
            }
            GoalKind::Optional(goals, slots) => {
                let results: Vec<_> = slots.iter().copied().map(Operand::Slot).collect();
                let (nested, _) = self.nested(goals, results.clone(), outlook, inner)?;
                let outputs = results.into_iter().map(Some).collect();
                (Operation::Optional(nested), outputs)
            }
            GoalKind::Union(branches, slots) => {
                let purpose = Purpose {
                    hints: &draft.problem.hints,
                    ..inner
                };
                let mut all = Vec::new();
                for branch in branches {
                    all.push(
                        self.nested(&branch.goals, branch.results.clone(), outlook, purpose)?
                            .0,
                    );
                }
                let outputs = slots.iter().map(|&slot| wanted(Operand::Slot(slot)));
                (Operation::Union(all), outputs.collect())
            }
            GoalKind::Table(table, columns) => {
                let join = self.join(goal, table, columns, outlook)?;
                let outputs = columns
                    .iter()
                    .map(|column| wanted(Operand::Slot(column.slot)));
                (Operation::Join(Box::new(join)), outputs.collect())
            }
        })
    }

    /// Adds the stages for the parts of a test, if their inputs repeat. Returns what is left to test.
    fn hoist<'a>(
        &self,
        test: &'a Computation,
        origin: usize,
        draft: &mut Draft<'_, 'a>,
    ) -> &'a Computation {
        let Some(hoisted) = test
            .hoisted
            .as_deref()
            .filter(|_| self.has(Optimization::Hoisting))
        else {
            return test;
        };
        let rows = draft.outlook.rows;
        let repeats = |(part, _): &(Computation, Slot)| {
            rows > cost::WORTH_HOISTING
                * draft
                    .outlook
                    .combinations(&slots_of(part.inputs.iter().copied()))
        };
        if self.has(Optimization::CostBasedChoice) && !hoisted.parts.iter().all(repeats) {
            return test;
        }
        for (part, slot) in &hoisted.parts {
            draft.stages.push(Stage::new(
                Operation::Hoist(part),
                vec![Some(*slot)],
                rows,
                origin,
            ));
        }
        &hoisted.rest
    }

    fn matching<'a>(
        &self,
        number: usize,
        operands: [Operand; 3],
        view: View,
        draft: &Draft<'_, 'a>,
    ) -> Method<'a> {
        let [subject, predicate, object] = operands;
        let outlook = &draft.outlook;
        if let Some(access) = draft.problem.access_by_value(number, outlook)
            && access.is_affordable
        {
            let seek = Seek {
                source: Source::Index(access.index, view),
                keys: Vec::new(),
                outputs: slots_of([subject, object]),
                search: Some(access.search),
                barrier: None,
                gives_ranges: false,
                counts_solutions: draft.purpose.counts_solutions,
            };
            return (
                Operation::Seek(Box::new(seek)),
                vec![Some(subject), Some(object)],
            );
        }
        let keys = [
            draft.problem.key(subject, outlook),
            outlook.is_known(predicate).then_some(predicate),
            draft.problem.key(object, outlook),
        ];
        let outputs = operands.map(|operand| (!outlook.is_known(operand)).then_some(operand));
        (Operation::Match(keys, view), outputs.into())
    }

    fn join<'a>(
        &mut self,
        goal: &'a Goal,
        table: &'a Table,
        columns: &'a [Output],
        outlook: &Outlook,
    ) -> Result<Join<'a>> {
        let reads = slots_of(table.reads());
        let mut purpose = Purpose::new(&reads, table.counts_solutions());
        if let Table::Group(branch, aggregates) = table {
            let keys = &branch.results;
            purpose.grouping = Some(Grouping { keys, aggregates });
        }
        // A table inside it serves all values of the parameters, so those count as its input.
        let start = outlook.restricted_to(&goal.needs);
        let (stages, summary) = match self.stages(table.goals(), &start, purpose)? {
            Some(planned) => (planned.stages, planned.summary),
            None => (nothing(), None),
        };
        Ok(Join {
            number: next_number(&mut self.ledger.tables),
            table,
            columns,
            stages,
            summary,
            parameters: &goal.needs,
            keys: (0..columns.len())
                .filter(|&column| outlook.is_filled(columns[column].slot))
                .collect(),
        })
    }

    /// Also gives the outlook after the stages.
    pub fn nested<'a>(
        &mut self,
        goals: impl IntoIterator<Item = &'a Goal>,
        results: Vec<Operand>,
        outlook: &Outlook,
        purpose: Purpose<'_>,
    ) -> Result<(Nested<'a>, Outlook)> {
        let marker = self.new_slot();
        let mut wanted = slots_of(results.iter().copied());
        wanted.push(marker);
        let purpose = Purpose {
            results: &wanted,
            ..purpose
        };
        let (stages, mut shared, after) = match self.stages(goals, outlook, purpose)? {
            Some(planned) => (planned.stages, planned.reads, planned.outlook),
            None => (nothing(), Vec::new(), outlook.clone()),
        };
        shared.retain(|&slot| slot != marker);
        let nested = Nested {
            stages,
            shared,
            marker,
            results,
        };
        Ok((nested, after))
    }
}

fn nothing<'a>() -> Vec<Stage<'a>> {
    vec![Stage::new(Operation::Nothing, Vec::new(), 0.0, 0)]
}

/// If this goal binds one variable that later ones could bind too, takes those with it.
/// Joining on all at once keeps a cyclic body, such as a triangle, from fanning out through hubs.
fn intersection<'a>(number: usize, fan_out: f64, draft: &mut Draft<'_, 'a>) -> Option<Method<'a>> {
    if fan_out < cost::WORTH_INTERSECTING || draft.problem.has_volatile_goal {
        return None;
    }
    let goals = draft.problem.goals;
    let (first, output) = as_lookup(goals[number], &draft.outlook)?;
    let mut lookups = vec![first];
    draft
        .later
        .retain(|&other| match as_lookup(goals[other], &draft.outlook) {
            Some((lookup, free)) if free == output && lookup.key.slot().is_some() => {
                lookups.push(lookup);
                false
            }
            _ => true,
        });
    (lookups.len() > 1).then(|| (Operation::Intersect(lookups), vec![Some(output)]))
}

/// A pattern with a known predicate and just one known end as a lookup, and its other end.
fn as_lookup(goal: &Goal, outlook: &Outlook) -> Option<(Lookup, Operand)> {
    let GoalKind::Match([subject, predicate, object], view) = goal.kind else {
        return None;
    };
    let (side, key, free) =
        match [subject, predicate, object].map(|operand| outlook.is_known(operand)) {
            [true, true, false] => (Side::Subject, subject, object),
            [false, true, true] => (Side::Object, object, subject),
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
