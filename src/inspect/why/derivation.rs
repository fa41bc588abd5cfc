//! The steps that lead to a triple, found with a worklist so that their depth is no concern.

use super::algebra::Replayed;
use super::replay::Replay;
use super::search::{Search, Values, head_matches, instance};
use super::{Source, Step};
use crate::algebra::write_expression;
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::eval::Compiled;
use crate::graph::Epoch;
use crate::optimize::Transitivity;
use crate::rule::{ElementKind, Rule};
use hashbrown::HashMap;
use oxigraph::model::Triple;

/// For each rule, its body with and without the check of its head.
type Bodies = HashMap<usize, [Compiled; 2]>;

impl Search<'_, '_> {
    pub fn derivation(&mut self, triple: &Triple) -> Result<Vec<Step>> {
        let (mut triples, mut positions) = (vec![triple.clone()], HashMap::<_, _>::from([(triple.clone(), 0)]));
        let (mut steps, mut bodies) = (Vec::new(), Bodies::new());
        while let Some(triple) = triples.get(steps.len()).cloned() {
            self.solver.check()?;
            let (mut step, premises) = self.step(triple, &mut bodies)?;
            let mut seen = hashbrown::HashSet::new();
            let position = |premise| {
                *positions.entry(premise).or_insert_with_key(|premise| {
                    triples.push(premise.clone());
                    triples.len() - 1
                })
            };
            step.premises = premises.into_iter().map(position).filter(|&position| seen.insert(position)).collect();
            steps.push(step);
        }
        Ok(steps)
    }

    /// How a triple that is in the graph got there, and from which others.
    fn step(&mut self, triple: Triple, bodies: &mut Bodies) -> Result<(Step, Vec<Triple>)> {
        let epoch = self.solver.epoch_of(&triple).unwrap_or_default();
        let run = epoch.checked_sub(self.solver.start + 1).and_then(|run| self.statistics.runs.get(run as usize));
        let mut step = Step {
            triple,
            source: Source::Input,
            application: None,
            premises: Vec::new(),
            conditions: Vec::new(),
            absent: Vec::new(),
            not_replayed: Vec::new(),
        };
        let Some(run) = run else { return Ok((step, Vec::new())) };
        let (number, epoch) = (run.rule as usize, self.solver.start + 1 + Epoch::from(run.sees));
        if self.program.is_data(number) {
            return Ok((Step { source: Source::Data, ..step }, Vec::new()));
        }

        if let Some(closure) = Transitivity::of(&self.program.rules[number])
            && let Some((premises, values)) = self.halves(&closure, number, &step.triple, epoch)?
        {
            let application = Some(self.application(number, &values));
            let conditions =
                closure.guard.tests.iter().map(|test| format!("FILTER({})", write_expression(&self.terms, test)));
            return Ok((
                Step { source: Source::Rule, application, conditions: conditions.collect(), ..step },
                premises,
            ));
        }
        if let Some(mut body) = Replayed::new(self, number, epoch) {
            let premises =
                body.derive(&mut step)?.ok_or_else(|| not_again(&self.program.rules[number], &step.triple))?;
            return Ok((Step { source: Source::Rule, ..step }, premises));
        }
        let (rule, values) = (&self.program.rules[number], self.solution(number, &step.triple, epoch, bodies)?);
        let mut premises = Vec::new();
        let Replay { replayed, left_out } = Replay::of(&rule.body);
        step.not_replayed = left_out.iter().map(|element| self.show(element, &values)).collect();
        for element in &replayed {
            match &element.kind {
                ElementKind::Pattern(pattern) => premises.extend(instance(pattern, &values)),
                ElementKind::Negation { .. } => step.absent.push(self.show(element, &values)),
                _ => step.conditions.push(self.show(element, &values)),
            }
            if matches!(element.kind, ElementKind::Group { .. }) {
                premises.extend(self.inner_triples(rule, element, &values, epoch, usize::MAX)?);
            }
        }
        Ok((Step { source: Source::Rule, application: Some(self.application(number, &values)), ..step }, premises))
    }

    fn solution(&mut self, number: usize, triple: &Triple, epoch: Epoch, bodies: &mut Bodies) -> Result<Values> {
        let rule = &self.program.rules[number];
        if !bodies.contains_key(&number) {
            bodies.insert(
                number,
                [self.compile(rule, &rule.body, &[], true)?, self.compile(rule, &rule.body, &[], false)?],
            );
        }
        // The check of the head fails if one of its triples was left out for not being RDF.
        for body in &bodies[&number] {
            for given in head_matches(rule, triple) {
                if let Some(values) = self.solve(body, &given, epoch, 1)?.pop() {
                    return Ok(values);
                }
            }
        }
        Err(not_again(rule, triple))
    }
}

fn not_again(rule: &Rule, triple: &Triple) -> Error {
    let error = Diagnostic::new(Code::Usage, format!("this rule derived {triple}, but does not do so again"));
    error.at(rule.heading()).advise("a custom function must give the same result each time").into()
}
