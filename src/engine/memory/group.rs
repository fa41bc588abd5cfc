//! Subqueries: grouped once into a table, which is then joined by hashing.

use super::arguments::{RowQuery, Rows, argument};
use super::batch::{BATCH, Batch, Extension, Operand, Position, Slot};
use super::context::Context;
use super::cursor::Cursor;
use super::goal::{Body, Compiler};
use super::planner::plan;
use crate::diagnostic::Result;
use crate::graph::Id;
use crate::rules::aggregated;
use crate::sparql::Subquery;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{Literal, Term};
use spareval::ExpressionTerm;
use spargebra::algebra::{AggregateExpression, AggregateFunction};
use std::sync::OnceLock;

pub struct Grouping {
    body: Body,
    keys: Vec<Slot>,
    aggregates: Vec<Aggregate>,
    /// A query with a subquery is never in a cycle, so one evaluation serves.
    table: OnceLock<Table>,
}

enum Aggregate {
    /// Every variable has a value in every solution, so `COUNT(?x)` is `COUNT(*)`.
    Count,
    CountDistinct(Slot),
    Other(AggregateFunction, Slot),
}

/// The keys, then the aggregates.
pub struct Table {
    pub len: usize,
    columns: Vec<Vec<Id>>,
}

impl Grouping {
    pub fn new<'a>(subquery: &Subquery<'a>, mut compiler: Compiler<'a>) -> Self {
        let goals = compiler.goals(&subquery.body);
        let keys: Vec<_> = subquery.keys.iter().map(|key| compiler.slot(key)).collect();
        let mut results = keys.clone();
        let aggregate = |(_, aggregate): &'a (_, AggregateExpression)| {
            let slot = aggregated(aggregate).map(|variable| compiler.slot(variable));
            results.extend(slot);
            match (aggregate, slot) {
                (AggregateExpression::FunctionCall { name, distinct, .. }, Some(slot)) => match (name, distinct) {
                    (AggregateFunction::Count, false) => Aggregate::Count,
                    (AggregateFunction::Count, true) => Aggregate::CountDistinct(slot),
                    _ => Aggregate::Other(name.clone(), slot),
                },
                _ => Aggregate::Count,
            }
        };
        let aggregates: Vec<_> = subquery.aggregates.iter().map(aggregate).collect();
        let counts_solutions = !aggregates.is_empty() || goals.iter().any(|goal| goal.is_volatile);
        results.sort_unstable();
        results.dedup();
        Self { body: compiler.finish(goals, results, counts_solutions), keys, aggregates, table: OnceLock::new() }
    }

    pub fn keys(&self) -> usize {
        self.keys.len()
    }

    pub fn table(&self, context: &Context<'_>) -> Result<&Table> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let table = self.evaluate(context)?;
        Ok(self.table.get_or_init(|| table))
    }

    fn evaluate(&self, context: &Context<'_>) -> Result<Table> {
        // Without keys there is one group, even an empty one.
        let mut sizes = vec![0_i64; usize::from(self.keys.is_empty())];
        let mut numbers: HashMap<Vec<Id>, u32> = sizes.iter().map(|_| (Vec::new(), 0)).collect();
        let mut columns = vec![Vec::new(); self.keys.len()];
        // The group of each solution and its arguments, unless counting is all.
        let (mut groups, mut arguments) = (Vec::new(), vec![Vec::new(); self.aggregates.len()]);
        let only_counts = self.aggregates.iter().all(|aggregate| matches!(aggregate, Aggregate::Count));

        if let Some(plan) = plan(&self.body, &[], context)? {
            let (mut cursor, mut key) = (Cursor::new(Batch::unit(plan.slots)), Vec::new());
            while let Some(batch) = cursor.next(&plan.stages, context)? {
                for row in 0..batch.len {
                    key.clear();
                    key.extend(self.keys.iter().map(|&slot| batch.columns[slot][row]));
                    let group = *numbers.entry_ref(key.as_slice()).or_insert_with(|| {
                        columns.iter_mut().zip(&key).for_each(|(column, &id)| column.push(id));
                        sizes.push(0);
                        sizes.len() as u32 - 1
                    });
                    sizes[group as usize] += 1;
                    groups.extend((!only_counts).then_some(group));
                }
                for (aggregate, values) in self.aggregates.iter().zip(&mut arguments) {
                    if let Aggregate::CountDistinct(slot) | Aggregate::Other(_, slot) = *aggregate {
                        values.extend_from_slice(&batch.columns[slot]);
                    }
                }
            }
        }
        for (aggregate, values) in self.aggregates.iter().zip(arguments) {
            columns.push(aggregate.evaluate(&sizes, &groups, values, context)?);
        }

        let is_complete: Vec<_> =
            (0..sizes.len()).map(|row| columns.iter().all(|column| column[row] != Id::NONE)).collect();
        for column in &mut columns {
            let mut flags = is_complete.iter();
            column.retain(|_| flags.next() == Some(&true));
        }
        let len = is_complete.iter().filter(|&&complete| complete).count();
        context.count_errors(sizes.len() - len);
        Ok(Table { len, columns })
    }
}

impl Aggregate {
    /// The result of each group; [`Id::NONE`] where it is an error.
    fn evaluate(&self, sizes: &[i64], groups: &[u32], values: Vec<Id>, context: &Context<'_>) -> Result<Vec<Id>> {
        let integers = |counts: &[i64]| {
            let (mut terms, mut ids) = (context.terms_mut(), HashMap::new());
            counts
                .iter()
                .map(|&count| *ids.entry(count).or_insert_with(|| terms.insert(&Literal::from(count))))
                .collect()
        };
        let name = match self {
            Self::Count => return Ok(integers(sizes)),
            Self::CountDistinct(_) => {
                let (mut seen, mut counts) = (HashSet::new(), vec![0; sizes.len()]);
                groups
                    .iter()
                    .zip(values)
                    .filter(|&pair| seen.insert(pair))
                    .for_each(|(&group, _)| counts[group as usize] += 1);
                return Ok(integers(&counts));
            }
            Self::Other(name, _) => name,
        };
        let is_sum = *name == AggregateFunction::Sum;
        let mut results = vec![is_sum.then(|| Literal::from(0).into()).filter(|_| groups.is_empty()); sizes.len()];
        let query = RowQuery::aggregate(AggregateExpression::FunctionCall {
            name: name.clone(),
            expr: argument(0).into(),
            distinct: false,
        });
        let columns = [(values, false)];
        let mut terms = context.terms_mut();
        query.run(
            Rows { terms: &terms, len: groups.len(), columns: &columns, groups: Some(groups) },
            |group, result| {
                results[group] = Some(result.clone());
                Ok(())
            },
        )?;
        let mut ids: Vec<_> =
            results.iter().map(|result| result.as_ref().map_or(Id::NONE, |term: &Term| terms.insert(term))).collect();
        if !is_sum {
            // The least or greatest is one of the terms, but the evaluator may have respelled it.
            let members = || groups.iter().map(|&group| group as usize).zip(columns[0].0.iter().copied());
            members().filter(|&(group, id)| ids[group] == id).for_each(|(group, _)| results[group] = None);
            for (group, id) in members() {
                if results[group]
                    .take_if(|result| Term::from(ExpressionTerm::from(terms.term(id))) == *result)
                    .is_some()
                {
                    ids[group] = id;
                }
            }
        }
        Ok(ids)
    }
}

/// A table indexed by the columns that are given.
pub struct Join<'a> {
    table: &'a Table,
    pub keys: Vec<Slot>,
    rows: HashMap<Vec<Id>, Vec<u32>>,
}

impl Table {
    pub fn join(&self, given: impl Iterator<Item = Option<Operand>>) -> Join<'_> {
        let (columns, keys): (Vec<_>, Vec<_>) =
            self.columns.iter().zip(given).filter_map(|(column, operand)| Some((column, operand?.slot()?))).unzip();
        let mut rows = HashMap::<_, Vec<_>>::new();
        for row in 0..self.len {
            rows.entry(columns.iter().map(|column| column[row]).collect()).or_default().push(row as u32);
        }
        Join { table: self, keys, rows }
    }
}

impl Join<'_> {
    pub fn advance(&self, input: &Batch, position: &mut Position) -> Extension {
        let (mut parents, mut found) = (Vec::new(), Vec::<u32>::new());
        while position.row < input.len && found.len() < BATCH {
            let rows = self.rows.get(&input.row(&self.keys, position.row)).map_or(&[][..], Vec::as_slice);
            let end = rows.len().min(position.offset + BATCH);
            found.extend(&rows[position.offset..end]);
            parents.resize(found.len(), position.row as u32);
            position.offset = end;
            if end == rows.len() {
                position.next_row();
            }
        }
        let values = self.table.columns.iter().map(|column| found.iter().map(|&row| column[row as usize]).collect());
        Extension { parents, values: values.collect() }
    }
}
