//! From goals in their best order to stages.

use super::batch::{BATCH, Operand, Slot};
use super::context::Context;
use super::estimate::Size;
use super::goal::{Body, Goal, GoalKind};
use super::order::{Outlook, Problem};
use super::scan::Lookup;
use super::stage::{Operation, Stage};
use crate::diagnostic::Result;
use crate::graph::Side;

/// Above this fan-out, it pays to ask each pattern that could bind a variable which has the fewest values.
const WORTH_INTERSECTING: f64 = 3.0;

pub struct Plan<'a> {
    pub stages: Vec<Stage<'a>>,
    pub slots: usize,
    /// How many stages it takes to have enough solutions to share among threads.
    pub fan_out_at: usize,
}

/// Plans a body whose `bound` slots have values from the start. `None` if it has no solution.
pub fn plan<'a>(body: &'a Body, bound: &[Slot], context: &Context<'_>) -> Result<Option<Plan<'a>>> {
    let mut planner = Planner { context, named: body.slots, slots: body.slots };
    let stages = planner.stages(&body.goals, Outlook::new(body.slots, bound), &body.results, body.counts_solutions)?;
    Ok(stages.map(|stages| {
        let fan_out_at = stages.iter().position(|stage| stage.expected_rows >= BATCH as f64).unwrap_or(0) + 1;
        Plan { fan_out_at: fan_out_at.min(stages.len()), stages, slots: planner.slots }
    }))
}

struct Planner<'c> {
    context: &'c Context<'c>,
    /// The slots of the body, and those plus the ones made here.
    named: usize,
    slots: usize,
}

impl Planner<'_> {
    fn stages<'a>(
        &mut self,
        goals: &'a [Goal],
        mut outlook: Outlook,
        results: &[Slot],
        counts_solutions: bool,
    ) -> Result<Option<Vec<Stage<'a>>>> {
        let Some(problem) = self.problem(goals, results, counts_solutions)? else { return Ok(None) };
        let mut order = if goals.len() > 1 { problem.order(&outlook) } else { Vec::from_iter(0..goals.len()) };
        order.reverse();
        let mut stages = Vec::with_capacity(goals.len());
        while let Some(number) = order.pop() {
            let Some(step) = problem.consider(number, &outlook) else { return Ok(None) };
            let (operation, outputs) = match intersection(goals, number, &mut order, &outlook, step.fan_out) {
                Some((lookups, slot)) => (Operation::Intersect(lookups), vec![Some(Operand::Slot(slot))]),
                None => match self.operation(&goals[number], &outlook)? {
                    Some(found) => found,
                    None => continue,
                },
            };
            // An output that has a value already goes to a new slot, and is compared.
            let (mut writes, mut comparisons) = (Vec::with_capacity(outputs.len()), Vec::new());
            for output in outputs {
                writes.push(output.map(|operand| match operand {
                    Operand::Slot(slot) if !outlook.is_bound(operand) && !writes.contains(&Some(slot)) => slot,
                    _ => {
                        let slot = self.new_slot();
                        comparisons.push(Operation::Same(Operand::Slot(slot), operand));
                        slot
                    }
                }));
            }
            problem.take(number, step, &mut outlook);
            stages.push(Stage::new(operation, writes, outlook.rows, goals[number].conjunct));
            stages.extend(
                comparisons.into_iter().map(|same| Stage::new(same, Vec::new(), outlook.rows, goals[number].conjunct)),
            );
        }
        Ok(Some(prune(stages, results, counts_solutions)))
    }

    fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        self.slots - 1
    }

    /// `None` if some goal has no solution.
    fn problem<'a>(&self, goals: &'a [Goal], results: &[Slot], counts_solutions: bool) -> Result<Option<Problem<'a>>> {
        let mut sizes = Vec::with_capacity(goals.len());
        for goal in goals {
            let size = match &goal.kind {
                GoalKind::Match(operands, view) => Size::of(*operands, *view, goals.len() > 1, self.context),
                GoalKind::Group(grouping, _) => Size::of_table(grouping.table(self.context)?.len),
                GoalKind::Nothing => None,
                _ => {
                    sizes.push(None);
                    continue;
                }
            };
            if size.is_none() {
                return Ok(None);
            }
            sizes.push(size);
        }
        let (mut is_shared, mut is_bindable) = (vec![counts_solutions; self.named], vec![false; self.named]);
        for slot in goals.iter().flat_map(Goal::binds) {
            is_shared[slot] |= std::mem::replace(&mut is_bindable[slot], true);
        }
        let read = goals.iter().flat_map(|goal| &goal.needs).chain(results);
        read.filter(|&&slot| slot < self.named).for_each(|&slot| is_shared[slot] = true);
        Ok(Some(Problem { goals, sizes, is_shared, is_bindable }))
    }

    /// The operation, and the operand that each of its outputs is for. `None` if the goal always holds.
    fn operation<'a>(
        &mut self,
        goal: &'a Goal,
        outlook: &Outlook,
    ) -> Result<Option<(Operation<'a>, Vec<Option<Operand>>)>> {
        let given = |operand: Operand| outlook.is_bound(operand).then_some(operand);
        let wanted = |operand: Operand| (!outlook.is_bound(operand)).then_some(operand);
        Ok(Some(match &goal.kind {
            GoalKind::Match(operands, view) => {
                (Operation::Match(operands.map(given), *view), operands.map(wanted).into())
            }
            GoalKind::Triple(slot, parts) => match Operand::Slot(*slot) {
                term if outlook.is_bound(term) => (Operation::Unpack(term), parts.map(Some).into()),
                term => (Operation::Pack(*parts), vec![Some(term)]),
            },
            GoalKind::Test(test) => (Operation::Test(test), Vec::new()),
            GoalKind::Bind(value, slot) => (Operation::Bind(value), vec![Some(Operand::Slot(*slot))]),
            GoalKind::Group(grouping, slots) => {
                let operands = slots.iter().copied().map(Operand::Slot);
                let join = grouping.table(self.context)?.join(operands.clone().map(given));
                (Operation::Join(join), operands.map(wanted).collect())
            }
            GoalKind::Absent(inner) => {
                let marker = self.new_slot();
                let Some(stages) = self.stages(inner, outlook.clone(), &[marker], false)? else { return Ok(None) };
                let shared = goal.needs.iter().copied().filter(|&slot| outlook.is_bound(Operand::Slot(slot))).collect();
                (Operation::Absent { stages, shared, marker }, Vec::new())
            }
            GoalKind::Nothing => return Ok(None),
        }))
    }
}

/// If this goal binds one variable that later ones could bind too, takes those out of `later`.
/// Joining on all at once keeps a cyclic body, such as a triangle, from fanning out through hubs.
fn intersection(
    goals: &[Goal],
    number: usize,
    later: &mut Vec<usize>,
    outlook: &Outlook,
    fan_out: f64,
) -> Option<(Vec<Lookup>, Slot)> {
    let lookup = |goal: &Goal| {
        let GoalKind::Match([subject, Operand::Constant(predicate), object], view) = goal.kind else { return None };
        let (side, key, free) = match (outlook.is_bound(subject), outlook.is_bound(object)) {
            (true, false) => (Side::Subject, subject, object),
            (false, true) => (Side::Object, object, subject),
            _ => return None,
        };
        Some((Lookup { predicate, side, key, view, conjunct: goal.conjunct }, free.slot()?))
    };
    if fan_out < WORTH_INTERSECTING || goals.iter().any(|goal| goal.is_volatile) {
        return None;
    }
    let (first, slot) = lookup(&goals[number])?;
    let mut lookups = vec![first];
    later.retain(|&other| {
        let found = lookup(&goals[other]).filter(|(lookup, free)| *free == slot && lookup.key.slot().is_some());
        found.map(|(lookup, _)| lookups.push(lookup)).is_none()
    });
    (lookups.len() > 1).then_some((lookups, slot))
}

/// Drops each column after its last use and, where that is allowed, the solutions that then look alike.
fn prune<'a>(stages: Vec<Stage<'a>>, results: &[Slot], counts_solutions: bool) -> Vec<Stage<'a>> {
    let mut live = results.to_vec();
    let mut pruned = Vec::with_capacity(stages.len());
    let mut joins_to_come = 0;
    for mut stage in stages.into_iter().rev() {
        live.sort_unstable();
        live.dedup();
        let reads = stage.operation.reads();
        // Duplicates multiply along a long chain of joins, but on a short one, finding them costs more.
        if !counts_solutions
            && joins_to_come >= 2
            && reads.iter().any(|slot| !live.contains(slot))
            && stage.multiplies()
        {
            let mut distinct = Stage::new(Operation::Distinct, Vec::new(), stage.expected_rows, stage.conjunct);
            distinct.keeps.clone_from(&live);
            pruned.push(distinct);
        }
        for write in &mut stage.writes {
            write.take_if(|slot| !live.contains(slot));
        }
        stage.first_only = !counts_solutions && stage.writes.iter().all(Option::is_none);
        joins_to_come += usize::from(stage.multiplies());
        live.retain(|&slot| !stage.writes.contains(&Some(slot)));
        stage.keeps.clone_from(&live);
        live.extend(reads);
        pruned.push(stage);
    }
    pruned.reverse();
    pruned
}
