//! What is known of each goal by itself.

use super::estimate::{Facts, Size};
use super::outlook::Pattern;
use super::quad_estimate::QuadSize;
use super::reach::Reach;
use crate::algebra::View;
use crate::eval::lower::{Goal, GoalKind, Operand, Table};
use crate::graph::{OBJECT, SUBJECT};

pub enum Estimate {
    Unknown,
    Pattern(Pattern),
    Path(Reach),
    Quads(QuadSize),
    /// The number of rows of a table.
    Rows(f64),
    /// The patterns of each branch that may have solutions.
    Branches(Vec<Vec<Pattern>>),
}

/// One for each goal. `None` if some goal has no solution.
pub fn estimates(goals: &[&Goal], facts: Facts<'_>) -> Option<Vec<Estimate>> {
    let siblings = goals.iter().filter_map(|goal| match goal.kind {
        GoalKind::Match(operands, _) => Some(operands),
        _ => None,
    });
    let estimator = Estimator {
        facts,
        // A goal that stands alone has no order to choose.
        is_sampled: goals.len() > 1,
        siblings: siblings.collect(),
    };
    goals.iter().map(|goal| estimator.estimate(goal)).collect()
}

/// One if there are none.
pub fn least(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.reduce(f64::min).unwrap_or(1.0)
}

/// The solutions of some patterns are taken to be as many as the smallest has.
pub fn fewest_matches(patterns: &[Pattern]) -> f64 {
    least(patterns.iter().map(|pattern| pattern.size.matches))
}

struct Estimator<'f> {
    facts: Facts<'f>,
    is_sampled: bool,
    /// The triple patterns among the goals.
    siblings: Vec<[Operand; 3]>,
}

impl Estimator<'_> {
    /// `None` if the goal has no solution.
    fn estimate(&self, goal: &Goal) -> Option<Estimate> {
        Some(match &goal.kind {
            &GoalKind::Match(operands, view) => {
                Estimate::Pattern(self.pattern(operands, view, &self.siblings)?)
            }
            GoalKind::Path(ends, path, view) => {
                Estimate::Path(self.facts.reach(*ends, path, *view))
            }
            &GoalKind::Quad(operands) => Estimate::Quads(self.quads(operands)?),
            GoalKind::GraphName(name) => {
                let graphs = self.facts.named.names().len() as f64;
                (graphs > 0.0).then_some(Estimate::Rows(name.slot().map_or(1.0, |_| graphs)))?
            }
            GoalKind::Optional(inner, _) => {
                Estimate::Branches(Vec::from_iter(self.patterns(inner)))
            }
            GoalKind::Union(branches, _) => {
                let possible = Vec::from_iter(
                    branches
                        .iter()
                        .filter_map(|branch| self.patterns(&branch.goals)),
                );
                (!possible.is_empty()).then_some(Estimate::Branches(possible))?
            }
            GoalKind::Table(table, _) => Estimate::Rows(self.rows(table)?),
            _ => Estimate::Unknown,
        })
    }

    fn rows(&self, table: &Table) -> Option<f64> {
        let most = match table {
            Table::Values(rows) => return (!rows.is_empty()).then_some(rows.len() as f64),
            Table::Group(branch, _) if branch.results.is_empty() => return Some(1.0),
            Table::Group(..) => usize::MAX,
            Table::Select(_, modifiers) => modifiers.limit.unwrap_or(usize::MAX),
        };
        Some(fewest_matches(&self.patterns(table.goals())?).min(most as f64))
    }

    fn pattern(
        &self,
        operands: [Operand; 3],
        view: View,
        siblings: &[[Operand; 3]],
    ) -> Option<Pattern> {
        Some(Pattern {
            operands,
            view,
            size: Size::of(operands, view, self.is_sampled, siblings, self.facts)?,
        })
    }

    fn quads(&self, operands: [Operand; 4]) -> Option<QuadSize> {
        self.facts.experience.quads.size(operands, self.facts.named)
    }

    /// A pattern inside a `GRAPH`, as if all named graphs were one.
    fn merged_pattern(&self, quad @ [operands @ .., _]: [Operand; 4]) -> Option<Pattern> {
        let quads = self.quads(quad)?;
        let mut size = Size::guess(quads.matches);
        for (spread, end) in size.spread.iter_mut().zip([SUBJECT, OBJECT]) {
            spread.rows_per_term = quads.fan_out(|position| position == end);
            spread.distinct = quads.matches / spread.rows_per_term;
        }
        Some(Pattern {
            operands,
            view: View::All,
            size,
        })
    }

    /// The triple patterns among the inner goals of one. `None` if one of them has no match.
    fn patterns(&self, goals: &[Goal]) -> Option<Vec<Pattern>> {
        let matches = goals.iter().filter_map(|goal| match goal.kind {
            GoalKind::Match(operands, view) => Some(self.pattern(operands, view, &[])),
            GoalKind::Quad(operands) => Some(self.merged_pattern(operands)),
            _ => None,
        });
        matches.collect()
    }
}
