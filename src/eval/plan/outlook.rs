//! What is expected of the solutions at some point of a plan.

use super::cost::{self, Move};
use super::estimate::Size;
use crate::algebra::View;
use crate::eval::lower::{Operand, Slot};

#[derive(Clone)]
pub struct Outlook {
    pub rows: f64,
    pub cost: f64,
    /// The part of the cost that does not depend on the number of solutions.
    pub setup: f64,
    /// The distinct values of each slot; 0 while it is not filled.
    distinct: Vec<f64>,
}

/// A triple pattern that has matches.
#[derive(Clone, Copy)]
pub struct Pattern {
    pub operands: [Operand; 3],
    pub view: View,
    pub size: Size,
}

impl Outlook {
    /// One solution, in which some slots are filled.
    pub fn new(slots: usize, filled: &[Slot]) -> Self {
        Self::of_solutions(slots, filled, 1.0)
    }

    /// So many solutions, which are taken to differ in each slot that is filled.
    pub fn of_solutions(slots: usize, filled: &[Slot], rows: f64) -> Self {
        let mut distinct = vec![0.0; slots];
        for &slot in filled.iter() {
            distinct[slot] = rows;
        }
        Self {
            rows,
            cost: 0.0,
            setup: 0.0,
            distinct,
        }
    }

    pub fn is_filled(&self, slot: Slot) -> bool {
        self.distinct[slot] > 0.0
    }

    pub fn is_known(&self, operand: Operand) -> bool {
        operand.slot().is_none_or(|slot| self.is_filled(slot))
    }

    pub fn filled_slots(&self) -> impl Iterator<Item = Slot> {
        (0..self.distinct.len()).filter(|&slot| self.is_filled(slot))
    }

    /// Whether no slot is filled.
    pub fn is_empty(&self) -> bool {
        self.filled_slots().next().is_none()
    }

    /// One solution for each combination of values in some slots.
    pub fn restricted_to(&self, slots: &[Slot]) -> Self {
        let mut outlook = Self::new(self.distinct.len(), slots);
        outlook.rows = self.combinations(slots);
        for &slot in slots {
            outlook.distinct[slot] = self.distinct[slot];
        }
        outlook
    }

    pub fn with_filled(&self, slots: impl Iterator<Item = Slot>) -> Self {
        let mut outlook = self.clone();
        outlook.take(Move::join(1.0, 0.0), None, slots);
        outlook
    }

    /// The distinct combinations of values that some slots have.
    pub fn combinations(&self, slots: &[Slot]) -> f64 {
        let product: f64 = slots.iter().map(|&slot| self.distinct[slot]).product();
        product.min(self.rows).max(1.0)
    }

    /// Takes it that some slots have no more values than they have in a table.
    pub fn narrow(&mut self, slots: &[Slot], table: &Self) {
        for &slot in slots {
            self.limit_values(slot, table.distinct[slot]);
        }
    }

    pub fn limit_values(&mut self, slot: Slot, most: f64) {
        self.distinct[slot] = self.distinct[slot].min(most);
    }

    /// Makes a move that fills these slots, by matching a pattern or otherwise.
    pub fn take(
        &mut self,
        choice: Move,
        pattern: Option<&Pattern>,
        slots: impl Iterator<Item = Slot>,
    ) {
        self.setup += choice.setup;
        self.cost +=
            choice.setup + self.rows * (choice.cost_per_row + choice.fan_out * cost::OUTPUT_ROW);
        self.rows =
            (self.rows * choice.fan_out).clamp(cost::EXPECTED_ROWS.0, cost::EXPECTED_ROWS.1);
        for slot in slots {
            if !self.is_filled(slot) {
                self.distinct[slot] = self.rows.max(1.0);
            }
        }
        if let Some(Pattern { operands, size, .. }) = pattern {
            for (operand, values) in operands.iter().zip([
                size.spread[0].distinct,
                size.relations,
                size.spread[1].distinct,
            ]) {
                if let Operand::Slot(slot) = *operand {
                    self.distinct[slot] = self.distinct[slot].min(values);
                }
            }
        }
    }

    /// The move that matches a pattern.
    pub fn lookup(
        &self,
        Pattern {
            operands: [subject, predicate, object],
            view,
            size,
        }: Pattern,
    ) -> Move {
        let mut fan_out = size.matches;
        let mut is_joined = false;
        for (operand, spread) in [subject, object].into_iter().zip(size.spread) {
            if let Some(slot) = operand.slot().filter(|&slot| self.is_filled(slot)) {
                // The pattern has a given value of the slot at all with this chance.
                let chance = (spread.distinct / self.distinct[slot]).min(1.0);
                fan_out = fan_out.min(spread.rows_per_term * chance);
                if is_joined {
                    fan_out = fan_out.min(1.0) * cost::FURTHER_TERM;
                }
                is_joined = true;
            }
        }
        let mut cost_per_row = 1.0;
        match predicate.slot() {
            Some(slot) if self.is_filled(slot) => {
                // All the given predicates together match no more than there is.
                fan_out *= if is_joined {
                    cost::FURTHER_TERM
                } else {
                    1.0 / size.relations.max(self.distinct[slot])
                }
            }
            Some(_) => {
                cost_per_row = if is_joined {
                    size.relations.min(cost::FEW_RELATIONS)
                } else {
                    size.relations
                }
            }
            None => (),
        }

        let to_index = match [subject, object].map(|operand| self.is_known(operand)) {
            [true, false] => size.unindexed[0],
            [false, true] => size.unindexed[1],
            _ => 0.0,
        };
        let share = match view {
            View::Delta => cost::SHARE_OF_A_DELTA_INDEX,
            _ => 1.0,
        };
        Move {
            setup: to_index * share * cost::INDEXING_A_ROW,
            ..Move::join(fan_out, cost_per_row)
        }
    }
}
