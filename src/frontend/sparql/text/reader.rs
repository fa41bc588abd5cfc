//! The state of reading one query or update.

use crate::algebra::{
    AggregateExpression, ChosenGraphs, Expression, FreshVariables, GraphPattern, selected_variables,
};
use crate::diagnostic::Code;
use crate::frontend::sparql::operation::Reach;
use crate::frontend::sparql::places::{PlacedExpression, Places};
use crate::frontend::sparql::size::too_large;
use crate::frontend::syntax::{Grammar, Pair, Place, Production as P, Step, TextReader};
use crate::limits;
use crate::text::Span;
use hashbrown::{HashMap, HashSet};
use oxigraph::model::{BlankNode, Variable};
use pest::Parser;

/// What a query gets from the place where it stands.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// The variables that have values before it starts, as `$this` has.
    pub pre_bound: &'a [Variable],
}

/// Its methods are spread over this folder, by production.
pub struct Reader<'r, 'a> {
    pub text: &'r mut TextReader<'a>,
    pub surroundings: Surroundings<'r>,
    pub places: Places,
    pub fresh: FreshVariables,
    pub reaches: Vec<(Reach, Span)>,
    pub chosen_graphs: Option<ChosenGraphs>,
    /// Those of the `SELECT` that is being read, while an aggregate may stand here.
    pub aggregates: Option<Vec<(Variable, AggregateExpression)>>,
    /// The variable that stands for each blank node of the patterns.
    pub nodes: HashMap<BlankNode, Variable>,
    /// The number of the basic graph pattern in which each label stands.
    pub labels: HashMap<String, usize>,
    /// How many numbers have been given to basic graph patterns.
    pub basic_patterns: usize,
    /// The variables that the patterns and assignments so far have.
    pub met: HashSet<Variable>,
    /// The variables that the text has. `SELECT *` shows no others.
    written: HashSet<Variable>,
    /// Patterns that may still be built. A chain of them is as deep as it is long.
    budget: usize,
}

impl<'r, 'a> Reader<'r, 'a> {
    pub fn new(text: &'r mut TextReader<'a>, surroundings: Surroundings<'r>) -> Self {
        Self {
            text,
            surroundings,
            places: Places::default(),
            fresh: FreshVariables::default(),
            reaches: Vec::new(),
            chosen_graphs: None,
            aggregates: None,
            nodes: HashMap::new(),
            labels: HashMap::new(),
            basic_patterns: 0,
            met: surroundings.pre_bound.iter().cloned().collect(),
            written: HashSet::new(),
            budget: limits::QUERY_PARTS,
        }
    }

    /// Looks at all tokens of the operation, before any of it is read.
    pub fn survey(&mut self, operation: &Pair<'_>) -> Step {
        for token in operation.clone().into_inner().flatten() {
            match token.as_rule() {
                P::Var => {
                    let variable = self.text.variable(&token, Place::Body);
                    self.written.insert(variable.clone());
                    self.places
                        .variables
                        .push((variable, self.text.span(&token)));
                }
                P::Comparison => self.refuse_iri_as_comparison(&token)?,
                _ => (),
            }
        }
        self.fresh = FreshVariables::new(self.written.iter().chain(self.surroundings.pre_bound));
        Ok(())
    }

    /// The longest token wins, so `?x<?a&&?b>?y` has an IRI between two variables.
    fn refuse_iri_as_comparison(&self, comparison: &Pair<'_>) -> Step {
        let span = self.text.span(comparison);
        if Grammar::parse(P::IRIREF, &self.text.source.text[span.start..]).is_err() {
            return Ok(());
        }
        let error = self.text.error(
            Code::UnexpectedText,
            "expected an operator, found an IRI",
            span,
        );
        Err(error.advise("if this is a comparison, put a space after it"))
    }

    pub fn spend(&mut self, parts: usize, span: Span) -> Step {
        self.budget = self.budget.checked_sub(parts).ok_or_else(|| {
            self.text.locate(
                too_large(&format!("{} patterns", limits::QUERY_PARTS)),
                span,
            )
        })?;
        Ok(())
    }

    pub fn is_written(&self, variable: &Variable) -> bool {
        self.written.contains(variable)
    }

    /// The variables that `*` stands for.
    pub fn written_variables(&self, pattern: &GraphPattern) -> Vec<Variable> {
        let mut variables = selected_variables(pattern);
        variables.retain(|variable| self.is_written(variable));
        variables
    }

    /// Notes a keyword that not every caller allows.
    pub fn reach(&mut self, reach: Reach, keyword: &Pair<'_>) {
        self.reaches.push((reach, self.text.span(keyword)));
    }

    pub fn place(&mut self, expression: &Expression, assigned: Option<&Variable>, span: Span) {
        self.places.expressions.push(PlacedExpression {
            expression: expression.clone(),
            assigned: assigned.cloned(),
            span,
        });
    }

    /// Refuses to give a variable a value if it is among those `in_scope`.
    pub fn require_new(&self, variable: &Variable, in_scope: &[Variable], span: Span) -> Step {
        if !in_scope.contains(variable) {
            return Ok(());
        }
        let message = format!("{variable} is in use already, so it cannot be assigned here");
        let place = self.places.of_variable(variable, span).unwrap_or(span);
        let error = self.text.error(Code::Misplaced, message, place);
        Err(error.advise("choose a new name, or compare the two values in a `FILTER`"))
    }
}
