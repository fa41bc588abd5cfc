//! The operators that need all solutions at once: `VALUES`, grouping and the solution modifiers.

use super::goal::{Aggregate, Branch, Goal, GoalKind, Modifiers, Operand, Output, Slot, Table};
use super::lowering::{Clause, Lowering};
use super::scope::{Binding, Name, Scope, Surroundings};
use crate::algebra::{
    AggregateExpression, AggregateFunction, GraphPattern, GroundTerm, OrderExpression,
};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::graph::Id;
use oxigraph::model::{Term, Variable};

impl<'a> Lowering<'_, 'a> {
    pub fn values(
        &mut self,
        variables: &'a [Variable],
        rows: &[Vec<Option<GroundTerm>>],
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Scope<'a> {
        let mut id = |cell: &Option<GroundTerm>| {
            cell.clone()
                .map_or(Id::NONE, |term| self.terms.insert(&Term::from(term)))
        };
        let rows: Vec<Vec<_>> = rows
            .iter()
            .map(|row| row.iter().map(&mut id).collect())
            .collect();
        let is_certain = |column: usize| rows.iter().all(|row| row[column] != Id::NONE);
        let columns = variables
            .iter()
            .enumerate()
            .map(|(column, variable)| (variable.into(), is_certain(column)))
            .collect();
        let start = goals.len();
        let scope = self.table(Table::Values(rows), columns, self.slots, goals);
        self.correlate(scope, around, start, goals)
    }

    /// Takes together as many of the modifiers of one `SELECT` as stand at the top of `pattern`.
    pub fn select(
        &mut self,
        pattern: &'a GraphPattern,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let mut rest = pattern;
        let mut modifiers = Modifiers::default();
        let mut selected = None;
        let mut order = &[][..];
        if let GraphPattern::Slice {
            inner,
            start,
            length,
        } = rest
        {
            rest = inner;
            modifiers.offset = *start;
            modifiers.limit = *length;
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = rest {
            rest = inner;
            modifiers.is_distinct = true;
        }
        if let GraphPattern::Project { inner, variables } = rest {
            rest = inner;
            selected = Some(variables);
        }
        if let GraphPattern::OrderBy { inner, expression } = rest {
            rest = inner;
            order = expression;
        }

        let outer = selected.map(|variables| around.outer.restricted_to(variables));
        let around = Surroundings {
            outer: outer.as_ref().unwrap_or(around.outer),
            ..around
        };
        let first_local = self.slots;
        let mut inner = Vec::new();
        let mut scope = self.pattern(rest, around, &mut inner)?;
        self.start(Clause::Pattern(pattern));
        for key in order {
            let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = key;
            let operand = self.operand_for(expression, &mut scope, around, &mut inner)?;
            modifiers
                .order
                .push((operand, matches!(key, OrderExpression::Desc(_))));
        }
        if let Some(variables) = selected {
            scope = scope.restricted_to(variables);
        }
        Ok(self.tabulate(inner, &scope, modifiers, first_local, goals))
    }

    /// Appends the table of the solutions of some goals, whose own slots start at `first_local`.
    pub fn tabulate(
        &mut self,
        inner: Vec<Goal>,
        scope: &Scope<'a>,
        modifiers: Modifiers,
        first_local: Slot,
        goals: &mut Vec<Goal>,
    ) -> Scope<'a> {
        let results = scope
            .names
            .values()
            .map(|binding| Operand::Slot(binding.slot))
            .collect();
        let columns = scope
            .names
            .iter()
            .map(|(&name, binding)| (name, binding.is_certain))
            .collect();
        self.table(
            Table::Select(
                Branch {
                    goals: inner,
                    results,
                },
                modifiers,
            ),
            columns,
            first_local,
            goals,
        )
    }

    pub fn group(
        &mut self,
        pattern: &'a GraphPattern,
        inner: &'a GraphPattern,
        keys: &'a [Variable],
        aggregates: &'a [(Variable, AggregateExpression)],
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Scope<'a>> {
        let first_local = self.slots;
        let mut inner_goals = Vec::new();
        let mut scope = self.pattern(inner, around, &mut inner_goals)?;
        self.start(Clause::Pattern(pattern));
        let is_certain = |key| {
            around
                .look_up(&scope, key)
                .is_some_and(|binding| binding.is_certain)
        };
        let mut columns: Vec<_> = keys
            .iter()
            .map(|key| (key.into(), is_certain(key)))
            .collect();
        let results = keys.iter().map(|key| around.operand(&scope, key)).collect();
        let mut lowered = Vec::new();
        for (variable, aggregate) in aggregates {
            let aggregate = self.aggregate(aggregate, &mut scope, around, &mut inner_goals)?;
            columns.push((
                variable.into(),
                matches!(aggregate.function, None | Some(AggregateFunction::Count)),
            ));
            lowered.push(aggregate);
        }
        let table = Table::Group(
            Branch {
                goals: inner_goals,
                results,
            },
            lowered,
        );
        let start = goals.len();
        let scope = self.table(table, columns, first_local, goals);
        Ok(self.correlate(scope, around, start, goals))
    }

    fn aggregate(
        &mut self,
        aggregate: &'a AggregateExpression,
        scope: &mut Scope<'a>,
        around: Surroundings<'_, 'a>,
        goals: &mut Vec<Goal>,
    ) -> Result<Aggregate> {
        Ok(match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                let variables = scope
                    .names
                    .iter()
                    .filter(|(name, _)| *distinct && matches!(name, Name::Variable(_)));
                let arguments = variables
                    .map(|(_, binding)| Operand::Slot(binding.slot))
                    .collect();
                Aggregate {
                    function: None,
                    arguments,
                    is_distinct: *distinct,
                }
            }
            AggregateExpression::FunctionCall {
                name: AggregateFunction::Custom(name),
                ..
            } => {
                return Err(Diagnostic::new(
                    Code::UnknownFunction,
                    format!("there is no aggregate {name}"),
                )
                .into());
            }
            AggregateExpression::FunctionCall {
                name,
                expr,
                distinct,
            } => {
                let arguments = vec![self.operand_for(expr, scope, around, goals)?];
                Aggregate {
                    function: Some(name.clone()),
                    arguments,
                    is_distinct: *distinct,
                }
            }
        })
    }

    /// Each column has its name, and whether it is certain. It gets a new slot, so that no join reaches inside.
    fn table(
        &mut self,
        table: Table,
        columns: Vec<(Name<'a>, bool)>,
        first_local: Slot,
        goals: &mut Vec<Goal>,
    ) -> Scope<'a> {
        let mut scope = Scope::default();
        let mut outputs = Vec::new();
        for (name, is_certain) in columns {
            let slot = self.slot();
            scope.names.insert(name, Binding { slot, is_certain });
            outputs.push(Output {
                slot,
                is_required: is_certain,
            });
        }
        goals.push(self.enclosing(GoalKind::Table(Box::new(table), outputs), first_local));
        scope
    }
}
