//! `VALUES`, groups, and subqueries with modifiers.

use super::compiler::Compiler;
use super::function::{Aggregation, Definition, Slice, encode};
use super::relation::{Place, Relation, column, columns};
use super::syntax::{TAB, UNBOUND, packed, values};
use crate::algebra::AggregateFunction;
use crate::diagnostic::{Error, Result};
use crate::eval::{Aggregate, Branch, Goal, Modifiers, Operand, Output, Slot, Table};
use crate::graph::Id;
use crate::text::canonical;
use crate::value::Accumulator;
use oxigraph::model::vocab::xsd;
use std::collections::BTreeSet;

/// A longer list of values goes into a table, so that its text is not sent again in every round.
const FEW_VALUES: usize = 100;

/// The rows of a table for each combination of values in some slots, which it has too.
struct Rows {
    relation: Relation,
    /// The slot of each of the table's columns.
    columns: Vec<Slot>,
}

impl Compiler<'_, '_> {
    pub fn table(
        &mut self,
        relation: Relation,
        goal: &Goal,
        table: &Table,
        outputs: &[Output],
    ) -> Result<Option<Relation>> {
        let keys = BTreeSet::from_iter(goal.needs.iter().copied());
        let (branch, aggregates) = match table {
            Table::Values(rows) => {
                return Ok(self
                    .values(rows, outputs)?
                    .map(|found| relation.join(found)));
            }
            Table::Select(branch, _) => (branch, None),
            Table::Group(branch, aggregates) => (branch, Some(aggregates)),
        };
        let Some((relation, solutions)) = self.beside(relation, goal, &branch.goals)? else {
            return Ok(None);
        };
        let rows = match (solutions, table) {
            (Some(solutions), Table::Select(_, modifiers)) => {
                Some(self.select(solutions, &keys, branch, modifiers)?)
            }
            (Some(solutions), Table::Group(_, aggregates)) => {
                Some(self.group(solutions, &keys, branch, aggregates)?)
            }
            _ => None,
        };
        let joined = match aggregates {
            Some(aggregates) if branch.results.is_empty() => {
                Some(self.with_only_group(relation, rows, aggregates, outputs))
            }
            _ => rows.map(|rows| relation.join(renamed(rows, &keys, outputs))),
        };
        let Some(mut joined) = joined else {
            return Ok(None);
        };
        for output in outputs.iter().filter(|output| output.is_required) {
            joined = joined.require(output.slot);
        }
        Ok(Some(joined))
    }

    fn values(&mut self, rows: &[Vec<Id>], outputs: &[Output]) -> Result<Option<Relation>> {
        if rows.is_empty() {
            return Ok(None);
        }
        let mut names = Vec::from_iter((0..outputs.len()).map(|position| format!("v{position}")));
        let places = names.iter().zip(outputs);
        let places = places.map(|(name, output)| (name.clone(), Place::Slot(output.slot)));
        let places = places.collect();
        names.push("one".into());
        let cells = rows.iter().map(|row| {
            let terms = row.iter().map(|&id| self.operand(Operand::Constant(id)));
            terms.chain(["1".into()]).collect()
        });
        let relation = Relation::of(&values(cells, &names), 0, places).with_size(rows.len() as u64);
        if rows.len() > FEW_VALUES {
            self.in_table(relation)
        } else {
            Ok(Some(relation))
        }
    }

    /// The keys, and a new slot for each of some expressions.
    fn with_columns(
        &mut self,
        mut relation: Relation,
        keys: &BTreeSet<Slot>,
        texts: &[String],
    ) -> Rows {
        let slots = Vec::from_iter(texts.iter().map(|_| self.slot()));
        let added = texts.iter().zip(&slots);
        let added = String::from_iter(added.map(|(text, slot)| format!(", {text} AS c{slot}")));
        let sql = format!(
            "SELECT {}{added} FROM ({}) AS t",
            columns(keys),
            relation.sql
        );
        relation.slots = keys.iter().chain(&slots).copied().collect();
        Rows {
            relation: relation.with_sql(sql),
            columns: slots,
        }
    }

    fn operands(&self, operands: &[Operand]) -> Vec<String> {
        operands
            .iter()
            .map(|&operand| self.operand(operand))
            .collect()
    }

    fn select(
        &mut self,
        solutions: Relation,
        keys: &BTreeSet<Slot>,
        branch: &Branch,
        modifiers: &Modifiers,
    ) -> Result<Rows> {
        let is_sliced = modifiers.offset > 0 || modifiers.limit.is_some();
        if is_sliced && !modifiers.order.is_empty() {
            return self.ordered_slice(solutions, keys, branch, modifiers);
        }
        let Rows {
            mut relation,
            columns: results,
        } = self.with_columns(solutions, keys, &self.operands(&branch.results));
        if modifiers.is_distinct {
            let slots = relation.slots.clone();
            relation = relation.project(&slots, true);
        }
        if is_sliced {
            // Any solutions will do. Sorted by their texts, they are the same each time.
            let position = self.slot();
            let numbering = format!(
                "row_number() OVER (PARTITION BY {} ORDER BY {})",
                columns(keys),
                columns(&results)
            );
            let last = modifiers
                .offset
                .saturating_add(modifiers.limit.unwrap_or(usize::MAX));
            let [offset, last] = [modifiers.offset, last].map(|rows| rows.min(i64::MAX as usize));
            relation = relation
                .extend(position, &numbering)
                .filter(&format!("c{position} > {offset} AND c{position} <= {last}"));
        }
        Ok(Rows {
            relation,
            columns: results,
        })
    }

    /// SQL cannot sort by SPARQL's order, so a function gets all solutions of a key as one text, and gives some back.
    fn ordered_slice(
        &mut self,
        solutions: Relation,
        keys: &BTreeSet<Slot>,
        branch: &Branch,
        modifiers: &Modifiers,
    ) -> Result<Rows> {
        let (sort_keys, descending): (Vec<_>, _) = modifiers.order.iter().copied().unzip();
        let function = self.connection.function(Definition::Slice(Slice {
            descending,
            is_distinct: modifiers.is_distinct,
            offset: modifiers.offset,
            limit: modifiers.limit,
        }))?;
        let dialect = self.connection.dialect();
        let mut fields = self.operands(&[&sort_keys[..], &branch.results].concat());
        // With one more field, no solution is the empty text, which is what the function gives for none.
        fields.push(UNBOUND.into());
        let sql = format!(
            "SELECT {keys}, {} AS line FROM (SELECT {keys}, {function}(lines) AS kept FROM \
             (SELECT {keys}, {} AS lines FROM ({}) AS t GROUP BY {keys}) AS t) AS t",
            dialect.each_line("kept"),
            dialect.lines(&packed(&fields), false),
            solutions.sql,
            keys = columns(keys),
        );
        let kept = solutions
            .with_sql(sql)
            .filter(&format!("line <> {UNBOUND}"));
        let results = (1..=branch.results.len())
            .map(|position| format!("split_part(line, {TAB}, {})", sort_keys.len() + position));
        Ok(self.with_columns(kept, keys, &Vec::from_iter(results)))
    }

    fn group(
        &mut self,
        mut solutions: Relation,
        keys: &BTreeSet<Slot>,
        branch: &Branch,
        aggregates: &[Aggregate],
    ) -> Result<Rows> {
        let mut grouped = keys.clone();
        grouped.extend(branch.results.iter().filter_map(|key| key.slot()));
        let mut selected = columns(&grouped);
        let mut results = self.operands(&branch.results);
        for aggregate in aggregates {
            let (in_sql, aggregation) = self.aggregate(aggregate)?;
            let name = column(self.slot());
            selected += &format!(", {in_sql} AS {name}");
            results.push(match aggregation {
                Some(aggregation) => {
                    let function = self
                        .connection
                        .function(Definition::Aggregate(aggregation))?;
                    format!("{function}({name})")
                }
                None => name,
            });
        }
        let sql = format!(
            "SELECT {selected} FROM ({}) AS t GROUP BY {}",
            solutions.sql,
            columns(&grouped)
        );
        solutions = solutions.with_sql(sql);
        Ok(self.with_columns(solutions, keys, &results))
    }

    /// What SQL works out for a group, and what a function must then make of that.
    fn aggregate(&self, aggregate: &Aggregate) -> Result<(String, Option<Aggregation>)> {
        let dialect = self.connection.dialect();
        let argument = packed(&self.operands(&aggregate.arguments));
        let if_bound = format!("nullif({argument}, {UNBOUND})");
        let distinct = if aggregate.is_distinct {
            "DISTINCT "
        } else {
            ""
        };
        let count = |counted: &str| {
            let datatype = dialect.text(&format!("\"^^{}", canonical::term(xsd::INTEGER)));
            format!("concat('\"', CAST(count({distinct}{counted}) AS STRING), {datatype})")
        };
        let aggregation = match &aggregate.function {
            None => return Ok((count(&argument), None)),
            Some(AggregateFunction::Count) => return Ok((count(&if_bound), None)),
            Some(AggregateFunction::Sample) => {
                return Ok((format!("coalesce(min({if_bound}), {UNBOUND})"), None));
            }
            Some(AggregateFunction::Sum) => Aggregation::Sum,
            Some(AggregateFunction::Avg) => Aggregation::Avg,
            Some(AggregateFunction::Min) => Aggregation::Min,
            Some(AggregateFunction::Max) => Aggregation::Max,
            Some(AggregateFunction::GroupConcat { separator }) => {
                Aggregation::GroupConcat(separator.clone())
            }
            Some(AggregateFunction::Custom(_)) => {
                return Err(Error::internal("a custom aggregate was not refused"));
            }
        };
        let ignores_repeats = matches!(aggregation, Aggregation::Min | Aggregation::Max);
        let lines = dialect.lines(&argument, aggregate.is_distinct || ignores_repeats);
        Ok((lines, Some(aggregation)))
    }

    /// Without keys there is one group, even an empty one.
    fn with_only_group(
        &self,
        mut relation: Relation,
        rows: Option<Rows>,
        aggregates: &[Aggregate],
        outputs: &[Output],
    ) -> Relation {
        let dialect = self.connection.dialect();
        let mut results = Vec::new();
        for aggregate in aggregates {
            let function = aggregate.function.as_ref();
            let of_nothing =
                Accumulator::default().finish(function.unwrap_or(&AggregateFunction::Count));
            results.push(dialect.text(&of_nothing.and_then(encode).unwrap_or_default()));
        }
        if let Some(rows) = rows {
            let default = |slot| {
                let position = rows.columns.iter().position(|&other| other == slot);
                position.map_or(UNBOUND.into(), |position| results[position].clone())
            };
            relation = relation.left_join(&rows.relation, default);
            results = rows.columns.into_iter().map(column).collect();
        }
        for (output, result) in outputs.iter().zip(&results) {
            relation = relation.extend(output.slot, result);
        }
        relation
    }
}

/// The rows, with each column in the slot of its output.
fn renamed(rows: Rows, keys: &BTreeSet<Slot>, outputs: &[Output]) -> Relation {
    let of_keys = keys.iter().map(|&key| (key, key));
    let of_outputs = rows.columns.iter().zip(outputs);
    let pairs = of_keys.chain(of_outputs.map(|(&from, output)| (from, output.slot)));
    let places = pairs.map(|(from, to)| (column(from), Place::Slot(to)));
    Relation::of(&rows.relation.sql, rows.relation.depth, places.collect())
        .with_size(rows.relation.size)
}
