//! Puts a value in the place of its variable, so that the store need not be trusted with a `BIND`.

use super::branch::{Step, as_pattern};
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, TermPattern, not, same_term, truth,
};
use crate::dialect::rewrites::shared::fails;
use oxigraph::model::Variable;

/// Replaces a variable by its value.
pub struct Substitution<'a> {
    pub variable: &'a Variable,
    pub value: &'a Expression,
    pub never_fails: bool,
}

impl Substitution<'_> {
    /// `None` if the variable stands where its value cannot.
    pub fn in_step(&self, mut step: Step) -> Option<Step> {
        match &mut step {
            Step::Match(pattern)
            | Step::Subquery(pattern)
            | Step::Lateral(pattern)
            | Step::Optional(pattern) => self.in_pattern(pattern),
            Step::Assign(variable, value) => {
                as_pattern(value, |pattern| self.in_pattern(pattern));
                if variable == self.variable {
                    step = Step::Test(same_term(self.value.clone(), value.clone()));
                }
            }
            Step::Test(test) => as_pattern(test, |pattern| self.in_pattern(pattern)),
            // A constant end would also match where it is no node of the data.
            Step::Stay([from, to]) if matches!(self.value, Expression::Variable(_)) => {
                self.in_term(from);
                self.in_term(to);
            }
            Step::Stay(_) => (),
        }
        let mut is_left = false;
        step.for_each_variable(&mut |variable| is_left |= variable == self.variable);
        (!is_left).then_some(step)
    }

    fn in_pattern(&self, pattern: &mut GraphPattern) {
        pattern.for_each_leaf(&mut |term| self.in_term(term));
        pattern.rewrite_expressions(&mut |expression| match expression {
            Expression::Variable(variable) if variable == self.variable => {
                *expression = self.value.clone();
            }
            Expression::Bound(variable) if variable == self.variable => {
                *expression = if self.never_fails {
                    truth(true)
                } else {
                    not(fails(self.value.clone()))
                };
            }
            _ => (),
        });
    }

    fn in_term(&self, term: &mut TermPattern) {
        if !matches!(term, TermPattern::Variable(variable) if variable == self.variable) {
            return;
        }
        match self.value {
            Expression::Variable(other) if self.never_fails => *term = other.clone().into(),
            Expression::NamedNode(iri) => *term = iri.clone().into(),
            _ => (),
        }
    }
}
