//! `VALUES`, which stores get right only as a table of several full rows, outside any `EXISTS`.

use super::branch::{Branch, Step};
use crate::algebra::{Expression, GraphPattern, GroundTerm, Variables, all, any, same_term};
use oxigraph::model::Variable;
use std::collections::BTreeMap;

/// Rows that have a term in each column.
struct Table {
    columns: Vec<Variable>,
    rows: Vec<Vec<GroundTerm>>,
}

/// Rows that leave different columns `UNDEF` go to different branches. Inside an `EXISTS`, there are `outer` variables.
pub fn branches(
    variables: &[Variable],
    rows: &[Vec<Option<GroundTerm>>],
    outer: Option<&Variables>,
) -> Vec<Branch> {
    let mut tables = BTreeMap::<Vec<_>, Vec<Vec<_>>>::new();
    for row in rows {
        let cells = variables
            .iter()
            .zip(row)
            .filter_map(|(variable, cell)| Some((variable.clone(), cell.clone()?)));
        let (columns, terms) = cells.unzip();
        tables.entry(columns).or_default().push(terms);
    }
    let mut branches = Vec::new();
    for (columns, rows) in tables {
        let bound = Variables::from_iter(columns.clone());
        let mut table = Table { columns, rows };
        let copies = table.take_copied_columns();
        for mut steps in table.into_steps(outer) {
            steps.extend(copies.iter().cloned());
            branches.push(Branch {
                steps,
                bound: bound.clone(),
                loose: Variables::new(),
            });
        }
    }
    branches
}

impl Table {
    /// Takes out each column that repeats an earlier one, and returns the assignments that make up for them.
    fn take_copied_columns(&mut self) -> Vec<Step> {
        let mut copies = Vec::new();
        for column in (1..self.columns.len()).rev() {
            let is_original =
                |&earlier: &usize| self.rows.iter().all(|row| row[earlier] == row[column]);
            if let Some(original) = (0..column).find(is_original) {
                copies.push(Step::Assign(
                    self.columns.remove(column),
                    self.columns[original].clone().into(),
                ));
                for row in &mut self.rows {
                    row.remove(column);
                }
            }
        }
        copies
    }

    /// The steps of each of its branches.
    fn into_steps(self, outer: Option<&Variables>) -> Vec<Vec<Step>> {
        // RDF4J applies a table of one row to the whole query.
        let is_trusted = outer.is_none() && self.rows.len() > 1 && !self.columns.is_empty();
        let constants: Option<Vec<Vec<_>>> = self
            .rows
            .iter()
            .map(|row| row.iter().map(constant).collect())
            .collect();
        let Some(rows) = constants.filter(|_| !is_trusted) else {
            let bindings = self
                .rows
                .into_iter()
                .map(|row| row.into_iter().map(Some).collect())
                .collect();
            return vec![vec![Step::Match(GraphPattern::Values {
                variables: self.columns,
                bindings,
            })]];
        };
        let cells = rows
            .into_iter()
            .map(|row| self.columns.iter().cloned().zip(row));
        if outer.is_some_and(|outer| self.columns.iter().all(|column| outer.contains(column))) {
            let is_a_row =
                any(cells.map(|row| all(row.map(|(column, value)| same_term(column, value)))));
            return vec![vec![Step::Test(is_a_row)]];
        }
        cells
            .map(|row| {
                row.map(|(column, value)| Step::Assign(column, value))
                    .collect()
            })
            .collect()
    }
}

fn constant(term: &GroundTerm) -> Option<Expression> {
    match term {
        GroundTerm::NamedNode(iri) => Some(iri.clone().into()),
        GroundTerm::Literal(literal) => Some(literal.clone().into()),
        GroundTerm::Triple(_) => None,
    }
}
