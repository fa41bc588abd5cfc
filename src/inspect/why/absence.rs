//! Where each rule that could give a triple fails to.

use super::Failure;
use super::algebra::Replayed;
use super::replay::Replay;
use super::search::{Search, Values, head_matches};
use crate::algebra::TermPattern;
use crate::diagnostic::Result;
use crate::graph::Epoch;
use crate::rule::{Element, ElementKind, Rule};
use oxigraph::model::Triple;

const ONLY_IN_A_LATER_STAGE: &str = "it holds only after a later stage, which this rule does not read";

impl Search<'_, '_> {
    pub fn absence(&mut self, triple: &Triple) -> Result<Vec<Failure>> {
        let mut failures = Vec::new();
        for (number, rule) in self.program.rules.iter().enumerate() {
            if self.program.is_data(number) {
                continue;
            }
            self.solver.check()?;
            for given in head_matches(rule, triple) {
                let stage_end = self.end_of_stage(rule.turn.stage);
                let mut failure = self.failure(number, &given, stage_end)?;
                // Without this, the user is told that a triple is missing which the result plainly has.
                if stage_end < Epoch::MAX
                    && failure.element.is_some()
                    && self.failure(number, &given, Epoch::MAX)?.element.is_none()
                {
                    failure.reason = ONLY_IN_A_LATER_STAGE.into();
                }
                failures.push(failure);
            }
        }
        Ok(failures)
    }

    /// The first epoch whose triples the rules of a stage could not see.
    fn end_of_stage(&self, stage: u32) -> Epoch {
        let runs = &self.statistics.runs;
        let runs_so_far = runs.partition_point(|run| self.program.rules[run.rule as usize].turn.stage <= stage);
        if runs_so_far == runs.len() { Epoch::MAX } else { self.solver.start + 1 + runs_so_far as Epoch }
    }

    fn first_solution(
        &mut self,
        rule: &Rule,
        elements: usize,
        given: &Values,
        before: Epoch,
    ) -> Result<Option<Values>> {
        let compiled = self.compile(rule, &rule.body[..elements], &[], false)?;
        Ok(self.solve(&compiled, given, before, 1)?.pop())
    }

    /// Where a rule fails among the triples that are older than an epoch.
    fn failure(&mut self, number: usize, given: &Values, before: Epoch) -> Result<Failure> {
        if let Some(mut body) = Replayed::new(self, number, before) {
            return body.failure(given);
        }
        let rule = &self.program.rules[number];
        let mut reached = given.clone();
        for (position, element) in rule.body.iter().enumerate() {
            match self.first_solution(rule, position + 1, given, before)? {
                Some(values) => reached = values,
                None => {
                    let reason = self.reason(rule, position, &reached, before)?;
                    return Ok(Failure {
                        application: self.application(number, &reached),
                        element: Some(self.show(element, &reached)),
                        reason,
                    });
                }
            }
        }
        let left_out: Vec<_> = Replay::of(&rule.body).left_out.iter().map(|part| self.show(part, &reached)).collect();
        let reason = if left_out.is_empty() {
            "the body holds, but the rule makes a new term for it, or was applied only once, before it held".into()
        } else {
            format!(
                "the body holds but for what has a random or new value, and is not replayed: {}",
                left_out.join(" . ")
            )
        };
        Ok(Failure { application: self.application(number, &reached), element: None, reason })
    }

    /// Why an element fails for one solution of those before it.
    fn reason(&mut self, rule: &Rule, position: usize, reached: &Values, before: Epoch) -> Result<String> {
        let element = &rule.body[position];
        Ok(match &element.kind {
            ElementKind::Pattern(_) if rule.ground => "no triple of the input matches".into(),
            ElementKind::Pattern(_) | ElementKind::Sparql(_) => "no triple matches".into(),
            ElementKind::Filter(_) => "it is false, or an error".into(),
            ElementKind::Negation { .. } => {
                let triples = self.inner_triples(rule, element, reached, before, 1)?;
                let texts: Vec<_> = triples.iter().map(|triple| self.terms.triple(triple.as_ref())).collect();
                if texts.is_empty() { "its inside holds".into() } else { format!("there is {}", texts.join(" . ")) }
            }
            ElementKind::Assignment { .. } | ElementKind::Group { .. } => {
                let earlier: Vec<_> = rule.body[..position].iter().flat_map(Element::binds).collect();
                let keys = if let ElementKind::Group { keys, .. } = &element.kind { &keys[..] } else { &[] };
                let results = element.binds().into_iter().filter(|v| !earlier.contains(v) && !keys.contains(v));
                let results: Vec<_> = results.cloned().map(TermPattern::from).collect();
                let mut freer = reached.clone();
                freer.retain(|name, _| !results.contains(name));
                match self.first_solution(rule, position + 1, &freer, before)? {
                    Some(values) => {
                        let actual = results
                            .iter()
                            .filter_map(|name| Some(format!("{name} = {}", self.terms.term(values.get(name)?))));
                        format!("it gives {}", actual.collect::<Vec<_>>().join(", "))
                    }
                    None if element.inner().is_empty() => "the expression is an error".into(),
                    None => "there is no such group, or an aggregate is an error".into(),
                }
            }
        })
    }
}
