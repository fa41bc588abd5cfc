//! Finds the triples and the conditions that make one solution of a pattern hold.

use super::search::Search;
use super::trail::trail;
use super::values::{Values, instance, merged, restricted, value_of};
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, TermExt, View, selected_variables,
};
use crate::diagnostic::Result;
use crate::graph::Epoch;
use crate::rule::{Requirement, Rule};
use oxigraph::model::Triple;

/// What makes one solution hold.
#[derive(Default)]
pub struct Evidence {
    pub premises: Vec<Triple>,
    /// The texts of the filters, assignments and groups that held.
    pub conditions: Vec<String>,
    /// The texts of the patterns that had no match.
    pub absent: Vec<String>,
}

/// Looks at one rule among the triples that are older than an epoch.
pub struct Examiner<'r, 's, 'a> {
    pub search: &'r mut Search<'s, 'a>,
    pub rule: &'r Rule,
    pub before: Epoch,
}

impl Examiner<'_, '_, '_> {
    /// Solutions that have the `given` values, where the pattern has those variables. `outer` are passed in, as by `EXISTS`.
    pub fn solutions(
        &mut self,
        pattern: &GraphPattern,
        outer: &Values,
        given: &Values,
        limit: usize,
    ) -> Result<Vec<Values>> {
        let compiled =
            self.search
                .compile(self.rule, View::Old.wrap(pattern.clone()), outer, given)?;
        self.search
            .solve(&compiled, &merged(given, outer), self.before, limit)
    }

    /// Collects what makes a solution hold. `values` has that solution of `pattern`, and the values of `outer`.
    pub fn witness(
        &mut self,
        pattern: &GraphPattern,
        outer: &Values,
        values: &Values,
        found: &mut Evidence,
    ) -> Result<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                found.premises.extend(
                    patterns
                        .iter()
                        .filter_map(|triple| instance(triple, values)),
                );
            }
            GraphPattern::Path {
                subject,
                path,
                object,
            } => {
                if let [Some(from), Some(to)] = [subject, object]
                    .map(|end| end.instantiate(&mut |name| values.get(name).cloned()))
                {
                    found.premises.extend(trail(
                        self.search.solver,
                        [from, to],
                        path,
                        self.before,
                    )?);
                }
            }
            // No rule derives what a named graph has, so that needs no proof of its own.
            GraphPattern::Graph { .. } => found.conditions.push(self.search.show(pattern, values)),
            GraphPattern::Union { left, right } => {
                if !self.witness_if_any(left, outer, values, found)? {
                    self.witness_if_any(right, outer, values, found)?;
                }
            }
            GraphPattern::Lateral { left, right } => {
                self.witness(left, outer, values, found)?;
                self.witness(
                    right,
                    &merged(outer, &restricted(values, &selected_variables(left))),
                    values,
                    found,
                )?;
            }
            GraphPattern::LeftJoin {
                left,
                right,
                expression,
            } => {
                let both = expression.iter().cloned().fold(
                    (**left).clone().join((**right).clone()),
                    GraphPatternExt::filter,
                );
                if !self.witness_if_any(&both, outer, values, found)? {
                    self.witness(left, outer, values, found)?;
                    found.absent.push(self.search.show(pattern, values));
                }
            }
            GraphPattern::Minus { left, .. } => {
                self.witness(left, outer, values, found)?;
                found.absent.push(self.search.show(pattern, values));
            }
            GraphPattern::Project { inner, variables } => {
                self.witness_if_any(
                    inner,
                    &restricted(outer, variables),
                    &restricted(values, variables),
                    found,
                )?;
            }
            GraphPattern::Group {
                inner, variables, ..
            } => {
                let mut members = Evidence::default();
                for member in
                    self.solutions(inner, outer, &restricted(values, variables), usize::MAX)?
                {
                    self.witness(inner, outer, &member, &mut members)?;
                }
                found.premises.append(&mut members.premises);
                found
                    .conditions
                    .push(self.search.show(pattern, &Values::new()));
            }
            GraphPattern::Filter { inner, expr } => {
                self.witness(inner, outer, values, found)?;
                let seen = merged(outer, &restricted(values, &selected_variables(inner)));
                let text = self.search.show(pattern, &seen);
                match expr {
                    _ if let Some(requirement) = self.rule.body.requirement(expr) => {
                        if let Expression::Exists(present) = expr {
                            self.witness_if_any(present, &seen, &seen, found)?;
                        }
                        let Requirement { condition, text } = requirement;
                        found
                            .conditions
                            .push(format!("sh:condition {condition}: {text}"));
                    }
                    Expression::Exists(present) => {
                        self.witness_if_any(present, &seen, &seen, found)?;
                    }
                    Expression::Not(absent) if matches!(**absent, Expression::Exists(_)) => {
                        found.absent.push(text);
                    }
                    Expression::And(left, right) => {
                        let tests = GraphPattern::default()
                            .filter((**left).clone())
                            .filter((**right).clone());
                        self.witness(&tests, &seen, &seen, found)?;
                    }
                    _ => found.conditions.push(text),
                }
            }
            _ => {
                for child in pattern.children().patterns {
                    self.witness(child, outer, values, found)?;
                }
                if let GraphPattern::Extend { variable, .. } = pattern
                    && value_of(values, variable).is_some()
                {
                    found.conditions.push(self.search.show(pattern, values));
                }
            }
        }
        Ok(())
    }

    /// Collects what makes one solution with the `given` values hold, and says whether there is one.
    pub fn witness_if_any(
        &mut self,
        pattern: &GraphPattern,
        outer: &Values,
        given: &Values,
        found: &mut Evidence,
    ) -> Result<bool> {
        let Some(values) = self.solutions(pattern, outer, given, 1)?.pop() else {
            return Ok(false);
        };
        self.witness(pattern, outer, &values, found).map(|()| true)
    }
}

/// The pattern of a `FILTER NOT EXISTS` at the top of another.
pub fn negated(pattern: &GraphPattern) -> Option<&GraphPattern> {
    if let GraphPattern::Filter {
        expr: Expression::Not(test),
        ..
    } = pattern
        && let Expression::Exists(absent) = &**test
    {
        return Some(absent);
    }
    None
}
