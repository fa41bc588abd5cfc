//! A query that is lowered once, and written as SQL each time that it runs.

use super::compiler::{Compiler, Intermediates};
use super::connection::Connection;
use super::order::any_goal;
use super::relation::Relation;
use super::storage::{Storage, Window};
use crate::algebra::{Construct, GraphPatternExt, PatternExt};
use crate::diagnostic::Result;
use crate::eval::{Body, GoalKind, Request, lower_with_sources};
use crate::graph::Dictionary;
use crate::switches::Optimizations;
use crate::text::canonical;
use crate::value::Functions;
use oxigraph::model::Variable;

pub struct Query {
    construct: Construct,
    /// Those of the body's results.
    variables: Vec<Variable>,
    body: Body,
}

/// What all queries of a run work on.
pub struct Workspace<'c, 'a> {
    pub connection: &'c mut Connection<'a>,
    pub storage: Storage,
    pub intermediates: Intermediates,
    /// The constants of the queries.
    pub terms: Dictionary,
}

impl Query {
    pub fn new(construct: Construct, terms: &mut Dictionary) -> Result<Self> {
        let variables = construct.template_variables();
        Self::selecting(construct, variables, terms)
    }

    pub fn selecting(
        construct: Construct,
        variables: Vec<Variable>,
        terms: &mut Dictionary,
    ) -> Result<Self> {
        let request = Request {
            pattern: &construct.pattern,
            base: construct.base.as_ref(),
            given: &[],
            results: &variables,
            counts_solutions: construct.makes_new_terms(),
            optimizations: Optimizations::default(),
        };
        let body = lower_with_sources(&request, terms, &Functions::default())?;
        Ok(Self {
            construct,
            variables,
            body,
        })
    }

    /// The predicate of each triple of the template. `None` stands for a variable.
    pub fn predicates_written(&self) -> impl Iterator<Item = Option<String>> {
        let template = self.construct.template.iter();
        template.map(|triple| triple.predicate_iri().map(canonical::term))
    }

    /// Whether triples with a predicate, or with any, may matter to it.
    pub fn may_read(&self, predicate: Option<&str>, terms: &Dictionary) -> bool {
        any_goal(&self.body.goals, &|goal| match goal.kind {
            GoalKind::Match([_, read, _], _) => match (read.constant(), predicate) {
                (Some(read), Some(predicate)) => terms.text(read) == predicate,
                _ => true,
            },
            GoalKind::Path(..) => true,
            _ => false,
        })
    }

    /// Whether it has an expression, which may fail, or make a term.
    pub fn computes(&self) -> bool {
        self.construct.pattern.expressions().next().is_some()
    }

    /// The SQL for its results, RDF or not, as `s`, `p` and `o`. `None` if there surely are none.
    pub fn results(
        &self,
        workspace: &mut Workspace<'_, '_>,
        window: Window,
    ) -> Result<Option<String>> {
        if self.construct.template.is_empty() {
            return Ok(None);
        }
        let mut compiler = self.compiler(workspace, window);
        let solutions = compiler.goals(&self.body.goals, Relation::unit())?;
        let variables = self.variables.iter().zip(self.body.results.iter().copied());
        Ok(solutions
            .map(|solutions| compiler.instantiate(&self.construct.template, variables, solutions)))
    }

    /// The SQL for its distinct solutions. They have an empty text, and then the value of each variable.
    pub fn solutions(
        &self,
        workspace: &mut Workspace<'_, '_>,
        window: Window,
    ) -> Result<Option<String>> {
        let mut compiler = self.compiler(workspace, window);
        let solutions = compiler.goals(&self.body.goals, Relation::unit())?;
        let results = self.body.results.iter().enumerate();
        let values = results
            .map(|(position, &result)| format!(", {} AS v{position}", compiler.operand(result)));
        let values = String::from_iter(values);
        Ok(solutions.map(|solutions| {
            format!(
                "SELECT DISTINCT '' AS nothing{values} FROM ({}) AS t",
                solutions.sql
            )
        }))
    }

    fn compiler<'c, 'a>(
        &'c self,
        workspace: &'c mut Workspace<'_, 'a>,
        window: Window,
    ) -> Compiler<'c, 'a> {
        Compiler {
            connection: workspace.connection,
            storage: &workspace.storage,
            intermediates: &mut workspace.intermediates,
            terms: &workspace.terms,
            base: self.construct.base.as_ref(),
            window,
            counts_matches: self.construct.counts_matches(),
            next_slot: self.body.slots,
        }
    }
}
