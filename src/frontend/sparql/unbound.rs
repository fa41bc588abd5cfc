//! Finds the variables that are read where nothing can have given them a value.

use super::operation::QueryBody;
use super::places::Places;
use crate::algebra::{
    Children, Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, PatternExt,
    Variables, conjuncts, selected_variables,
};
use crate::diagnostic::{Code, Diagnostic, closest};
use crate::text::{Source, Span};
use crate::value::is_known_function;
use oxigraph::model::Variable;

/// One warning for each such variable of a query. The variables `pre_bound` have values everywhere.
pub fn never_bound(source: &Source, query: &QueryBody, pre_bound: &[Variable]) -> Vec<Diagnostic> {
    let mut search = Search {
        source,
        places: &query.places,
        reported: Variables::new(),
        warnings: Vec::new(),
    };
    let outer = pre_bound.iter().cloned().collect();
    let bindable = &search.pattern(&query.pattern, &outer) | &outer;
    for template in &query.template {
        for variable in template.triple.variables() {
            if !bindable.contains(variable) {
                search.warn(
                    variable,
                    template.span,
                    &bindable,
                    "this triple is never made",
                );
            }
        }
    }
    search.warnings
}

struct Search<'a> {
    source: &'a Source,
    places: &'a Places,
    reported: Variables,
    warnings: Vec<Diagnostic>,
}

impl Search<'_> {
    /// Returns the variables that the pattern may bind. Its expressions also see the `outer` ones.
    fn pattern(&mut self, pattern: &GraphPattern, outer: &Variables) -> Variables {
        let Children {
            patterns,
            expressions,
        } = pattern.children();
        let mut bindable = Variables::new();
        match pattern {
            _ if patterns.is_empty() => bindable.extend(selected_variables(pattern)),
            GraphPattern::Lateral { left, right } => {
                bindable = self.pattern(left, outer);
                bindable.append(&mut self.pattern(right, &(outer | &bindable)));
            }
            GraphPattern::Minus { left, right } => {
                bindable = self.pattern(left, outer);
                self.pattern(right, outer);
            }
            _ => {
                for child in patterns {
                    bindable.append(&mut self.pattern(child, outer));
                }
            }
        }
        for conjunct in expressions.into_iter().flat_map(conjuncts) {
            self.expression(conjunct, &(outer | &bindable));
        }
        match pattern {
            GraphPattern::Extend { variable, .. } => {
                bindable.insert(variable.clone());
            }
            GraphPattern::Graph { .. } => bindable.extend(selected_variables(pattern)),
            GraphPattern::Project { variables, .. } => {
                bindable.retain(|variable| variables.contains(variable));
            }
            GraphPattern::Group {
                variables,
                aggregates,
                ..
            } => {
                bindable.retain(|variable| variables.contains(variable));
                bindable.extend(aggregates.iter().map(|(variable, _)| variable.clone()));
            }
            _ => (),
        }
        bindable
    }

    fn expression(&mut self, expression: &Expression, visible: &Variables) {
        for part in expression.walk() {
            if let Expression::Exists(pattern) = part {
                self.pattern(pattern, visible);
            }
        }
        for variable in needed_variables(expression) {
            if !visible.contains(variable)
                && let Some(span) = self.places.of_expression(expression)
            {
                self.warn(variable, span, visible, "this is always an error");
            }
        }
    }

    fn warn(&mut self, variable: &Variable, within: Span, visible: &Variables, effect: &str) {
        let Some(span) = self.places.of_variable(variable, within) else {
            return;
        };
        if !self.reported.insert(variable.clone()) {
            return;
        }
        let warning = Diagnostic::new(
            Code::NeverBound,
            format!("nothing gives {variable} a value here"),
        )
        .label(self.source.excerpt(span), format!("so {effect}"));
        let mut written = self.places.expressions().iter();
        let is_assigned = written.any(|written| written.assigned.as_ref() == Some(variable));
        let similar = closest(variable.as_str(), visible.iter().map(Variable::as_str));
        self.warnings.push(match similar {
            _ if is_assigned => warning.advise(
                "it is assigned later, or out of sight: `HAVING` runs before `SELECT`, and `BIND` sees only what is above it",
            ),
            Some(similar) => warning.suggest(&format!("?{similar}")),
            None => warning.advise(
                "a subquery shows only what it selects, a group only its keys, and a `FILTER` sees only its own braces",
            ),
        });
    }
}

/// The variables without which an expression is an error. A name that nothing binds is a common way to say
/// "no value" in a branch of `IF`, and a SHACL function may be called with one.
fn needed_variables(expression: &Expression) -> Vec<&Variable> {
    match expression {
        Expression::Variable(variable) => vec![variable],
        Expression::If(condition, ..) => needed_variables(condition),
        Expression::Coalesce(_) => Vec::new(),
        Expression::FunctionCall(Function::Custom(name), _) if !is_known_function(name) => {
            Vec::new()
        }
        _ => expression
            .operands()
            .into_iter()
            .flat_map(needed_variables)
            .collect(),
    }
}
