//! The steps of a run.

use super::without_data::{entailment_of, without_data};
use crate::algebra::{Construct, GraphPatternExt};
use crate::analysis::{Checked, Stratum, StratumKind};
use crate::optimize::{BestValue, Recognizer, Strategy};
use crate::switches::{Optimization, Optimizations};
use oxigraph::model::Literal;
use std::borrow::Cow;

/// All that a run does, in order.
pub struct Schedule<'a> {
    program: &'a Checked,
    strata: Cow<'a, [Stratum]>,
    optimizations: Optimizations,
    /// The value of each `NOW()`, if that is fixed.
    now: Option<&'a Literal>,
    best_values: &'a [BestValue],
}

/// The work of one stratum.
pub struct Step {
    pub stratum: Stratum,
    /// One for each rule of the stratum, in the same order.
    pub tasks: Vec<Task>,
    /// A round runs these lists of rules in turn. Each sees all that those before it have added.
    pub batches: Vec<Vec<usize>>,
    /// The built-in rules of a `sh:entailment`. They are in no batch, and run to their fixpoint before each.
    pub entailment: Vec<usize>,
}

/// The work of one rule.
pub struct Task {
    pub rule: usize,
    pub query: Construct,
    pub strategy: Strategy,
    /// It may add something even if all that it reads is as it was, so it runs in full in each round.
    pub is_restless: bool,
    /// It makes new terms, and keeps each of its solutions in all rounds. If it then adds
    /// triples twice from one snapshot, it would do so for ever.
    pub may_be_endless: bool,
}

impl<'a> Schedule<'a> {
    /// Schedules some strata of a program. Each `NOW()` gets the value `now`, if there is one.
    pub fn new(
        program: &'a Checked,
        strata: &'a [Stratum],
        optimizations: &Optimizations,
        now: Option<&'a Literal>,
    ) -> Self {
        Self {
            program,
            strata: strata.into(),
            optimizations: *optimizations,
            now,
            best_values: &[],
        }
    }

    /// The schedule for a store whose data is not known, and whose user repeats whole queries.
    pub fn for_export(program: &'a Checked, now: Option<&'a Literal>) -> Self {
        let strata = program
            .strata
            .iter()
            .flat_map(|stratum| without_data(program, stratum))
            .collect();
        let mut optimizations = Optimizations::default();
        optimizations.disable(Optimization::SemiNaive);
        Self {
            program,
            strata,
            optimizations,
            now,
            best_values: &[],
        }
    }

    /// Has some recursions go on only from their best values.
    pub fn with_best_values(self, best_values: &'a [BestValue]) -> Self {
        Self {
            best_values,
            ..self
        }
    }

    /// The steps, in order. Each is made when it is reached, since it holds a copy of its rules' queries.
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        let recognizer = Recognizer::new(self.program, &self.optimizations);
        self.strata
            .iter()
            .map(move |stratum| Step::new(self, stratum, &recognizer))
    }
}

impl Step {
    fn new(schedule: &Schedule<'_>, stratum: &Stratum, recognizer: &Recognizer<'_>) -> Self {
        let program = schedule.program;
        let rules = &program.rules;
        let tasks = stratum
            .rules
            .iter()
            .map(|&rule| Task::new(schedule, stratum, rule, recognizer))
            .collect();
        let entailment = entailment_of(program, stratum);
        let others = &stratum.rules[entailment.len()..];
        let batches = others.chunk_by(|&a, &b| {
            !stratum.is_ordered() || rules[a].placement.group == rules[b].placement.group
        });
        Self {
            stratum: stratum.clone(),
            tasks,
            batches: batches.map(<[usize]>::to_vec).collect(),
            entailment: entailment.to_vec(),
        }
    }

    /// The rule of a step that is one query, which runs once on all that is there.
    pub fn only_rule(&self) -> Option<usize> {
        matches!(self.stratum.kind, StratumKind::Data | StratumKind::Once)
            .then(|| self.stratum.rules[0])
    }

    /// The position of a rule of this step among its tasks.
    pub fn position(&self, rule: usize) -> usize {
        let position = self.stratum.rules.partition_point(|&other| other < rule);
        debug_assert_eq!(self.stratum.rules.get(position), Some(&rule));
        position
    }
}

impl Task {
    fn new(
        schedule: &Schedule<'_>,
        stratum: &Stratum,
        number: usize,
        recognizer: &Recognizer<'_>,
    ) -> Self {
        let program = schedule.program;
        let rule = &program.rules[number];
        let mut query = rule.query();
        if let Some(now) = schedule.now {
            query.pattern.fix_time(now);
        }
        for best in schedule
            .best_values
            .iter()
            .filter(|best| best.rules.contains(&number))
        {
            best.restrict(&mut query);
        }
        let is_restless = stratum.is_ordered() && rule.is_volatile();
        let may_be_endless = is_restless
            && stratum.repeats()
            && rule.mints()
            && stratum
                .recursive_atoms(&program.dependencies, number)
                .iter()
                .all(|&atom| !rule.body.atoms[atom].usage.is_closed());
        Self {
            rule: number,
            strategy: recognizer.strategy(stratum, number, &query),
            query,
            is_restless,
            may_be_endless,
        }
    }
}
