//! Solves parts of rules on the graph as it was at some moment of the run.

use super::proof::Application;
use super::values::{Values, value_of};
use crate::algebra::{
    Construct, Expression, GraphPattern, GraphPatternExt, TermExt, View, print, selected_variables,
};
use crate::analysis::Checked;
use crate::diagnostic::Result;
use crate::engine::Statistics;
use crate::eval::{Compiled, Solver};
use crate::graph::Epoch;
use crate::rule::Rule;
use crate::text::{Prefixes, TermWriter};
use hashbrown::HashSet;
use oxigraph::model::Variable;

/// The finished run that a proof is about.
pub struct Search<'s, 'a> {
    pub solver: &'s mut Solver<'a>,
    pub statistics: &'s Statistics,
    pub program: &'s Checked,
    pub prefixes: &'s Prefixes,
    pub terms: TermWriter<'s>,
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(
        solver: &'s mut Solver<'a>,
        statistics: &'s Statistics,
        prefixes: &'s Prefixes,
    ) -> Self {
        Self {
            solver,
            statistics,
            program: &statistics.program,
            prefixes,
            terms: TermWriter::new(prefixes),
        }
    }

    /// Compiles a part of a rule, for solutions that have a value for each of its variables that `given` has.
    /// The variables of `outer` are passed in, as by `EXISTS`.
    pub fn compile(
        &mut self,
        rule: &Rule,
        mut pattern: GraphPattern,
        outer: &Values,
        given: &Values,
    ) -> Result<Compiled> {
        let mut variables = selected_variables(&pattern);
        variables.retain(|variable| value_of(outer, variable).is_none());
        let certain: HashSet<_> = pattern.certain_variables().into_iter().cloned().collect();
        for variable in variables
            .iter()
            .filter(|&variable| value_of(given, variable).is_some() && !certain.contains(variable))
        {
            pattern = pattern.filter(Expression::Bound(variable.clone()));
        }
        let query = Construct {
            template: Vec::new(),
            pattern,
            base: rule.needed_base().cloned(),
        };
        let passed: Vec<_> = outer.keys().flat_map(TermExt::variables).cloned().collect();
        self.solver
            .compile(&query.at_time(&self.statistics.now), &passed, variables)
    }

    /// Up to `limit` extensions of `given`. The view `Old` has the triples that are older than the epoch `before`.
    pub fn solve(
        &mut self,
        compiled: &Compiled,
        given: &Values,
        before: Epoch,
        limit: usize,
    ) -> Result<Vec<Values>> {
        let rows = self.solver.solve(
            compiled,
            &|variable| value_of(given, variable).cloned(),
            before,
            limit,
        )?;
        let mut solutions = Vec::new();
        for row in rows {
            let mut values = given.clone();
            let found = compiled.variables.iter().zip(row);
            values.extend(
                found.filter_map(|(variable, term)| Some((variable.clone().into(), term?))),
            );
            solutions.push(values);
        }
        Ok(solutions)
    }

    /// A rule, with those of the values that its author can see.
    pub fn application(&self, number: usize, values: &Values) -> Application {
        let rule = &self.program.rules[number];
        let mut bindings = Vec::new();
        let mut seen = HashSet::new();
        for variable in rule.body.clauses().iter().flat_map(variables_in_order) {
            if let Some(value) =
                value_of(values, &variable).filter(|_| seen.insert(variable.clone()))
            {
                bindings.push((variable.into_string(), value.clone()));
            }
        }
        Application {
            rule: rule.place(),
            name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
            bindings,
            title: rule.title(),
            number,
        }
    }

    /// The top operator of a pattern as SPARQL, with values in place of the variables of its triples.
    pub fn show(&self, pattern: &GraphPattern, values: &Values) -> String {
        let mut pattern = match View::reading(pattern) {
            Some((_, triples)) => View::All.read(triples.to_vec()),
            None => pattern.clone(),
        };
        pattern.for_each_leaf(&mut |term| term.substitute(values));
        print::last_part(&pattern, self.prefixes)
    }
}

/// The variables that are in scope, in the order in which they get their values. There may be repeats.
fn variables_in_order(pattern: &GraphPattern) -> Vec<Variable> {
    match pattern {
        GraphPattern::Extend {
            inner, variable, ..
        } => [variables_in_order(inner), vec![variable.clone()]].concat(),
        GraphPattern::Filter { inner, .. } => variables_in_order(inner),
        GraphPattern::Join { left, right } => {
            [variables_in_order(left), variables_in_order(right)].concat()
        }
        _ => selected_variables(pattern),
    }
}
