//! `VALUES`, subqueries and groups, for Oxigraph.

use super::chain::{Builder, Chain, variable};
use crate::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, GraphPatternExt, GroundTerm,
    OrderExpression,
};
use crate::diagnostic::{Error, Result};
use crate::eval::{Aggregate, Branch, Goal, GoalKind, Modifiers, Operand, Output, Slot, Table};
use crate::graph::Id;
use hashbrown::HashMap;
use oxigraph::model::Literal;
use std::collections::BTreeSet;
use std::sync::Arc;

impl Builder<'_> {
    pub fn table(
        &mut self,
        table: &Table,
        outputs: &[Output],
        parameters: &[Slot],
        chain: &mut Chain,
    ) -> Result<()> {
        let columns: Vec<_> = outputs.iter().map(|_| self.new_slot()).collect();
        let is_repeated =
            parameters.is_empty() && (!chain.pattern.is_unit() || !chain.filled.is_empty());
        if let Table::Group(branch, aggregates) = table
            && is_repeated
            && outputs[..branch.results.len()]
                .iter()
                .all(|key| chain.filled.contains(&key.slot))
        {
            let start = Chain {
                is_inside_exists: chain.is_inside_exists,
                ..Chain::default()
            };
            let solutions = self.solutions(branch, &columns, start)?;
            let groups = self.grouped(solutions, &columns, aggregates);
            return self.look_up(
                groups,
                &columns,
                outputs.split_at(branch.results.len()),
                chain,
            );
        }
        // Oxigraph has no hash join here, so a key that has its value already goes in, to be looked up.
        let keys: Vec<_> = keys_of(table)
            .zip(outputs)
            .filter_map(|(inner, output)| Some((inner?, *chain.filled.get(&output.slot)?)))
            .collect();
        let mut start = Chain {
            filled: parameters.iter().copied().collect(),
            is_inside_exists: chain.is_inside_exists,
            ..Chain::default()
        };
        for &(inner, outer) in keys.iter() {
            start.assign(inner, variable(outer).into());
        }
        let visible: BTreeSet<_> = parameters
            .iter()
            .chain(&columns)
            .chain(keys.iter().map(|(_, outer)| outer))
            .copied()
            .collect();
        let select = |inner: GraphPattern| GraphPattern::Project {
            inner: inner.into(),
            variables: visible.into_iter().map(variable).collect(),
        };

        let rows = match table {
            Table::Values(rows) => self.values(rows, &columns)?,
            Table::Select(branch, modifiers) => {
                let solutions = self.solutions(branch, &columns, start)?;
                sliced(select(self.ordered(solutions, modifiers)), modifiers)
            }
            Table::Group(branch, aggregates) => {
                let solutions = self.solutions(branch, &columns, start)?;
                select(self.grouped(solutions, &columns, aggregates))
            }
        };
        if is_repeated && keys.is_empty() && !matches!(table, Table::Values(_)) {
            // Unlike a lateral join, this evaluates it once.
            chain.apply(|before| before.join(rows));
        } else {
            chain.join(rows);
        }
        for (&output, column) in outputs.iter().zip(columns) {
            self.deliver(column, output, chain);
        }
        Ok(())
    }

    /// Evaluates a group once, and lets each solution of the chain look up its row.
    fn look_up(
        &mut self,
        groups: GraphPattern,
        columns: &[Slot],
        (keys, results): (&[Output], &[Output]),
        chain: &mut Chain,
    ) -> Result<()> {
        let mut rows = HashMap::new();
        self.for_each_solution(groups, columns, |row| {
            let (key, values) = row.split_at(keys.len());
            let values = values
                .iter()
                .cloned()
                .chain([Some(Literal::from(true).into())])
                .collect();
            rows.extend(
                key.iter()
                    .cloned()
                    .collect::<Option<Vec<_>>>()
                    .map(|key| (key, values)),
            );
            Ok(true)
        })?;
        let rows = Arc::new(rows);
        let key = Vec::from_iter(keys.iter().map(|key| Expression::from(variable(key.slot))));
        // The last column says that there is a row.
        chain.filter(Expression::FunctionCall(
            self.functions.lookup(&rows, results.len()),
            key.clone(),
        ));
        for (number, (&output, &column)) in results.iter().zip(&columns[keys.len()..]).enumerate() {
            chain.assign(
                column,
                Expression::FunctionCall(self.functions.lookup(&rows, number), key.clone()),
            );
            self.deliver(column, output, chain);
        }
        Ok(())
    }

    /// With the results of the branch in the first columns.
    fn solutions(
        &mut self,
        branch: &Branch,
        columns: &[Slot],
        start: Chain,
    ) -> Result<GraphPattern> {
        let mut chain = self.chain(&branch.goals, start)?;
        for (&result, &column) in branch.results.iter().zip(columns) {
            chain.assign(column, self.expression(result));
        }
        Ok(chain.pattern)
    }

    fn values(&self, rows: &[Vec<Id>], columns: &[Slot]) -> Result<GraphPattern> {
        let cell = |&id: &Id| {
            (id != Id::NONE)
                .then(|| GroundTerm::try_from(self.terms.term(id)))
                .transpose()
        };
        let bindings = rows
            .iter()
            .map(|row| row.iter().map(cell).collect())
            .collect::<Result<_, _>>();
        let bindings =
            bindings.map_err(|()| Error::internal("a table of values has a blank node"))?;
        Ok(GraphPattern::Values {
            variables: columns.iter().copied().map(variable).collect(),
            bindings,
        })
    }

    fn ordered(&self, inner: GraphPattern, modifiers: &Modifiers) -> GraphPattern {
        let key = |&(operand, is_descending): &(Operand, bool)| match is_descending {
            true => OrderExpression::Desc(self.expression(operand)),
            false => OrderExpression::Asc(self.expression(operand)),
        };
        if modifiers.order.is_empty() {
            return inner;
        }
        GraphPattern::OrderBy {
            inner: inner.into(),
            expression: modifiers.order.iter().map(key).collect(),
        }
    }

    /// The columns are the keys, and then the aggregates.
    fn grouped(
        &mut self,
        inner: GraphPattern,
        columns: &[Slot],
        aggregates: &[Aggregate],
    ) -> GraphPattern {
        let (keys, results) = columns.split_at(columns.len() - aggregates.len());
        let aggregates = results
            .iter()
            .zip(aggregates)
            .map(|(&slot, aggregate)| (variable(slot), self.aggregate(aggregate)))
            .collect();
        GraphPattern::Group {
            inner: inner.into(),
            variables: keys.iter().copied().map(variable).collect(),
            aggregates,
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> AggregateExpression {
        let arguments = self.arguments(&aggregate.arguments);
        let distinct = aggregate.is_distinct;
        let (name, expr) = match &aggregate.function {
            Some(function) => (
                self.functions.aggregate(function),
                Expression::Coalesce(arguments),
            ),
            // Oxigraph would tell solutions apart by slots that are no variables of the query.
            None if distinct => (
                AggregateFunction::Count,
                Expression::FunctionCall(self.functions.key(), arguments),
            ),
            None => return AggregateExpression::CountSolutions { distinct },
        };
        AggregateExpression::FunctionCall {
            name,
            expr,
            distinct,
        }
    }
}

/// For the first columns, the inner slot whose value a triple pattern could look up, with no effect on other rows.
fn keys_of(table: &Table) -> impl Iterator<Item = Option<Slot>> {
    let results = match table {
        Table::Select(
            branch,
            Modifiers {
                offset: 0,
                limit: None,
                ..
            },
        )
        | Table::Group(branch, _) => &branch.results[..],
        _ => &[],
    };
    results.iter().map(|result| {
        let matches = |goal: &Goal| matches!(goal.kind, GoalKind::Match(operands, _) if operands.contains(result));
        result.slot().filter(|_| table.goals().iter().any(matches))
    })
}

fn sliced(mut pattern: GraphPattern, modifiers: &Modifiers) -> GraphPattern {
    if modifiers.is_distinct {
        pattern = GraphPattern::Distinct {
            inner: pattern.into(),
        };
    }
    GraphPattern::Slice {
        inner: pattern.into(),
        start: modifiers.offset,
        length: modifiers.limit,
    }
}
