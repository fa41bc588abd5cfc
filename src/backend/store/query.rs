//! One query, lowered once and put to Oxigraph each time that it runs.

use super::chain::{Builder, Chain, variable};
use super::dataset::Dataset;
use super::delta::Delta;
use super::functions::Registry;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern, not_exists,
};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::dialect::Layout;
use crate::eval::{Body, GoalKind, Request, Slot, Table, lower};
use crate::graph::Dictionary;
use crate::limits::interrupted;
use crate::switches::Optimizations;
use crate::value::Functions;
use oxigraph::model::{Term, Variable};
use oxigraph::sparql::{QueryEvaluationError, QueryResults};
use oxigraph::store::Transaction;

/// Rows of `VALUES` from which a call to the delta for each costs more than the whole query does.
const LARGE_TABLE: usize = 200;

pub struct Query {
    pub template: Vec<TriplePattern>,
    /// The variables that the query's solutions bind.
    pub variables: Vec<Variable>,
    body: Body,
    terms: Dictionary,
    has_paths: bool,
    counts_matches: bool,
}

impl Query {
    pub fn new(query: &Construct, variables: Vec<Variable>, functions: &Functions) -> Result<Self> {
        let pattern = &query.pattern;
        let base = query.base.as_ref();
        let counts_solutions = query.makes_new_terms();
        let mut terms = Dictionary::default();
        let (body, _) = lower(
            &Request {
                pattern,
                base,
                given: &[],
                results: &variables,
                counts_solutions,
                optimizations: Optimizations::default(),
            },
            &mut terms,
            functions,
        )?;
        let has_paths = pattern
            .parts_in_default_graph()
            .any(|part| matches!(part, GraphPattern::Path { .. }));
        Ok(Self {
            template: query.template.clone(),
            variables,
            body,
            terms,
            has_paths,
            counts_matches: query.counts_matches(),
        })
    }

    pub fn has_large_table(&self) -> bool {
        let is_large =
            |table: &Table| matches!(table, Table::Values(rows) if rows.len() >= LARGE_TABLE);
        self.body
            .goals
            .iter()
            .any(|goal| matches!(&goal.kind, GoalKind::Table(table, _) if is_large(table)))
    }

    /// Calls `work` with the values of the variables in each solution, until it returns false.
    pub fn for_each_solution(
        &self,
        layout: &Layout,
        transaction: &Transaction<'_>,
        delta: &Delta,
        functions: Registry,
        work: impl FnMut(&[Option<Term>]) -> Result<bool>,
    ) -> Result<()> {
        let dataset = Dataset {
            layout,
            transaction,
            delta,
            is_merged: self.has_paths,
            exactly_once: self.counts_matches,
        };
        let mut builder = Builder {
            dataset,
            terms: &self.terms,
            functions,
            slots: self.body.slots,
        };
        if self
            .body
            .goals
            .iter()
            .any(|goal| builder.has_no_match(goal))
        {
            return Ok(());
        }
        let mut chain = builder.chain(&self.body.goals, Chain::default())?;
        // Most solutions of a recursive rule give a known triple, and need never be decoded.
        if let Some(triple) = self.only_triple(&builder) {
            chain.filter(not_exists(dataset.anywhere(&triple)));
        }
        let mut columns = Vec::new();
        for &result in &self.body.results {
            let unused_slot = result.slot().filter(|slot| !columns.contains(slot));
            columns.push(unused_slot.unwrap_or_else(|| {
                let column = builder.new_slot();
                chain.assign(column, builder.expression(result));
                column
            }));
        }

        builder.for_each_solution(chain.pattern, &columns, work)
    }

    /// The template as a pattern on slots, if it is one triple of terms that every solution has.
    fn only_triple(&self, builder: &Builder<'_>) -> Option<TriplePattern> {
        let [triple] = self.template.as_slice() else {
            return None;
        };
        let is_certain = |result| self.body.goals.iter().any(|goal| goal.always_binds(result));
        if self.body.counts_solutions
            || !self.body.results.iter().copied().all(is_certain)
            || !triple.is_possible()
            || triple.any_term(&mut |term| matches!(term, TermPattern::Triple(_)))
        {
            return None;
        }
        let mut triple = triple.clone();
        triple.for_each_leaf(&mut |term| {
            if let Some(position) = self
                .variables
                .iter()
                .position(|variable| *term == variable.clone().into())
            {
                *term = builder.term(self.body.results[position]);
            }
        });
        Some(triple)
    }
}

impl Builder<'_> {
    /// Calls `work` with the values of some slots in each solution, until it returns false.
    pub fn for_each_solution(
        &self,
        pattern: GraphPattern,
        columns: &[Slot],
        mut work: impl FnMut(&[Option<Term>]) -> Result<bool>,
    ) -> Result<()> {
        let pattern = pattern.select(columns.iter().copied().map(variable).collect());
        let query = crate::algebra::Query::Select {
            dataset: None,
            pattern,
            base_iri: None,
        };
        let mut prepared = self.functions.evaluator.clone().for_query(query);
        if self.dataset.is_merged {
            prepared
                .dataset_mut()
                .set_default_graph(self.dataset.all_graphs());
        }
        let results = prepared
            .on_transaction(self.dataset.transaction)
            .execute()
            .map_err(failed)?;
        let QueryResults::Solutions(solutions) = results else {
            return Err(Error::internal("a `SELECT` gave no solutions"));
        };
        for solution in solutions {
            if !work(solution.map_err(failed)?.values())? {
                break;
            }
        }
        Ok(())
    }
}

fn failed(cause: QueryEvaluationError) -> Error {
    match cause {
        QueryEvaluationError::Cancelled => interrupted(),
        cause => Error::from(Diagnostic::new(
            Code::Store,
            format!("a query failed: {cause}"),
        ))
        .caused_by(cause),
    }
}
