//! The goals of one list, with what is known of them.

use super::cost::{self, Move};
use super::estimate::Facts;
use super::goal_estimate::{Estimate, estimates, fewest_matches, least};
use super::outlook::{Outlook, Pattern};
use super::purpose::Purpose;
use super::quad_estimate::search_in_graphs;
use super::reach::Reach;
use super::savings::{IndexName, Payment};
use super::value_index::{Access, access};
use crate::algebra::View;
use crate::eval::lower::{Goal, GoalKind, Operand, Path, Slot, Table, Verdict};
use crate::graph::Side;
use crate::switches::Optimization;

pub struct Problem<'p, 'a> {
    pub goals: &'p [&'a Goal],
    facts: Facts<'p>,
    estimates: Vec<Estimate>,
    /// The slots whose value matters beyond the one goal that fills them.
    is_shared: Vec<bool>,
    /// Pairs of a slot that may be unbound, and a slot that must agree with it. Where the first has
    /// a value, a pattern on the second can look that up.
    pub hints: Vec<(Slot, Slot)>,
    pub has_volatile_goal: bool,
}

impl<'p, 'a> Problem<'p, 'a> {
    /// `None` if some goal has no solution. `slots` is the number of those that goals mention.
    pub fn new(
        goals: &'p [&'a Goal],
        purpose: Purpose<'_>,
        slots: usize,
        facts: Facts<'p>,
    ) -> Option<Self> {
        let estimates = estimates(goals, facts)?;
        let mut is_shared = vec![purpose.counts_solutions; slots];
        let mut is_bound = vec![false; slots];
        for slot in goals.iter().flat_map(|goal| goal.binds()) {
            is_shared[slot] |= is_bound[slot];
            is_bound[slot] = true;
        }
        for &slot in goals
            .iter()
            .flat_map(|goal| &goal.needs)
            .chain(purpose.results)
            .filter(|&&slot| slot < slots)
        {
            is_shared[slot] = true;
        }
        let own_hints = goals.iter().filter_map(|goal| match goal.kind {
            GoalKind::Compatible(maybe, certain) => Some((maybe, certain)),
            _ => None,
        });
        let hints = own_hints.chain(purpose.hints.iter().copied()).collect();
        Some(Self {
            goals,
            estimates,
            is_shared,
            hints,
            facts,
            has_volatile_goal: goals.iter().any(|goal| goal.is_volatile),
        })
    }

    /// The solutions that a goal has by itself, if it is one that a join can start from.
    pub fn size(&self, number: usize) -> Option<f64> {
        match &self.estimates[number] {
            Estimate::Pattern(pattern) => Some(pattern.size.matches),
            Estimate::Path(reach) => {
                Some(reach.from_constant.unwrap_or(reach.nodes * reach.from_any))
            }
            Estimate::Quads(size) => Some(size.matches),
            Estimate::Rows(rows) => Some(*rows),
            Estimate::Branches(branches)
                if matches!(self.goals[number].kind, GoalKind::Union(..)) =>
            {
                Some(
                    branches
                        .iter()
                        .map(|patterns| fewest_matches(patterns))
                        .sum(),
                )
            }
            _ => None,
        }
    }

    /// The triples that the goals may read.
    pub fn input_size(&self) -> f64 {
        let sizes = (0..self.goals.len()).map(|number| match self.reach(number) {
            Some(reach) => reach.nodes,
            None => self.size(number).unwrap_or(0.0),
        });
        sizes.sum::<f64>().max(cost::WORTH_SPLITTING)
    }

    /// Whether a goal is a pattern whose one unknown end all but tells the other.
    pub fn is_injective(&self, number: usize, outlook: &Outlook) -> bool {
        let Estimate::Pattern(Pattern { operands, size, .. }) = &self.estimates[number] else {
            return false;
        };
        let unknown = match operands.map(|operand| outlook.is_known(operand)) {
            [false, true, true] => Side::Subject,
            [true, true, false] => Side::Object,
            _ => return false,
        };
        size.spread[unknown as usize].rows_per_term < cost::NEARLY_FUNCTIONAL
    }

    /// `None` unless the goal is a path.
    pub fn reach(&self, number: usize) -> Option<Reach> {
        match self.estimates[number] {
            Estimate::Path(reach) => Some(reach),
            _ => None,
        }
    }

    /// How an index on values would find the matches of a goal that some tests leave.
    pub fn access_by_value(&self, number: usize, outlook: &Outlook) -> Option<Access<'a>> {
        let Estimate::Pattern(pattern) = &self.estimates[number] else {
            return None;
        };
        let [subject, _, object] = pattern.operands;
        let has_key = self
            .key(subject, outlook)
            .or(self.key(object, outlook))
            .is_some();
        if has_key || self.has_volatile_goal {
            return None;
        }
        access(pattern, self.goals, outlook, self.facts)
    }

    /// Puts so much cost towards the index that a goal would use.
    pub fn payment(&self, number: usize, cost: f64, outlook: &Outlook) -> Option<Payment> {
        let GoalKind::Match([subject, Operand::Constant(predicate), _], _) =
            self.goals[number].kind
        else {
            return None;
        };
        if cost <= 0.0 {
            return None;
        }
        let (index, cost_per_row) = match self.access_by_value(number, outlook) {
            Some(access) => (access.index, cost::SORTING_A_ROW),
            None => {
                let side = match self.key(subject, outlook) {
                    Some(_) => Side::Subject,
                    None => Side::Object,
                };
                let value = None;
                (
                    IndexName {
                        predicate,
                        side,
                        value,
                    },
                    cost::INDEXING_A_ROW,
                )
            }
        };
        let total = self.facts.triples.relation(predicate)?.rows().len() as f64;
        Some(Payment {
            rows: cost / cost_per_row,
            settled: total - self.facts.unpaid_rows(&index),
            total,
            index,
        })
    }

    /// What to look up for an operand: itself, or else a slot that may hold its value.
    pub fn key(&self, operand: Operand, outlook: &Outlook) -> Option<Operand> {
        if outlook.is_known(operand) {
            return Some(operand);
        }
        let hint = self.hints.iter().find(|&&(maybe, certain)| {
            operand == Operand::Slot(certain) && outlook.is_filled(maybe)
        });
        hint.map(|&(maybe, _)| Operand::Slot(maybe))
    }

    /// `None` if the goal cannot be taken yet.
    pub fn consider(&self, number: usize, outlook: &Outlook) -> Option<Move> {
        let goal = self.goals[number];
        if !goal.needs.iter().all(|&slot| outlook.is_filled(slot)) {
            return None;
        }
        let mut choice = match (&goal.kind, &self.estimates[number]) {
            (_, Estimate::Pattern(pattern)) => match self.access_by_value(number, outlook) {
                Some(access) => access.choice,
                None => self.lookup(*pattern, outlook),
            },
            (GoalKind::Quad(operands), Estimate::Quads(size)) => {
                let has_key = |position: usize| self.key(operands[position], outlook).is_some();
                Move::join(size.fan_out(has_key), 1.0)
            }
            (GoalKind::PathInGraph(operands, _), _) => {
                let keys = operands.map(|operand| self.key(operand, outlook).is_some());
                search_in_graphs(keys, self.facts.named)
            }
            (&GoalKind::GraphName(name), &Estimate::Rows(graphs)) => {
                Move::join(self.key(name, outlook).map_or(graphs, |_| 1.0), 1.0)
            }
            (GoalKind::Optional(inner, _), Estimate::Branches(branches)) => {
                let fan_out = self.fan_out(branches, outlook).max(1.0);
                return Some(Move {
                    rank: fan_out * cost::OPTIONAL_DELAY,
                    ..Move::join(fan_out, inner.len() as f64)
                });
            }
            (_, Estimate::Branches(branches)) => {
                Move::join(self.fan_out(branches, outlook), branches.len() as f64)
            }
            (GoalKind::Path(ends, ..), Estimate::Path(reach)) => self
                .search_for_cycles(number, outlook)
                .unwrap_or_else(|| self.search(*ends, *reach, outlook)),
            (GoalKind::Table(table, outputs), Estimate::Rows(rows)) => {
                // The keys tell the rows apart, each as much as any other.
                let keys = if let Table::Group(branch, _) = &**table {
                    &outputs[..branch.results.len()]
                } else {
                    outputs
                };
                let free = keys
                    .iter()
                    .filter(|key| !outlook.is_filled(key.slot))
                    .count();
                Move::join(
                    rows.powf(free as f64 / keys.len().max(1) as f64),
                    cost::TABLE_LOOKUP,
                )
            }
            (GoalKind::Triple(slot, parts), _) => {
                let is_ready =
                    outlook.is_filled(*slot) || parts.iter().all(|&part| outlook.is_known(part));
                return is_ready.then_some(cost::TRIPLE_TERM);
            }
            (GoalKind::Test(_), _) => return Some(cost::TEST),
            (GoalKind::Compatible(..) | GoalKind::Merge(..), _) => return Some(cost::COMPARISON),
            (GoalKind::Exists(inner, Verdict::Keep(_)), _) => {
                return Some(Move {
                    cost_per_row: inner.len() as f64,
                    ..cost::EXISTS
                });
            }
            _ => return Some(cost::BIND),
        };
        let correction = self.correction(number, outlook);
        choice.fan_out *= correction;
        choice.rank *= correction;
        let is_joined = || {
            goal.binds()
                .any(|slot| self.key(Operand::Slot(slot), outlook).is_some())
                || !goal.needs.is_empty()
        };
        if goal
            .binds()
            .all(|slot| outlook.is_filled(slot) || !self.is_shared[slot])
        {
            choice.fan_out = choice.fan_out.min(1.0);
            choice.rank = choice.fan_out * cost::FIRST_MATCH_DISCOUNT;
        } else if outlook.rows > 1.0 && choice.fan_out > 1.0 && !is_joined() {
            choice.rank *= cost::CROSS_PRODUCT_PENALTY;
        }
        Some(choice)
    }

    /// By how much earlier runs found the fan-out of a goal to be greater than its estimate.
    pub fn correction(&self, number: usize, outlook: &Outlook) -> f64 {
        self.facts.feedback.map_or(1.0, |feedback| {
            feedback.factor(self.goals[number], |slot| outlook.is_filled(slot))
        })
    }

    pub fn take(&self, number: usize, choice: Move, outlook: &mut Outlook) {
        let pattern = if let Estimate::Pattern(pattern) = &self.estimates[number] {
            Some(pattern)
        } else {
            None
        };
        let ends = self
            .reach(number)
            .map(|reach| (reach, outlook.combinations(&self.filled(number, outlook))));
        outlook.take(choice, pattern, self.goals[number].binds());
        // However many pairs a path has, their ends are among its nodes and its starts.
        if let Some((reach, starts)) = ends {
            for end in self.goals[number].binds() {
                outlook.limit_values(end, reach.nodes + starts);
            }
        }
    }

    /// The outlook after these goals, in this order. `None` if one needs a slot that is not filled by then.
    pub fn after(
        &self,
        goals: impl IntoIterator<Item = usize>,
        start: &Outlook,
    ) -> Option<Outlook> {
        let mut outlook = start.clone();
        for goal in goals {
            let choice = self.consider(goal, &outlook)?;
            self.take(goal, choice, &mut outlook);
        }
        Some(outlook)
    }

    /// Those slots of a goal that are filled already.
    fn filled(&self, number: usize, outlook: &Outlook) -> Vec<Slot> {
        self.goals[number]
            .binds()
            .filter(|&slot| outlook.is_filled(slot))
            .collect()
    }

    fn lookup(&self, mut pattern: Pattern, outlook: &Outlook) -> Move {
        if !self.hints.is_empty() {
            for side in [0, 2] {
                pattern.operands[side] = self
                    .key(pattern.operands[side], outlook)
                    .unwrap_or(pattern.operands[side]);
            }
        }
        outlook.lookup(pattern)
    }

    /// The move that follows a path. A search from a constant is its setup, since one serves all solutions.
    fn search(&self, ends: [Operand; 2], reach: Reach, outlook: &Outlook) -> Move {
        let known_ends = ends.iter().filter(|&&end| self.key(end, outlook).is_some());
        match (known_ends.count(), reach.from_constant) {
            (0, _) => {
                let pairs = reach.nodes * reach.from_any;
                Move::join(pairs, pairs + self.facts.triples.len() as f64)
            }
            (1, None) => Move::join(reach.from_any, reach.from_any),
            (1, Some(nodes)) => Move {
                setup: nodes,
                ..Move::join(nodes, 1.0)
            },
            (_, Some(nodes)) if nodes < outlook.rows * reach.from_any => Move {
                setup: nodes,
                ..cost::EXISTS
            },
            _ => Move {
                cost_per_row: reach.from_any,
                ..cost::EXISTS
            },
        }
    }

    /// The move that finds all nodes on cycles, if the goal is a path from a node to itself and that is the cheaper way.
    pub fn search_for_cycles(&self, number: usize, outlook: &Outlook) -> Option<Move> {
        let GoalKind::Path([Operand::Slot(node), end], path, _) = &self.goals[number].kind else {
            return None;
        };
        let is_cycle = *end == Operand::Slot(*node)
            && matches!(
                path,
                Path::Repeat {
                    may_be_empty: false,
                    may_repeat: true,
                    ..
                }
            )
            && !path.may_be_empty();
        let optimizations = self.facts.optimizations;
        let reach = self
            .reach(number)
            .filter(|_| is_cycle && optimizations.has(Optimization::SharedSearches))?;
        let setup = reach.nodes * cost::TABLING_A_ROW;
        if !outlook.is_filled(*node) {
            return Some(Move {
                setup,
                ..Move::join(reach.nodes, 1.0)
            });
        }
        let is_cheaper = setup < outlook.rows * reach.from_any
            || !optimizations.has(Optimization::CostBasedChoice);
        is_cheaper.then_some(Move {
            setup,
            ..cost::EXISTS
        })
    }

    /// A branch is taken to give as many solutions as the pattern in it that gives the fewest.
    fn fan_out(&self, branches: &[Vec<Pattern>], outlook: &Outlook) -> f64 {
        let of_branch = |patterns: &Vec<Pattern>| {
            least(
                patterns
                    .iter()
                    .map(|&pattern| self.lookup(pattern, outlook).fan_out),
            )
        };
        branches.iter().map(of_branch).sum()
    }
}

pub fn is_delta(goal: &Goal) -> bool {
    matches!(goal.kind, GoalKind::Match(_, View::Delta))
}
