//! Projection, grouping, and the other modifiers of a pattern's solutions.

use super::pattern::{conjoin, join};
use super::reader::Reader;
use crate::algebra::{
    AggregateExpression, Expression, ExpressionExt, GraphPattern, GraphPatternExt, OrderExpression,
    selected_variables,
};
use crate::diagnostic::Code;
use crate::frontend::syntax::{ExpressionReader, Pair, Place, Production as P, Step, parts};
use crate::text::Span;
use hashbrown::HashSet;
use oxigraph::model::Variable;

/// The clauses of a query or a subquery. They are applied in another order than they are written.
#[derive(Default)]
struct Clauses {
    /// `None` for `*`, and for a form that has no list.
    columns: Option<Vec<Column>>,
    /// The place of the `*` of a `SELECT`.
    star: Option<Span>,
    is_distinct: bool,
    is_reduced: bool,
    pattern: GraphPattern,
    keys: Option<Vec<Column>>,
    aggregates: Vec<(Variable, AggregateExpression)>,
    having: Option<Expression>,
    order: Vec<OrderExpression>,
    offset: Option<usize>,
    limit: Option<usize>,
    values: GraphPattern,
}

/// A member of `SELECT` or of `GROUP BY`.
struct Column {
    variable: Variable,
    expression: Option<Expression>,
    span: Span,
}

impl Reader<'_, '_> {
    /// The solutions of a query of any form, or of a subquery.
    pub fn solutions(&mut self, pair: Pair<'_>) -> Step<GraphPattern> {
        let clauses = self.clauses(pair)?;
        let mut pattern = clauses.pattern;

        let is_grouped = clauses.keys.is_some() || !clauses.aggregates.is_empty();
        if is_grouped {
            if let Some(star) = clauses.star {
                let message = "`SELECT *` cannot stand with `GROUP BY` or an aggregate";
                let error = self.text.error(Code::Misplaced, message, star);
                return Err(error.advise("name the keys and the aggregates to select"));
            }
            pattern = self.grouped(
                pattern,
                clauses.keys.unwrap_or_default(),
                clauses.aggregates,
            )?;
        }
        if let Some(test) = clauses.having {
            pattern = pattern.filter(test);
        }
        pattern = join(pattern, clauses.values);

        let variables = match clauses.columns {
            Some(columns) => self.columns(&mut pattern, columns, is_grouped)?,
            None => {
                let mut variables = self.written_variables(&pattern);
                variables.sort();
                variables
            }
        };
        if !clauses.order.is_empty() {
            pattern = GraphPattern::OrderBy {
                inner: pattern.into(),
                expression: clauses.order,
            };
        }
        pattern = pattern.select(variables);
        if clauses.is_distinct {
            pattern = GraphPattern::Distinct {
                inner: pattern.into(),
            };
        } else if clauses.is_reduced {
            pattern = GraphPattern::Reduced {
                inner: pattern.into(),
            };
        }
        if clauses.offset.is_some() || clauses.limit.is_some() {
            pattern = GraphPattern::Slice {
                inner: pattern.into(),
                start: clauses.offset.unwrap_or(0),
                length: clauses.limit,
            };
        }
        Ok(pattern)
    }

    fn clauses(&mut self, pair: Pair<'_>) -> Step<Clauses> {
        let mut clauses = Clauses::default();
        let mut follows_where = false;
        for part in parts(pair) {
            let production = part.as_rule();
            match production {
                P::SelectClause | P::HavingClause | P::OrderClause => {
                    self.aggregates = Some(std::mem::take(&mut clauses.aggregates));
                    self.clause_with_aggregates(part, &mut clauses)?;
                    clauses.aggregates = self.aggregates.take().unwrap_or_default();
                }
                P::DescribeClause => clauses.columns = self.described(part)?,
                P::DatasetClause => self.choose_graph(part)?,
                P::GroupGraphPattern => clauses.pattern = self.group(part)?,
                // In `CONSTRUCT WHERE { ... }`, the template is the pattern too.
                P::Template if follows_where => clauses.pattern = self.group(part)?,
                P::GroupClause => {
                    let keys = parts(part).skip(2).map(|key| self.column(key));
                    clauses.keys = Some(keys.collect::<Step<_>>()?);
                }
                P::Offset => clauses.offset = Some(self.whole_number(part)?),
                P::Limit => clauses.limit = Some(self.whole_number(part)?),
                P::InlineData => clauses.values = self.inline_data(part)?,
                _ => (),
            }
            follows_where = production == P::WHERE;
        }
        Ok(clauses)
    }

    fn clause_with_aggregates(&mut self, pair: Pair<'_>, clauses: &mut Clauses) -> Step {
        let clause = pair.as_rule();
        for part in parts(pair).skip(1) {
            match (clause, part.as_rule()) {
                (_, P::BY) => (),
                (_, P::DISTINCT) => clauses.is_distinct = true,
                (_, P::REDUCED) => clauses.is_reduced = true,
                (_, P::Star) => clauses.star = Some(self.text.span(&part)),
                (P::SelectClause, _) => clauses
                    .columns
                    .get_or_insert_default()
                    .push(self.column(part)?),
                (P::HavingClause, _) => conjoin(&mut clauses.having, self.test(part)?),
                _ => clauses.order.push(self.order_key(part)?),
            }
        }
        Ok(())
    }

    /// The variables and IRIs after `DESCRIBE`, each once. `None` for `*`.
    fn described(&mut self, pair: Pair<'_>) -> Step<Option<Vec<Column>>> {
        let mut columns = Vec::new();
        let mut seen = HashSet::new();
        for part in parts(pair).skip(1) {
            if part.as_rule() == P::Star {
                return Ok(None);
            }
            let column = self.column(part)?;
            if seen.insert(column.variable.clone()) {
                columns.push(column);
            }
        }
        Ok(Some(columns))
    }

    /// A variable, or an expression with or without a name.
    fn column(&mut self, pair: Pair<'_>) -> Step<Column> {
        let span = self.text.span(&pair);
        let production = pair.as_rule();
        let (expression, name) = if matches!(production, P::Alias | P::GroupKey) {
            let mut parts = parts(pair);
            (self.text.next(&mut parts)?, parts.next())
        } else {
            (pair, None)
        };
        let expression = self.whole_expression(expression)?;
        let name = name.map(|name| self.text.variable(&name, Place::Body));
        if let Expression::Variable(variable) = &expression
            && production != P::Alias
            && name.as_ref().is_none_or(|name| name == variable)
        {
            return Ok(Column {
                variable: variable.clone(),
                expression: None,
                span,
            });
        }
        self.spend(1, span)?;
        let variable = name.unwrap_or_else(|| self.fresh.make("value"));
        self.place(&expression, Some(&variable), span);
        self.met.insert(variable.clone());
        Ok(Column {
            variable,
            expression: Some(expression),
            span,
        })
    }

    fn order_key(&mut self, mut pair: Pair<'_>) -> Step<OrderExpression> {
        let mut is_descending = false;
        if pair.as_rule() == P::DirectedKey {
            let mut parts = parts(pair);
            is_descending = self.text.next(&mut parts)?.as_rule() == P::DESC;
            pair = self.text.next(&mut parts)?;
        }
        let span = self.text.span(&pair);
        let key = self.whole_expression(pair)?;
        self.place(&key, None, span);
        Ok(if is_descending {
            OrderExpression::Desc(key)
        } else {
            OrderExpression::Asc(key)
        })
    }

    /// The number after `LIMIT` or `OFFSET`. No result is as long as one that does not fit.
    fn whole_number(&self, clause: Pair<'_>) -> Step<usize> {
        let digits = self.text.next(&mut parts(clause).skip(1))?;
        Ok(digits.as_str().parse().unwrap_or(usize::MAX))
    }

    fn grouped(
        &self,
        mut pattern: GraphPattern,
        keys: Vec<Column>,
        aggregates: Vec<(Variable, AggregateExpression)>,
    ) -> Step<GraphPattern> {
        let mut variables = Vec::new();
        let mut seen = HashSet::new();
        for key in keys {
            if let Some(expression) = key.expression {
                self.require_new(&key.variable, &selected_variables(&pattern), key.span)?;
                pattern = pattern.extend(key.variable.clone(), expression);
            }
            if seen.insert(key.variable.clone()) {
                variables.push(key.variable);
            }
        }
        // `COUNT(DISTINCT *)` must not tell solutions apart by the variables that stand for blank nodes.
        let distinct_rows = AggregateExpression::CountSolutions { distinct: true };
        if aggregates
            .iter()
            .any(|(_, aggregate)| *aggregate == distinct_rows)
        {
            let mut counted = selected_variables(&pattern);
            counted.retain(|variable| self.is_written(variable) || seen.contains(variable));
            pattern = pattern.select(counted);
        }
        Ok(GraphPattern::Group {
            inner: pattern.into(),
            variables,
            aggregates,
        })
    }

    /// Adds the expressions of `SELECT` to a pattern, and returns the variables to project.
    fn columns(
        &self,
        pattern: &mut GraphPattern,
        columns: Vec<Column>,
        is_grouped: bool,
    ) -> Step<Vec<Variable>> {
        let mut in_scope = selected_variables(pattern);
        let mut variables = Vec::new();
        let mut seen = HashSet::new();
        for Column {
            variable,
            expression,
            span,
        } in columns
        {
            if is_grouped {
                let read = expression
                    .clone()
                    .unwrap_or_else(|| variable.clone().into());
                self.require_grouped(&read, &in_scope, span)?;
            }
            if let Some(expression) = expression {
                self.require_new(&variable, &in_scope, span)?;
                in_scope.push(variable.clone());
                pattern.apply(|pattern| pattern.extend(variable.clone(), expression));
            }
            if !seen.insert(variable.clone()) {
                return Err(self.text.error(
                    Code::Misplaced,
                    format!("{variable} is selected twice"),
                    span,
                ));
            }
            variables.push(variable);
        }
        Ok(variables)
    }

    /// `BOUND` and `COALESCE` are made for variables without a value, so they may have any.
    fn require_grouped(&self, expression: &Expression, in_scope: &[Variable], span: Span) -> Step {
        match expression {
            Expression::Variable(variable) if !in_scope.contains(variable) => {
                let message = format!(
                    "{variable} is selected, but it is no key of `GROUP BY` and in no aggregate"
                );
                let place = self.places.of_variable(variable, span).unwrap_or(span);
                let help = format!(
                    "add it to `GROUP BY`, or take one of its values with `SAMPLE({variable})`"
                );
                Err(self
                    .text
                    .error(Code::Misplaced, message, place)
                    .advise(help))
            }
            Expression::Coalesce(_) => Ok(()),
            _ => {
                for operand in expression.operands() {
                    self.require_grouped(operand, in_scope, span)?;
                }
                Ok(())
            }
        }
    }
}
