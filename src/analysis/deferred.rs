//! Rules that negate, count or make new terms, in a cycle that only a built-in set closes.
//!
//! `?s ?p ?o` unifies with everything, so the text cannot tell whether such a cycle is real. These rules
//! are held back, and released in the order that the [schema](super::flows) gives.

use super::dependencies::{Dependencies, Reading};
use super::flows::Flows;
use super::strata::{Cycle, Schedule, Step, cut_reason, run_once_reason};
use crate::diagnostic::{Code, Diagnostic};
use crate::rule::{Manner, Rule};

/// Rules shown in the statement of what a plan assumes.
const SHOWN: usize = 3;

#[derive(Clone, Debug)]
pub struct Held {
    pub rule: usize,
    /// Its patterns that must get no new match once it is released.
    pub watched: Vec<Reading>,
    pub repeats: bool,
}

impl Held {
    /// `None` if the rule can repeat from the start. `own` is its cycle without the built-in rules.
    pub fn new(
        rules: &[Rule],
        dependencies: &Dependencies,
        number: usize,
        [whole, own]: [&Cycle; 2],
        relaxed: bool,
    ) -> Option<Self> {
        let (rule, mut watched) = (&rules[number], whole.readings(dependencies, number));
        if cut_reason(rule, &own.readings(dependencies, number)).is_some() {
            return Some(Self { rule: number, watched: Vec::new(), repeats: false });
        }
        let repeats = run_once_reason(rule, relaxed).is_none() && cut_reason(rule, &[]).is_none();
        watched.retain(|reading| !repeats || reading.manner(rule) == Manner::Negated);
        (!watched.is_empty()).then_some(Self { rule: number, watched, repeats })
    }
}

impl Step {
    pub fn held(&self) -> &[Held] {
        match &self.schedule {
            Schedule::OnTop { held, .. } => held,
            _ => &[],
        }
    }

    /// Plain steps for a store whose schema is not known: the other rules close the graph after each held one.
    pub fn unfolded(&self, rules: &[Rule], dependencies: &Dependencies) -> Vec<Self> {
        if let Schedule::Rounds { cycle, .. } = &self.schedule
            && let entailment @ [_, ..] = self.entailment(rules)
        {
            return vec![Self { rules: entailment.to_vec(), schedule: Schedule::Repeat(cycle.clone()) }, self.clone()];
        }
        let Schedule::OnTop { cycle, held } = &self.schedule else { return vec![self.clone()] };
        let (flows, mut waiting) = (Flows::new(rules, dependencies, self, []), Vec::from_iter(held.iter()));
        let mut closing = Self { rules: self.rules.clone(), schedule: Schedule::Repeat(cycle.clone()) };
        closing.rules.retain(|&rule| !held.iter().any(|held| held.rule == rule));
        let mut steps = vec![closing.clone()];
        while !waiting.is_empty() {
            for next in flows.take_next(&mut waiting) {
                if next.repeats {
                    closing.rules.insert(closing.rules.partition_point(|&rule| rule < next.rule), next.rule);
                } else {
                    steps.push(Self::single(next.rule, Schedule::Once));
                }
                steps.push(closing.clone());
            }
        }
        steps
    }

    pub fn assumption(&self, rules: &[Rule]) -> Option<Diagnostic> {
        if !self.entailment(rules).is_empty() {
            let message = "exported queries take only one step of `sh:entailment` in each pass of the SHACL rules";
            let warning = Diagnostic::new(Code::AssumedOrder, message)
                .note("a rule that negates or counts may so miss what follows from the results of another")
                .advise("`infer` closes the graph before each rule; for exported queries, give such a rule a later `sh:layer`");
            return Some(warning);
        }
        let message = "without the data, the order of the rules on top of a built-in set is assumed";
        let start = (!self.held().is_empty()).then(|| Diagnostic::new(Code::AssumedOrder, message))?;
        let shown = self.held().iter().take(SHOWN);
        let warning = shown.fold(start, |all, held| all.label(rules[held.rule].heading(), "this needs complete input"));
        let warning = warning.note(
            "it assumes that no axiom leads from what such a rule derives to what it, or one before it, waits for",
        );
        Some(warning.advise("`infer` orders them by the schema, and refuses a real cycle; exported queries do neither"))
    }
}
