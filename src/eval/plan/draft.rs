//! Turns a list of goals into stages. Where the best order looks costly, it drafts the others too.

use super::cost;
use super::feedback::{Forecast, Situation};
use super::order::{Order, orders};
use super::outlook::Outlook;
use super::planner::{Draft, Planned, Planner};
use super::problem::Problem;
use super::prune::prune;
use super::purpose::Purpose;
use super::stage::{Operation, Stage};
use crate::diagnostic::{Error, Result};
use crate::eval::lower::{Goal, Operand};
use crate::switches::Optimization;

impl Planner<'_> {
    /// `None` if the goals have no solution.
    pub fn stages<'a>(
        &mut self,
        goals: impl IntoIterator<Item = &'a Goal>,
        start: &Outlook,
        purpose: Purpose<'_>,
    ) -> Result<Option<Planned<'a>>> {
        let goals = Vec::from_iter(goals);
        let Some(problem) = Problem::new(&goals, purpose, self.named_slots, self.facts) else {
            return Ok(None);
        };
        let orders = orders(&problem, start);
        self.save_for_missing_indexes(&problem, &orders, start);

        // Orders are ranked as plain joins. Tables and semi-joins may do far more for one than for another.
        let is_costly = orders[0].cost - start.cost > cost::WORTH_DRAFTING * problem.input_size()
            || !self.has(Optimization::CostBasedChoice);
        let before = self.ledger.clone();
        let mut best = self.draft(&problem, &orders[0], start, purpose)?;
        for order in &orders[1..] {
            if !is_costly || self.effort > cost::MOST_EFFORT {
                break;
            }
            let of_best = std::mem::replace(&mut self.ledger, before.clone());
            let other = self.draft(&problem, order, start, purpose)?;
            if other.outlook.cost < best.outlook.cost {
                best = other;
            } else {
                self.ledger = of_best;
            }
        }
        Ok(Some(best))
    }

    /// If another order would be cheaper but for the indexes that it lacks, the difference goes towards those.
    fn save_for_missing_indexes(
        &mut self,
        problem: &Problem<'_, '_>,
        orders: &[Order],
        start: &Outlook,
    ) {
        let with_indexes = |order: &Order| order.cost - order.setup;
        let wanted = orders
            .iter()
            .min_by(|a, b| with_indexes(a).total_cmp(&with_indexes(b)));
        let Some(wanted) = wanted.filter(|wanted| wanted.cost > orders[0].cost) else {
            return;
        };
        let share = (with_indexes(&orders[0]) - with_indexes(wanted)) / wanted.setup;
        let mut outlook = start.clone();
        for &goal in &wanted.goals {
            let Some(choice) = problem.consider(goal, &outlook) else {
                return;
            };
            let payment = problem.payment(goal, share * choice.setup, &outlook);
            self.ledger.payments.extend(payment);
            problem.take(goal, choice, &mut outlook);
        }
    }

    fn draft<'a>(
        &mut self,
        problem: &Problem<'_, 'a>,
        order: &Order,
        start: &Outlook,
        purpose: Purpose<'_>,
    ) -> Result<Planned<'a>> {
        let mut draft = Draft {
            problem,
            purpose,
            later: order.goals.iter().rev().copied().collect(),
            outlook: start.clone(),
            stages: Vec::with_capacity(order.goals.len()),
            summary: None,
        };
        while let Some(goal) = draft.later.pop() {
            self.effort += 1;
            self.take(goal, &mut draft)?;
        }
        let mut results = purpose.results.to_vec();
        results.extend(draft.summary.iter().flat_map(|summary| summary.range));
        let (stages, reads) = prune(draft.stages, &results, purpose.counts_solutions);
        Ok(Planned {
            stages,
            reads,
            outlook: draft.outlook,
            summary: draft.summary,
        })
    }

    /// Adds the stages for one goal, which may settle later ones too.
    fn take(&mut self, number: usize, draft: &mut Draft<'_, '_>) -> Result<()> {
        let problem = draft.problem;
        let mut choice = problem
            .consider(number, &draft.outlook)
            .ok_or_else(|| Error::internal("a goal needs a slot that none fills"))?;
        let may_split = !problem.has_volatile_goal
            && self.effort < cost::MOST_EFFORT
            && (draft.outlook.rows * choice.fan_out.max(choice.cost_per_row)
                > cost::WORTH_SPLITTING
                || !self.has(Optimization::CostBasedChoice));
        if may_split
            && (self.semi_join(number, choice, draft)?
                || self.table(number, draft)?
                || self.factor(number, draft)?)
            || self.predicates_first(number, draft)
            || self.ends_first(number, draft)
        {
            return Ok(());
        }
        let forecast = Forecast {
            situation: Situation::new(problem.goals[number], |slot| draft.outlook.is_filled(slot)),
            fan_out: choice.fan_out / problem.correction(number, &draft.outlook),
        };

        let payment = problem.payment(number, choice.setup, &draft.outlook);
        self.ledger.payments.extend(payment);
        let (operation, outputs) = self.method(number, &mut choice, draft)?;
        // An output that has a value already goes to a new slot, and is compared.
        let mut writes = Vec::with_capacity(outputs.len());
        let mut comparisons = Vec::new();
        for output in outputs {
            writes.push(output.map(|operand| match operand {
                Operand::Slot(slot)
                    if !draft.outlook.is_filled(slot) && !writes.contains(&Some(slot)) =>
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
        let is_injective = problem.is_injective(number, &draft.outlook);
        problem.take(number, choice, &mut draft.outlook);
        let rows = draft.outlook.rows;
        let origin = problem.goals[number].origin;
        let is_estimated = matches!(
            operation,
            Operation::Match(..)
                | Operation::Path(_)
                | Operation::Quads(_)
                | Operation::PathInGraph(_)
        );
        draft.stages.push(Stage {
            is_injective,
            forecast: is_estimated.then_some(forecast),
            ..Stage::new(operation, writes, rows, origin)
        });
        for same in comparisons {
            draft
                .stages
                .push(Stage::new(same, Vec::new(), rows, origin));
        }
        Ok(())
    }
}
