//! The standard's second operation: the solutions of a goal, over the input and what is inferred.

use super::vocabulary::Vocabulary;
use crate::algebra::{Construct, GraphPatternExt, Query, any_triple};
use crate::diagnostic::{Code, Diagnostic, Error, Report, Result, Setting, help};
use crate::eval::Solver;
use crate::frontend::{ParsedBody, Translation, read_goal, sparql};
use crate::limits::with_stack;
use crate::optimize::Goal;
use crate::text::Source;
use oxigraph::model::{Literal, Variable};
use oxigraph::sparql::{QueryResults, QuerySolutionIter};
use std::io::Read;

/// A goal or a SPARQL query, for [`Reasoner::query`](crate::Reasoner::query).
#[derive(Debug)]
pub struct Question {
    form: Form,
    /// What must be derived for the answer.
    goal: Goal,
}

#[derive(Debug)]
enum Form {
    /// A body, and the variables that the user can see.
    Goal(Box<Construct>, Vec<Variable>),
    Sparql(Box<Query>),
}

impl Question {
    /// Parses a rule body, with or without its braces.
    pub fn goal(vocabulary: &Vocabulary, text: &str) -> Result<Self> {
        with_stack(|| {
            let goal = read_goal(text, &vocabulary.names)?;
            let variables = goal.body.variables().cloned().collect();
            let translation = Translation {
                functions: &vocabulary.program.context.functions,
                strict: true,
                relaxed: false,
            };
            let mut report = Report::default();
            let rule = translation.rule(goal.map_body(ParsedBody::Srl), &mut report);
            report.finish()?;
            let query = rule
                .ok_or_else(|| Error::internal("a well-formed goal has no query"))?
                .query();
            Ok(Self {
                goal: Goal::solutions(&query.pattern),
                form: Form::Goal(Box::new(query), variables),
            })
        })
    }

    /// Parses a SPARQL query, which messages call `name`. The vocabulary's prefixes are declared in it.
    pub fn sparql(vocabulary: &Vocabulary, name: &str, reader: impl Read) -> Result<Self> {
        let source = Source::read(name, reader)?;
        with_stack(|| {
            let names = vocabulary.names.clone();
            let (operation, _) =
                sparql::parse_one(&source, names, sparql::Surroundings::default())?;
            operation.require_default_graph(&source, |keyword| {
                let message =
                    format!("the query has `{keyword}`, but there is only the default graph");
                Diagnostic::new(Code::Usage, message).advise(help![
                    "choose the graphs of the data with ",
                    Setting::DataGraph
                ])
            })?;
            let sparql::Form::Query(mut query, _) = operation.form else {
                let message = "expected a query, found an update";
                return Err(operation
                    .error(&source, Code::UnexpectedText, message)
                    .into());
            };
            let mut goal = Goal::solutions(sparql::pattern_of(&mut query));
            if matches!(*query, Query::Describe { .. }) {
                goal.needs.whole.push(any_triple(""));
            }
            Ok(Self {
                goal,
                form: Form::Sparql(query),
            })
        })
    }

    pub(crate) fn goals(&self) -> Vec<Goal> {
        vec![self.goal.clone()]
    }

    /// The answer on a graph in which all that it needs has been derived.
    pub(crate) fn answer(
        &self,
        solver: &mut Solver<'_>,
        now: &Literal,
    ) -> Result<QueryResults<'static>> {
        match &self.form {
            Form::Sparql(query) => {
                let mut query = (**query).clone();
                sparql::pattern_of(&mut query).fix_time(now);
                solver.answer(query)
            }
            Form::Goal(query, variables) => {
                let compiled =
                    solver.compile(&(**query).clone().at_time(now), &[], variables.clone())?;
                if variables.is_empty() {
                    return Ok(QueryResults::Boolean(
                        !solver.solve(&compiled, &|_| None, 0, 1)?.is_empty(),
                    ));
                }
                let rows = solver.solve(&compiled, &|_| None, 0, usize::MAX)?;
                Ok(QuerySolutionIter::from_tuples(
                    variables.as_slice().into(),
                    rows.into_iter().map(Ok),
                )
                .into())
            }
        }
    }
}
