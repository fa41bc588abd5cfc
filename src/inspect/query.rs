//! The standard's second operation: the solutions of a goal, over the input and what is inferred.

use super::vocabulary::Vocabulary;
use crate::algebra::{GraphPatternExt, Query, any_triple};
use crate::api::{Inference, Reasoner};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::engine::Statistics;
use crate::frontend::{read_goal, sparql, translate};
use crate::graph::Graph;
use crate::limits::with_stack;
use crate::optimize::Goal;
use crate::rule::{Element, Rule, Sparql};
use crate::text::Source;
use oxigraph::model::Variable;
use oxigraph::sparql::{QueryResults, QuerySolutionIter};
use std::io::Read;
use std::time::Instant;

/// A goal or a SPARQL query, for [`Reasoner::query`].
#[derive(Debug)]
pub struct Question {
    form: Form,
    /// Every triple that can affect the answer is in a solution of one of these.
    goals: Vec<Goal>,
}

#[derive(Debug)]
enum Form {
    /// A body, and the variables that the user can see.
    Goal(Rule, Vec<Variable>),
    Sparql(Box<Query>),
}

impl Question {
    /// Parses a rule body, with or without its braces.
    pub fn goal(vocabulary: &Vocabulary, text: &str) -> Result<Self> {
        with_stack(|| {
            let mut goal = read_goal(text, &vocabulary.names)?;
            let variables = goal.variables().cloned().collect();
            vocabulary.program.0.check_goal(&mut goal)?;
            translate(&goal)?;
            let patterns = goal.body.iter().filter_map(Element::pattern).cloned().collect();
            let nested = goal.body.iter().flat_map(Element::inner).filter_map(Element::pattern).cloned().map(Goal::of);
            let goals = nested.chain([Goal { patterns, is_in_order: false }]).collect();
            Ok(Self { form: Form::Goal(goal, variables), goals })
        })
    }

    /// Parses a SPARQL query, which messages call `name`. The vocabulary's prefixes are declared in it.
    pub fn sparql(vocabulary: &Vocabulary, name: &str, reader: impl Read) -> Result<Self> {
        let (source, mut names) = (Source::read(name, reader)?, vocabulary.names.clone());
        let tokens = sparql::tokens(&source.text);
        let tokens = sparql::prologue(&source, &tokens, &mut names, |_, _| ())?;
        let operation = sparql::Operation { source: &source, tokens, names: &names };
        operation.require_default_graph(|keyword| {
            Diagnostic::new(Code::Usage, format!("the query has `{keyword}`, but there is only the default graph"))
                .advise("choose the graphs of the data with `DataParser::with_graph`")
        })?;
        with_stack(|| {
            let mut query = operation.query()?;
            let mut pattern = sparql::pattern_of(&mut query).clone();
            sparql::name_variables(&mut pattern, tokens);
            let described = matches!(query, Query::Describe { .. }).then(|| any_triple(""));
            let patterns = Sparql::new(pattern).reads.into_iter().map(|(triple, _)| triple).chain(described);
            Ok(Self { goals: patterns.map(Goal::of).collect(), form: Form::Sparql(Box::new(query)) })
        })
    }
}

impl Reasoner {
    /// Answers a question, deriving only what it can depend on.
    ///
    /// A goal gives each distinct solution once or, if it has no variables, a boolean.
    ///
    /// ```
    /// use sparule::oxigraph::sparql::QueryResults;
    /// use sparule::{Graph, Question, Reasoner, RuleParser};
    ///
    /// let rules = "PREFIX : <http://example.org/> DATA { :a :in :b . :b :in :c } TRANSITIVE(:in)";
    /// let program = RuleParser::new().parse_str(rules)?.check()?;
    /// let graph = Graph::new();
    /// let question = Question::goal(&program.vocabulary(&graph), ":a :in ?place")?;
    /// let answer = Reasoner::new(&program).query(graph, &question)?;
    /// let QueryResults::Solutions(solutions) = answer else { unreachable!() };
    /// assert_eq!(solutions.count(), 2);
    /// # Ok::<_, sparule::Error>(())
    /// ```
    pub fn query(&self, graph: Graph, question: &Question) -> Result<QueryResults<'static>> {
        let (results, _) = self.query_with_warnings(graph, question)?;
        Ok(results)
    }

    /// Like [`query`](Self::query), and also returns what the run behind the answer found doubtful.
    pub fn query_with_warnings(
        &self,
        graph: Graph,
        question: &Question,
    ) -> Result<(QueryResults<'static>, Vec<Diagnostic>)> {
        let mut reasoner = self.clone().wanting(question.goals.clone());
        reasoner.bounds.start.get_or_insert_with(Instant::now);
        let mut inference = reasoner.infer(graph)?;
        let results = inference.query(question)?;
        Ok((results, inference.statistics.warnings))
    }
}

impl Inference {
    /// Like [`Reasoner::query`], on the input and all that was inferred.
    pub fn query(&mut self, question: &Question) -> Result<QueryResults<'static>> {
        self.with_visible_solver(|solver, Statistics { now, .. }| match &question.form {
            Form::Sparql(query) => {
                let mut query = (**query).clone();
                sparql::pattern_of(&mut query).fix_time(now);
                solver.answer(query)
            }
            Form::Goal(goal, variables) => {
                let compiled = solver.compile(&translate(goal)?.at_time(now), &[], variables.clone())?;
                let rows = solver.solve(&compiled, &|_| None, 0, if variables.is_empty() { 1 } else { usize::MAX })?;
                Ok(if variables.is_empty() {
                    QueryResults::Boolean(!rows.is_empty())
                } else {
                    QuerySolutionIter::from_tuples(variables.as_slice().into(), rows.into_iter().map(Ok)).into()
                })
            }
        })
    }
}
