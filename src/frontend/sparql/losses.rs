//! Tells where expression errors have cost a rule in SPARQL its solutions.

use super::places::{PlacedExpression, Places};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Construct, Expression, ExpressionExt, Function,
    GraphPattern, GraphPatternExt, all, call, conjuncts, not, selected_variables, write_aggregate,
    write_expression,
};
use crate::diagnostic::{Diagnostic, Result};
use crate::frontend::losses::{Example, Inquiry, among_first_pairs, fails, lenient};
use crate::rule::{FindSolution, Losses, Origin};
use crate::text::{Span, TermWriter};
use crate::value::certain_failure;
use oxigraph::model::Variable;
use std::sync::Arc;

/// The body of a rule, with the places of the expressions that its author wrote.
#[derive(Debug)]
pub struct SparqlLosses {
    pub pattern: GraphPattern,
    pub places: Arc<Places>,
}

/// A written expression, and the operator that evaluates it.
struct Suspect<'a> {
    operator: &'a GraphPattern,
    role: Role<'a>,
    /// As it is in the operator, where SHACL functions have been put in place of their calls.
    expression: &'a Expression,
    written: &'a PlacedExpression,
}

enum Role<'a> {
    Test,
    Assignment,
    Aggregate(&'a AggregateExpression),
}

impl Losses for SparqlLosses {
    fn explain(
        &self,
        title: &str,
        origin: &Origin,
        find_solution: &mut FindSolution<'_>,
    ) -> Result<Vec<Diagnostic>> {
        let mut inquiry = Inquiry {
            title,
            origin,
            find_solution,
        };
        let prefixes = origin.prefixes();
        let terms = TermWriter::new(&prefixes);
        let mut warnings = Vec::new();
        let mut blamed = Vec::<Span>::new();
        for suspect in self
            .pattern
            .parts()
            .flat_map(|operator| self.suspects_in(operator))
        {
            let span = suspect.written.span;
            if blamed.contains(&span) {
                continue;
            }
            if let Some(example) = self.example(&suspect, &mut inquiry)? {
                blamed.push(span);
                warnings.push(inquiry.warning(span, &suspect.message(&terms), &example, &terms));
            }
        }
        Ok(warnings)
    }
}

impl SparqlLosses {
    fn suspects_in<'a>(&'a self, operator: &'a GraphPattern) -> Vec<Suspect<'a>> {
        let mut candidates = Vec::new();
        match operator {
            GraphPattern::Filter { expr: tests, .. }
            | GraphPattern::LeftJoin {
                expression: Some(tests),
                ..
            } => {
                candidates.extend(
                    conjuncts(tests)
                        .into_iter()
                        .map(|test| (Role::Test, test, None)),
                );
            }
            GraphPattern::Extend {
                variable,
                expression,
                ..
            } if !self.is_expected_to_fail(variable) => {
                candidates.push((Role::Assignment, expression, Some(variable)));
            }
            GraphPattern::Group { aggregates, .. } => {
                for (variable, aggregate) in aggregates {
                    if let AggregateExpression::FunctionCall {
                        name: AggregateFunction::Sum | AggregateFunction::Avg,
                        expr,
                        ..
                    } = aggregate
                    {
                        candidates.push((Role::Aggregate(aggregate), expr, Some(variable)));
                    }
                }
            }
            _ => (),
        }
        let mut suspects = Vec::new();
        for (role, expression, assigned) in candidates {
            if let Some(written) = self.as_written(expression, assigned)
                && !fails_on_purpose(&written.expression)
                && !expression.is_volatile()
            {
                suspects.push(Suspect {
                    operator,
                    role,
                    expression,
                    written,
                });
            }
        }
        suspects
    }

    /// `None` for an expression that we have made, such as that of a SHACL condition.
    fn as_written(
        &self,
        expression: &Expression,
        assigned: Option<&Variable>,
    ) -> Option<&PlacedExpression> {
        let all = self.places.expressions();
        let mut of_variable = all
            .iter()
            .filter(|written| written.assigned.as_ref() == assigned);
        let same = of_variable
            .clone()
            .find(|written| written.expression == *expression);
        // Pre-binding renames the variable of an aggregate, and a SHACL function changes an expression.
        same.or_else(|| assigned.and(of_variable.next()))
            .or_else(|| all.iter().find(|written| written.expression == *expression))
    }

    /// Whether the author has said what happens if a variable gets no value.
    fn is_expected_to_fail(&self, variable: &Variable) -> bool {
        let mut parts = self
            .places
            .expressions()
            .iter()
            .flat_map(|written| written.expression.walk());
        parts.any(|part| {
            matches!(part, Expression::Bound(_) | Expression::Coalesce(_))
                && part.variables().any(|tested| tested == variable)
        })
    }

    /// A solution that the suspect has cost the rule. A test counts only if it is an error for every solution.
    fn example(
        &self,
        suspect: &Suspect<'_>,
        inquiry: &mut Inquiry<'_, '_>,
    ) -> Result<Option<Example>> {
        let expression = suspect.expression;
        let failure = match suspect.role {
            Role::Test
                if self
                    .find(suspect, not(fails(expression)), inquiry)?
                    .is_some() =>
            {
                return Ok(None);
            }
            Role::Test => fails(expression),
            Role::Assignment => fails(&call(Function::IsIri, [expression.clone()])),
            Role::Aggregate(_) => lenient(&not(call(Function::IsNumeric, [expression.clone()]))),
        };
        // A variable without a value is the normal outcome of an `OPTIONAL`, and no fault in the data.
        let has_values = suspect
            .variables()
            .map(|variable| Expression::Bound(variable.clone()));
        self.find(suspect, all(has_values.chain([failure])), inquiry)
    }

    /// A solution of the body for which `stand_in` holds where the suspect is evaluated.
    fn find(
        &self,
        suspect: &Suspect<'_>,
        stand_in: Expression,
        inquiry: &mut Inquiry<'_, '_>,
    ) -> Result<Option<Example>> {
        let Some(pattern) = suspect.reached_from(&self.pattern, &stand_in) else {
            return Ok(None);
        };
        let mut others = selected_variables(&pattern);
        others.retain(|variable| {
            self.places
                .variables
                .iter()
                .any(|(written, _)| written == variable)
        });
        let mut query = Construct::of_pattern(pattern);
        query.base = inquiry
            .origin
            .base_for(query.pattern.expressions())
            .cloned();
        inquiry.find(query, suspect.variables().chain(&others))
    }
}

impl Suspect<'_> {
    fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.written.expression.variables()
    }

    fn message(&self, terms: &TermWriter<'_>) -> String {
        let expression = write_expression(terms, &self.written.expression);
        match self.role {
            Role::Test => format!("`{expression}` is an error for every solution"),
            Role::Assignment => format!("values were lost to an error in `{expression}`"),
            Role::Aggregate(aggregate) => {
                format!(
                    "values were lost to an error in `{}`",
                    write_aggregate(terms, aggregate)
                )
            }
        }
    }

    /// The solutions of a pattern that pass through the suspect, with `stand_in` for it. What works on them later
    /// is kept as far as it only narrows them. `None` if the suspect is not in the pattern.
    fn reached_from(&self, pattern: &GraphPattern, stand_in: &Expression) -> Option<GraphPattern> {
        if std::ptr::eq(pattern, self.operator) {
            return Some(self.at_operator(stand_in));
        }
        let children = pattern.children();
        let mut sides = children.patterns.iter().enumerate();
        let Some((side, inner)) =
            sides.find_map(|(side, child)| Some((side, self.reached_from(child, stand_in)?)))
        else {
            let mut parts = children
                .expressions
                .into_iter()
                .flat_map(ExpressionExt::walk);
            let tested = parts.find_map(|part| match part {
                Expression::Exists(tested) => self.reached_from(tested, stand_in),
                _ => None,
            })?;
            return Some(children.patterns[0].clone().filter_exists(tested));
        };
        Some(match pattern {
            GraphPattern::Filter { expr, .. } => inner.filter(self.other_tests(expr)),
            GraphPattern::Project { variables, .. } | GraphPattern::Group { variables, .. } => {
                let mut shown = selected_variables(&inner);
                shown.retain(|variable| {
                    variables.contains(variable) || self.variables().any(|read| read == variable)
                });
                inner.select(shown)
            }
            GraphPattern::Lateral { left, .. } if side == 1 => (**left).clone().lateral(inner),
            GraphPattern::Join { left, .. }
            | GraphPattern::LeftJoin { left, .. }
            | GraphPattern::Minus { left, .. }
                if side == 1 =>
            {
                (**left).clone().join(inner)
            }
            GraphPattern::Union { .. }
            | GraphPattern::Slice { .. }
            | GraphPattern::OrderBy { .. } => inner,
            _ => {
                let mut operator = pattern.without_first_operand();
                *operator.children_mut().patterns[0] = inner;
                operator
            }
        })
    }

    fn at_operator(&self, stand_in: &Expression) -> GraphPattern {
        let children = self.operator.children();
        let mut input = children
            .patterns
            .into_iter()
            .cloned()
            .fold(GraphPattern::default(), GraphPattern::join);
        if !matches!(self.role, Role::Test) {
            return input.filter(stand_in.clone());
        }
        for tests in children.expressions {
            input = input.filter(self.other_tests(tests));
        }
        if self.variables().nth(1).is_some() {
            among_first_pairs(input, stand_in.clone())
        } else {
            input.filter(stand_in.clone())
        }
    }

    /// The tests that do not need the suspect's value, none of which an error can fail.
    fn other_tests(&self, tests: &Expression) -> Expression {
        let lost = self.written.assigned.as_ref();
        let mut others = conjuncts(tests);
        others.retain(|&test| {
            let in_exists = test.walk().any(|part| {
                matches!(part, Expression::Exists(tested) if lost.is_some_and(|lost| tested.mentions().contains(&lost)))
            });
            !std::ptr::eq(test, self.expression) && !in_exists && !test.variables().any(|read| Some(read) == lost)
        });
        all(others.into_iter().map(lenient))
    }
}

/// `IF(test, value, 1 / 0)` is a way to say "no value".
fn fails_on_purpose(expression: &Expression) -> bool {
    expression.walk().any(|part| {
        matches!(part, Expression::If(_, then, otherwise)
            if certain_failure(then).is_some() || certain_failure(otherwise).is_some())
    })
}
