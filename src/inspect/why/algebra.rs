//! Proofs and failures of the rules whose body is SPARQL's algebra.

use super::search::{Search, Values, head_matches, instance, new_term_triples};
use super::{Failure, Step, replay, trail};
use crate::algebra::{
    Construct, Expression, GraphPattern, GraphPatternExt, TermExt, TermPattern, View, print, selected_variables,
};
use crate::diagnostic::Result;
use crate::graph::Epoch;
use crate::rule::Rule;
use hashbrown::HashSet;
use oxigraph::model::{Triple, Variable};

/// A rule's body, as far as it can be replayed on the triples older than an epoch.
pub struct Replayed<'r, 's, 'a> {
    search: &'r mut Search<'s, 'a>,
    rule: &'r Rule,
    number: usize,
    before: Epoch,
    pattern: GraphPattern,
    unknown: HashSet<Variable>,
    left_out: Vec<GraphPattern>,
}

/// What makes one solution hold.
#[derive(Default)]
struct Evidence {
    premises: Vec<Triple>,
    conditions: Vec<String>,
    absent: Vec<String>,
}

impl<'r, 's, 'a> Replayed<'r, 's, 'a> {
    /// `None` for a rule in SRL.
    pub fn new(search: &'r mut Search<'s, 'a>, number: usize, before: Epoch) -> Option<Self> {
        let rule = &search.program.rules[number];
        let (mut pattern, mut unknown, mut left_out) = (rule.sparql()?.pattern.clone(), HashSet::new(), Vec::new());
        replay::prune(&mut pattern, &mut unknown, &mut left_out);
        Some(Self { search, rule, number, before, pattern, unknown, left_out })
    }

    /// Fills in a step, and returns its premises. `None` if the rule does not give its triple.
    pub fn derive(&mut self, step: &mut Step) -> Result<Option<Vec<Triple>>> {
        let (pattern, none) = (self.pattern.clone(), Values::new());
        let made = new_term_triples(self.rule, &self.unknown.iter().collect());
        step.not_replayed = self.left_out.iter().map(|part| self.show(part, &none)).collect();
        // With the new terms of the head, so as to tell apart the solutions that made different ones.
        for head in [View::All.read(made), GraphPattern::default()] {
            for given in head_matches(self.rule, &step.triple) {
                if let Some(values) =
                    self.solve(View::Old.wrap(pattern.clone()).join(head.clone()), &none, &given, 1)?.pop()
                {
                    let mut evidence = Evidence::default();
                    self.witness(&pattern, &none, &values, &mut evidence)?;
                    (step.conditions, step.absent) = (evidence.conditions, evidence.absent);
                    step.application = Some(self.search.application(self.number, &values));
                    return Ok(Some(evidence.premises));
                }
            }
        }
        step.application = Some(self.search.application(self.number, &none));
        Ok((!self.left_out.is_empty()).then(Vec::new))
    }

    /// Solutions that have the `given` values, where the pattern has those variables. `outer` are passed in, as by `EXISTS`.
    fn solve(
        &mut self,
        mut pattern: GraphPattern,
        outer: &Values,
        given: &Values,
        limit: usize,
    ) -> Result<Vec<Values>> {
        let has = |values: &Values, variable: &Variable| values.contains_key(&TermPattern::from(variable.clone()));
        let mut variables = selected_variables(&pattern);
        variables.retain(|variable| !has(outer, variable));
        for variable in variables.iter().filter(|variable| has(given, variable)) {
            pattern = pattern.filter(Expression::Bound(variable.clone()));
        }
        let query = Construct { template: Vec::new(), pattern, base: self.rule.needed_base().cloned() }
            .at_time(&self.search.statistics.now);
        let passed: Vec<_> = outer.keys().flat_map(TermExt::variables).cloned().collect();
        let compiled = self.search.solver.compile(&query, &passed, variables)?;
        self.search.solve(&compiled, &given.clone().into_iter().chain(outer.clone()).collect(), self.before, limit)
    }

    fn solutions(
        &mut self,
        pattern: &GraphPattern,
        outer: &Values,
        given: &Values,
        limit: usize,
    ) -> Result<Vec<Values>> {
        self.solve(View::Old.wrap(pattern.clone()), outer, given, limit)
    }

    /// `values` has a solution of `pattern`, and those of `outer`.
    fn witness(&mut self, pattern: &GraphPattern, outer: &Values, values: &Values, found: &mut Evidence) -> Result<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                found.premises.extend(patterns.iter().filter_map(|triple| instance(triple, values)));
            }
            GraphPattern::Path { subject, path, object } => {
                if let [Some(from), Some(to)] =
                    [subject, object].map(|end| end.instantiate(&mut |name| values.get(name).cloned()))
                {
                    found.premises.extend(trail::trail(self.search.solver, [from, to], path, self.before)?);
                }
            }
            GraphPattern::Union { left, right } => {
                _ = self.witness_if_any(left, outer, values, found)?
                    || self.witness_if_any(right, outer, values, found)?;
            }
            GraphPattern::Lateral { left, right } => {
                self.witness(left, outer, values, found)?;
                self.witness(right, &merged(outer, &restricted(values, &selected_variables(left))), values, found)?;
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                let both =
                    expression.iter().cloned().fold((**left).clone().join((**right).clone()), GraphPatternExt::filter);
                if !self.witness_if_any(&both, outer, values, found)? {
                    self.witness(left, outer, values, found)?;
                    found.absent.push(self.show(pattern, values));
                }
            }
            GraphPattern::Minus { left, .. } => {
                self.witness(left, outer, values, found)?;
                found.absent.push(self.show(pattern, values));
            }
            GraphPattern::Project { inner, variables } => {
                self.witness_if_any(inner, &restricted(outer, variables), &restricted(values, variables), found)?;
            }
            GraphPattern::Group { inner, variables, .. } => {
                let mut members = Evidence::default();
                for member in self.solutions(inner, outer, &restricted(values, variables), usize::MAX)? {
                    self.witness(inner, outer, &member, &mut members)?;
                }
                found.premises.append(&mut members.premises);
                found.conditions.push(self.show(pattern, &Values::new()));
            }
            GraphPattern::Filter { inner, expr } => {
                self.witness(inner, outer, values, found)?;
                let seen = merged(outer, &restricted(values, &selected_variables(inner)));
                let text = self.show(pattern, &seen);
                match expr {
                    Expression::Exists(present) => _ = self.witness_if_any(present, &seen, &seen, found)?,
                    Expression::Not(absent) if matches!(**absent, Expression::Exists(_)) => found.absent.push(text),
                    Expression::And(left, right) => {
                        let tests = GraphPattern::default().filter((**left).clone()).filter((**right).clone());
                        self.witness(&tests, &seen, &seen, found)?;
                    }
                    _ => found.conditions.push(text),
                }
            }
            _ => {
                pattern.children().0.into_iter().try_for_each(|child| self.witness(child, outer, values, found))?;
                if let GraphPattern::Extend { variable, .. } = pattern
                    && values.contains_key(&TermPattern::from(variable.clone()))
                {
                    found.conditions.push(self.show(pattern, values));
                }
            }
        }
        Ok(())
    }

    fn witness_if_any(
        &mut self,
        pattern: &GraphPattern,
        outer: &Values,
        given: &Values,
        found: &mut Evidence,
    ) -> Result<bool> {
        let Some(values) = self.solutions(pattern, outer, given, 1)?.pop() else { return Ok(false) };
        self.witness(pattern, outer, &values, found).map(|()| true)
    }

    /// The first part of the body that has no solution with the `given` values.
    pub fn failure(&mut self, given: &Values) -> Result<Failure> {
        let (mut reached, none) = (given.clone(), Values::new());
        for (prefix, part) in prefixes(&self.pattern) {
            if let Some(values) = self.solutions(&prefix, &none, given, 1)?.pop() {
                reached = values;
                continue;
            }
            let reason = match &part {
                GraphPattern::Bgp { .. } => "no triple matches".into(),
                GraphPattern::Path { .. } => "no path matches".into(),
                GraphPattern::Filter { expr: Expression::Not(test), .. }
                    if let Expression::Exists(absent) = &**test =>
                {
                    self.obstacle(absent, &reached)?
                }
                GraphPattern::Filter { .. } => "it is false, or an error".into(),
                GraphPattern::Extend { .. } => "it gives another value, or is an error".into(),
                GraphPattern::Minus { .. } => "it removes the solution".into(),
                _ => "it has no solution with these values".into(),
            };
            let element = Some(self.show(&part, &reached));
            return Ok(Failure { application: self.search.application(self.number, &reached), element, reason });
        }
        let reason = "the body holds now, but the rule makes a new or random term for it, leaves a variable of its head unbound, or ran before it held";
        Ok(Failure {
            application: self.search.application(self.number, &reached),
            element: None,
            reason: reason.into(),
        })
    }

    fn obstacle(&mut self, absent: &GraphPattern, reached: &Values) -> Result<String> {
        let mut found = Evidence::default();
        self.witness_if_any(absent, reached, reached, &mut found)?;
        let texts: Vec<_> = found.premises.iter().map(|triple| self.search.terms.triple(triple.as_ref())).collect();
        Ok(if texts.is_empty() { "its inside holds".into() } else { format!("there is {}", texts.join(" . ")) })
    }

    /// The top operator of a pattern, with values in place of the variables of its triples.
    fn show(&self, pattern: &GraphPattern, values: &Values) -> String {
        let mut pattern = pattern.clone();
        pattern.for_each_leaf(&mut |term| {
            if let Some(value) = values.get(term) {
                *term = value.clone().into();
            }
        });
        print::last_part(&pattern, self.search.prefixes)
    }
}

fn restricted(values: &Values, variables: &[Variable]) -> Values {
    values
        .iter()
        .filter(|(name, _)| name.variables().iter().any(|own| variables.contains(own)))
        .map(|(n, v)| (n.clone(), v.clone()))
        .collect()
}

fn merged(first: &Values, second: &Values) -> Values {
    first.clone().into_iter().chain(second.clone()).collect()
}

/// Each start of a pattern as it is written, with the part that it has more than the one before.
fn prefixes(pattern: &GraphPattern) -> Vec<(GraphPattern, GraphPattern)> {
    match pattern {
        GraphPattern::Bgp { patterns } => {
            let up_to = |last: usize| {
                (View::All.read(patterns[..=last].to_vec()), View::All.read(patterns[last..=last].to_vec()))
            };
            (0..patterns.len()).map(up_to).collect()
        }
        GraphPattern::Join { left, right } => {
            let further = prefixes(right).into_iter().map(|(prefix, part)| ((**left).clone().join(prefix), part));
            prefixes(left).into_iter().chain(further).collect()
        }
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. }
        | GraphPattern::Lateral { left: inner, .. } => {
            prefixes(inner).into_iter().chain([(pattern.clone(), pattern.clone())]).collect()
        }
        _ => vec![(pattern.clone(), pattern.clone())],
    }
}
