//! The steps that lead to a triple, found with a worklist so that their depth is no concern.

use super::evidence::{Evidence, Examiner, negated};
use super::proof::{Source, Step};
use super::replay::{Part, Replay};
use super::search::Search;
use super::values::{Values, head_matches, new_term_triples, restricted};
use crate::algebra::{GraphPatternExt, TermExt, View, selected_variables};
use crate::diagnostic::{Code, Diagnostic, Error, Result};
use crate::eval::Compiled;
use crate::graph::Epoch;
use crate::optimize::Transitivity;
use crate::rule::Rule;
use hashbrown::HashSet;
use oxigraph::model::{Triple, Variable};
use std::collections::BTreeSet;
use std::collections::hash_map::{Entry, HashMap};

/// A step for each of some distinct triples of the graph, in their order, and then for all that they rest on.
pub fn derivation(search: &mut Search<'_, '_>, mut triples: Vec<Triple>) -> Result<Vec<Step>> {
    let mut prover = Prover {
        search,
        bodies: HashMap::new(),
    };
    let mut positions: HashMap<_, _> = triples.iter().cloned().zip(0..).collect();
    let mut steps = Vec::new();
    while let Some(triple) = triples.get(steps.len()).cloned() {
        prover.search.solver.check()?;
        let (mut step, premises) = prover.step(triple)?;
        let mut listed = HashSet::new();
        for premise in premises {
            let position = *positions.entry(premise).or_insert_with_key(|premise| {
                triples.push(premise.clone());
                triples.len() - 1
            });
            if listed.insert(position) {
                step.premises.push(position);
            }
        }
        steps.push(step);
    }
    Ok(steps)
}

struct Prover<'p, 's, 'a> {
    search: &'p mut Search<'s, 'a>,
    /// A long proof uses the same few rules again and again, so each is compiled once.
    bodies: HashMap<BodyKey, Compiled>,
}

#[derive(Eq, Hash, PartialEq)]
struct BodyKey {
    rule: usize,
    checks_head: bool,
    /// The variables whose values the head gives.
    given: BTreeSet<Variable>,
}

impl Prover<'_, '_, '_> {
    /// How a triple that is in the graph got there, and from which others.
    fn step(&mut self, triple: Triple) -> Result<(Step, Vec<Triple>)> {
        let Search {
            program,
            statistics,
            ..
        } = *self.search;
        let epoch = self.search.solver.epoch_of(&triple).unwrap_or_default();
        let job = self
            .search
            .solver
            .job_of(epoch)
            .and_then(|job| statistics.runs.get(job));
        let mut step = Step {
            triple,
            source: Source::Input,
            application: None,
            premises: Vec::new(),
            conditions: Vec::new(),
            absent: Vec::new(),
            not_replayed: Vec::new(),
        };
        let Some(job) = job else {
            return Ok((step, Vec::new()));
        };
        let number = job.rule as usize;
        if program.is_data(number) {
            step.source = Source::Data;
            return Ok((step, Vec::new()));
        }

        step.source = Source::Rule;
        let before = self.search.solver.epoch_after(job.sees as usize);
        let replay = Replay::new(&program.rules[number]);
        let solution = match self.halves(number, &step.triple, before)? {
            Some(values) => Some(values),
            None => self.solution(number, &replay, &step.triple, before)?,
        };
        let mut evidence = Evidence::default();
        match &solution {
            Some(values) => self.collect_evidence(&replay, values, before, &mut evidence)?,
            None if replay.left_out.is_empty() => return Err(not_again(replay.rule, &step.triple)),
            // What is left out may have been all that led to the triple.
            None => {}
        }
        let values = solution.unwrap_or_default();
        step.application = Some(self.search.application(number, &values));
        step.not_replayed = replay.left_out_texts(self.search, &values);
        step.conditions = evidence.conditions;
        step.absent = evidence.absent;
        Ok((step, evidence.premises))
    }

    /// A solution of the body that gives the triple, among the triples older than an epoch.
    fn solution(
        &mut self,
        number: usize,
        replay: &Replay<'_>,
        triple: &Triple,
        before: Epoch,
    ) -> Result<Option<Values>> {
        // Asking for the head's triples with new terms too tells apart the solutions that made different ones.
        // That fails if one of those was left out for not being RDF, so the body alone is tried next.
        for checks_head in [true, false] {
            for given in head_matches(replay.rule, triple) {
                let key = BodyKey {
                    rule: number,
                    checks_head,
                    given: given.keys().flat_map(TermExt::variables).cloned().collect(),
                };
                let body = match self.bodies.entry(key) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let head = if checks_head {
                            new_term_triples(replay.rule, &replay.unknown)
                        } else {
                            Vec::new()
                        };
                        let pattern = View::Old.wrap(replay.pattern()).join(View::All.read(head));
                        new.insert(self.search.compile(
                            replay.rule,
                            pattern,
                            &Values::new(),
                            &given,
                        )?)
                    }
                };
                if let Some(values) = self.search.solve(body, &given, before, 1)?.pop() {
                    return Ok(Some(values));
                }
            }
        }
        Ok(None)
    }

    /// One job makes a whole closure, so a transitive rule's premises may be as new as its conclusion. This
    /// solution cuts a shortest path of older triples in two. Each half has a shorter one, so the proof ends.
    ///
    /// `None` for any other rule, and if two older triples are enough.
    fn halves(&mut self, number: usize, triple: &Triple, before: Epoch) -> Result<Option<Values>> {
        let rule = &self.search.program.rules[number];
        let Some(Transitivity {
            middle: Some(middle),
            guard,
            ..
        }) = Transitivity::of_rule(rule)
        else {
            return Ok(None);
        };
        let Some(halfway) = self.search.solver.halfway(triple, before)? else {
            return Ok(None);
        };
        let given = head_matches(rule, triple).pop().unwrap_or_default();
        let mut examiner = Examiner {
            search: self.search,
            rule,
            before,
        };
        let mut solution = examiner
            .solutions(&guard.to_pattern(), &Values::new(), &given, 1)?
            .pop();
        if let Some(values) = &mut solution {
            values.insert(middle.into(), halfway);
        }
        Ok(solution)
    }

    fn collect_evidence(
        &mut self,
        replay: &Replay<'_>,
        values: &Values,
        before: Epoch,
        evidence: &mut Evidence,
    ) -> Result<()> {
        let mut examiner = Examiner {
            search: self.search,
            rule: replay.rule,
            before,
        };
        // Each clause reads the values of those before it.
        let mut outer = Values::new();
        for part @ Part { pattern, .. } in &replay.clauses {
            match replay.describe(part, &examiner.search.terms, values) {
                None => examiner.witness(pattern, &outer, values, evidence)?,
                Some(text) if negated(pattern).is_some() => evidence.absent.push(text),
                Some(text) => {
                    let mut inside = Evidence::default();
                    examiner.witness(pattern, &outer, values, &mut inside)?;
                    evidence.premises.append(&mut inside.premises);
                    evidence.conditions.push(text);
                }
            }
            outer.extend(restricted(values, &selected_variables(pattern)));
        }
        Ok(())
    }
}

fn not_again(rule: &Rule, triple: &Triple) -> Error {
    let error = Diagnostic::new(
        Code::Usage,
        format!("this rule derived {triple}, but does not do so again"),
    );
    error
        .at(rule.heading())
        .advise("a custom function must give the same result each time")
        .into()
}
