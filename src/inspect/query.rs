//! The standard's second operation: the solutions of a goal, over the input and what is inferred.

use super::vocabulary::Vocabulary;
use crate::algebra::{
    ChosenGraphs, Construct, GraphPattern, GraphPatternExt, NamedNodePattern, Query, any_triple,
    graphs_read,
};
use crate::diagnostic::{Code, Diagnostic, Error, Report, Result, Setting, help};
use crate::eval::{Solver, check_named_graphs};
use crate::frontend::{ParsedBody, Translation, read_goal, sparql};
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::optimize::Goal;
use crate::text::Source;
use oxigraph::model::{Literal, NamedNode, Variable};
use oxigraph::sparql::{QueryResults, QuerySolutionIter};
use std::io::Read;

/// A goal or a SPARQL query, for [`Reasoner::query`](crate::Reasoner::query).
#[derive(Debug)]
pub struct Question {
    form: Form,
    /// What must be derived for the answer.
    goal: Goal,
    /// Those of its `FROM`s, if it has any.
    chosen_graphs: Option<ChosenGraphs>,
    /// The names of all graphs that it reads.
    graphs: Vec<NamedNodePattern>,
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
                chosen_graphs: None,
                graphs: Vec::new(),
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
            operation.refuse(&[sparql::Reach::Service], &source, |keyword| {
                Diagnostic::new(
                    Code::Usage,
                    format!("the query has `{keyword}`, but nothing is fetched from the network"),
                )
            })?;
            let sparql::Form::Query(mut query, _) = operation.form else {
                let message = "expected a query, found an update";
                return Err(operation
                    .error(&source, Code::UnexpectedText, message)
                    .advise(help!["to run it, use ", Setting::Update])
                    .into());
            };
            let pattern = sparql::pattern_of(&mut query);
            let mut goal = Goal::solutions(pattern);
            let mut graphs = Vec::from_iter(graphs_read(pattern).cloned());
            if let Some(chosen) = &operation.chosen_graphs {
                chosen.restrict(pattern);
                graphs.extend(
                    chosen
                        .default
                        .iter()
                        .chain(&chosen.named)
                        .cloned()
                        .map(Into::into),
                );
                // The inferred triples are in no named graph.
                goal = Goal::solutions(&GraphPattern::default());
            } else if matches!(*query, Query::Describe { .. }) {
                goal.needs.whole.push(any_triple(""));
            }
            Ok(Self {
                goal,
                form: Form::Sparql(query),
                chosen_graphs: operation.chosen_graphs,
                graphs,
            })
        })
    }

    /// Whether a SPARQL query may read named graphs. This can be told before the data, with its prefixes, is read.
    #[doc(hidden)]
    pub fn may_read_named_graphs(query: &[u8]) -> bool {
        let has_keyword = |source: Source| {
            sparql::tokens(&source.text)
                .iter()
                .any(|token| token.is_any(&["GRAPH", "FROM"]))
        };
        Source::read("", query).is_ok_and(has_keyword)
    }

    /// Fails if it reads named graphs whose names were not kept, and warns of those that are not there.
    #[doc(hidden)]
    pub fn check_graphs(&self, graph: &Graph) -> Result<Vec<Diagnostic>> {
        check_named_graphs(graph, self.graphs.iter())
    }

    /// The named graphs whose merge is its default graph, if it says so.
    pub(crate) fn default_graphs(&self) -> Option<&[NamedNode]> {
        Some(&self.chosen_graphs.as_ref()?.default)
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
