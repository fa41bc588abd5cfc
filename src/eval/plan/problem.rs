//! The goals of one list, with what is known of them.

use super::cost::{self, Move};
use super::estimate::{Facts, Size};
use super::outlook::{Outlook, Pattern};
use crate::algebra::View;
use crate::eval::lower::{Goal, GoalKind, Operand, Slot, Table, Verdict};

pub struct Problem<'a> {
    pub goals: &'a [&'a Goal],
    estimates: Vec<Estimate>,
    /// The slots whose value matters beyond the one goal that fills them.
    is_shared: Vec<bool>,
    /// Pairs of a slot that may be unbound, and a slot that must agree with it. Where the first has
    /// a value, a pattern on the second can look that up.
    pub hints: Vec<(Slot, Slot)>,
    is_incremental: bool,
}

enum Estimate {
    Unknown,
    Pattern(Pattern),
    /// The number of rows of a table, or of triples in which a path may start.
    Rows(f64),
    /// The patterns of each branch that may have solutions.
    Branches(Vec<Vec<Pattern>>),
}

/// What the solutions of a list of goals are for.
#[derive(Clone, Copy)]
pub struct Purpose<'p> {
    pub results: &'p [Slot],
    pub counts_solutions: bool,
    /// The hints of the enclosing list of goals.
    pub hints: &'p [(Slot, Slot)],
}

impl<'a> Problem<'a> {
    /// `None` if some goal has no solution. `slots` is the number of those that goals mention.
    pub fn new(
        goals: &'a [&'a Goal],
        purpose: Purpose<'_>,
        slots: usize,
        facts: Facts<'_>,
    ) -> Option<Self> {
        // A goal that stands alone has no order to choose.
        let is_sampled = goals.len() > 1;
        let estimates = goals
            .iter()
            .map(|goal| estimate(goal, is_sampled, facts))
            .collect::<Option<_>>()?;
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
            is_incremental: goals.iter().any(|goal| is_delta(goal)),
        })
    }

    /// The solutions that a goal has by itself, if it is one that a join can start from.
    pub fn size(&self, number: usize) -> Option<f64> {
        match &self.estimates[number] {
            Estimate::Pattern(pattern) => Some(pattern.size.matches),
            Estimate::Rows(rows) => Some(*rows),
            Estimate::Branches(branches)
                if matches!(self.goals[number].kind, GoalKind::Union(..)) =>
            {
                Some(
                    branches
                        .iter()
                        .map(|patterns| least(patterns.iter().map(|pattern| pattern.size.matches)))
                        .sum(),
                )
            }
            _ => None,
        }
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
            (_, Estimate::Pattern(pattern)) => self.lookup(*pattern, outlook),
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
            (GoalKind::Path(ends, ..), Estimate::Rows(rows)) => {
                match ends.map(|end| self.key(end, outlook).is_some()) {
                    [true, true] => Move {
                        cost_per_row: cost::PATH_REACH,
                        ..cost::EXISTS
                    },
                    [false, false] => Move::join(rows * cost::PATH_REACH, rows * cost::PATH_REACH),
                    _ => Move::join(cost::PATH_REACH, cost::PATH_REACH),
                }
            }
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

    pub fn take(&self, number: usize, choice: Move, outlook: &mut Outlook) {
        let pattern = if let Estimate::Pattern(pattern) = &self.estimates[number] {
            Some(pattern)
        } else {
            None
        };
        outlook.take(choice, pattern, self.goals[number].binds());
    }

    fn lookup(&self, mut pattern: Pattern, outlook: &Outlook) -> Move {
        if !self.hints.is_empty() {
            for side in [0, 2] {
                pattern.operands[side] = self
                    .key(pattern.operands[side], outlook)
                    .unwrap_or(pattern.operands[side]);
            }
        }
        outlook.lookup(pattern, self.is_incremental)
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

fn least(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.reduce(f64::min).unwrap_or(1.0)
}

/// `None` if the goal has no solution.
fn estimate(goal: &Goal, is_sampled: bool, facts: Facts<'_>) -> Option<Estimate> {
    Some(match &goal.kind {
        GoalKind::Match(operands, view) => {
            Estimate::Pattern(pattern(*operands, *view, is_sampled, facts)?)
        }
        GoalKind::Path(..) => Estimate::Rows(facts.triples.len() as f64),
        GoalKind::Optional(inner, _) => {
            Estimate::Branches(Vec::from_iter(patterns(inner, is_sampled, facts)))
        }
        GoalKind::Union(branches, _) => {
            let possible: Vec<_> = branches
                .iter()
                .filter_map(|branch| patterns(&branch.goals, is_sampled, facts))
                .collect();
            (!possible.is_empty()).then_some(Estimate::Branches(possible))?
        }
        GoalKind::Table(table, _) => {
            let solutions = || {
                Some(least(
                    patterns(table.goals(), is_sampled, facts)?
                        .iter()
                        .map(|candidate| candidate.size.matches),
                ))
            };
            Estimate::Rows(match &**table {
                Table::Values(rows) => (!rows.is_empty()).then_some(rows.len() as f64)?,
                Table::Group(branch, _) if branch.results.is_empty() => 1.0,
                Table::Group(..) => solutions()?,
                Table::Select(_, modifiers) => {
                    solutions()?.min(modifiers.limit.unwrap_or(usize::MAX) as f64)
                }
            })
        }
        _ => Estimate::Unknown,
    })
}

fn pattern(
    operands: [Operand; 3],
    view: View,
    is_sampled: bool,
    facts: Facts<'_>,
) -> Option<Pattern> {
    Some(Pattern {
        operands,
        view,
        size: Size::of(operands, view, is_sampled, facts)?,
    })
}

/// The triple patterns among some goals. `None` if one of them has no match.
fn patterns(goals: &[Goal], is_sampled: bool, facts: Facts<'_>) -> Option<Vec<Pattern>> {
    let matches = goals.iter().filter_map(|goal| match goal.kind {
        GoalKind::Match(operands, view) => Some(pattern(operands, view, is_sampled, facts)),
        _ => None,
    });
    matches.collect()
}
