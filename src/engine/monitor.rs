//! Counts what a run does, and stops it at its limits.

use super::backend::RecursionLimits;
use super::batch::{Budget, Outcome, Visibility};
use super::limits::Limits;
use super::statistics::{Progress, RuleCounts, RuleRun};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Error, Result, Setting, count, help};
use crate::rule::{Repetition, Rule};

/// The bytes of new terms that one step may compute from its own results, unless the caller limits its triples.
const RECURSION_TERM_BYTES: u64 = 256 << 20;

/// A function that hears of each job.
pub type ProgressHook = dyn Fn(&Progress) + Send + Sync;

/// Watches over one run.
pub struct Monitor<'a> {
    program: &'a Checked,
    limits: &'a Limits,
    on_progress: Option<&'a ProgressHook>,
    progress: Progress,
    /// For each rule.
    counts: Vec<RuleCounts>,
    runs: Vec<RuleRun>,
    /// The number of runs before the current snapshot, if there is one.
    snapshot: Option<usize>,
    step: StepLimits,
}

/// How far the current step may go, and has gone.
struct StepLimits {
    /// The rules that compute values from their own results, in ascending order.
    computing: Vec<usize>,
    max_rounds: u64,
    max_triples: u64,
    budget: Budget,
    /// The productive rounds so far, apart from the next ones.
    plain_rounds: u64,
    /// The productive rounds in which a transitive rule went by single edges.
    edge_rounds: u64,
}

impl<'a> Monitor<'a> {
    pub fn new(
        program: &'a Checked,
        steps: usize,
        limits: &'a Limits,
        on_progress: Option<&'a ProgressHook>,
    ) -> Self {
        Self {
            program,
            limits,
            on_progress,
            progress: Progress {
                step: 0,
                steps,
                round: 0,
                inferred: 0,
            },
            counts: vec![RuleCounts::default(); program.rules.len()],
            runs: Vec::new(),
            snapshot: None,
            step: StepLimits {
                computing: Vec::new(),
                max_rounds: u64::MAX,
                max_triples: u64::MAX,
                budget: Budget::UNLIMITED,
                plain_rounds: 0,
                edge_rounds: 0,
            },
        }
    }

    /// The counts of each rule, and all runs in order.
    pub fn finish(self) -> (Vec<RuleCounts>, Vec<RuleRun>) {
        (self.counts, self.runs)
    }

    /// Only a step with `computing` rules can run for ever, so only that gets the default limits.
    pub fn start_step(&mut self, computing: Vec<usize>, defaults: RecursionLimits) {
        self.progress.step += 1;
        self.progress.round = 1;
        let defaults = if computing.is_empty() {
            RecursionLimits {
                rounds: u64::MAX,
                triples: u64::MAX,
            }
        } else {
            defaults
        };
        let budget = if computing.is_empty() || self.limits.triples.is_some() {
            self.budget_of_run()
        } else {
            Budget {
                triples: defaults.triples,
                term_bytes: RECURSION_TERM_BYTES,
            }
        };
        self.step = StepLimits {
            computing,
            max_rounds: self.limits.rounds.unwrap_or(defaults.rounds),
            max_triples: self.limits.triples.unwrap_or(defaults.triples),
            budget,
            plain_rounds: 0,
            edge_rounds: 0,
        };
    }

    pub fn start_batch(&mut self, visibility: Visibility) {
        self.snapshot = (visibility == Visibility::Snapshot).then_some(self.runs.len());
    }

    /// What the caller's limit leaves.
    pub fn budget_of_run(&self) -> Budget {
        let triples = self.limits.triples.map_or(u64::MAX, |limit| {
            limit.saturating_sub(self.progress.inferred)
        });
        Budget {
            triples,
            ..Budget::UNLIMITED
        }
    }

    /// What the caller's limit, or else the default one, leaves to the current step.
    pub fn budget_of_step(&self) -> Budget {
        self.step.budget
    }

    /// Whether a rule's triples count against the budget. A SHACL layer is one step, however little its rules
    /// have to do with one another. There, the default limits count only what the computing rules add.
    pub fn is_limited(&self, rule: usize) -> bool {
        self.snapshot.is_none() || self.limits.triples.is_some() || self.step.computes(rule)
    }

    /// Takes note of a job, and says whether it may have added anything. Fails if it went past a limit.
    pub fn record(&mut self, rule: usize, outcome: Outcome) -> Result<bool> {
        if self.is_limited(rule) {
            if self.step.budget.is_exceeded_by(outcome) {
                let limit = if outcome.added > self.step.budget.triples {
                    count(self.step.max_triples, "inferred triple")
                } else {
                    format!("{} MiB of new terms", RECURSION_TERM_BYTES >> 20)
                };
                return Err(self.past_limit(&[rule], &limit, Setting::MaxTriples));
            }
            self.step.budget.spend(outcome);
        }
        self.counts[rule].add(outcome);
        self.runs.push(RuleRun {
            rule: rule as u32,
            sees: self.snapshot.unwrap_or(self.runs.len()) as u32,
        });
        self.progress.inferred += outcome.added;
        if let Some(report) = self.on_progress {
            report(&self.progress);
        }
        Ok(outcome.added > 0 || outcome.is_unsure)
    }

    /// Fails if the step has had too many rounds. One that finds nothing new does not count.
    pub fn end_round(&mut self, productive: &[usize], went_by_edges: bool) -> Result<()> {
        self.progress.round += 1;
        if productive.is_empty() {
            return Ok(());
        }
        if went_by_edges && self.step.computing.is_empty() {
            self.step.edge_rounds += 1;
        } else {
            self.step.plain_rounds += 1;
        }
        if self.step.rounds_as_written() > self.step.max_rounds {
            return Err(self.past_limit(
                productive,
                &count(self.step.max_rounds, "round"),
                Setting::MaxRounds,
            ));
        }
        Ok(())
    }

    /// Adds the rule that was running to an error.
    pub fn blame(&self, rule: usize, error: Error) -> Error {
        error.map(|diagnostic| {
            diagnostic.label(
                self.program.rules[rule].heading(),
                "while running this rule",
            )
        })
    }

    /// The error for a rule that is sure never to stop.
    pub fn endless(&self, rule: usize) -> Error {
        let rule = &self.program.rules[rule];
        let message = format!(
            "the rule {} makes new terms in every round, for ever",
            rule.title()
        );
        Diagnostic::new(Code::RunLimit, message)
            .at(rule.heading())
            .advise(how_to_stop(rule))
            .into()
    }

    /// A computing rule is the likely cause, even if it was another that went past the limit.
    fn past_limit(&self, productive: &[usize], limit: &str, setting: Setting) -> Error {
        let have_derived = self
            .step
            .computing
            .iter()
            .filter(|&&rule| self.counts[rule].added > 0);
        let suspect = productive
            .iter()
            .filter(|&&rule| self.step.computes(rule))
            .chain(have_derived)
            .next();
        let rule = &self.program.rules[*suspect.unwrap_or(&productive[0])];
        let error = Diagnostic::new(
            Code::RunLimit,
            format!(
                "the rule at {} went past the limit of {limit}",
                rule.place()
            ),
        );
        if suspect.is_none() {
            let help = help!["raise the limit with ", setting];
            return error.at(rule.heading()).advise(help).into();
        }
        let (cause, cure) = if rule.mints() {
            let cause = "this rule makes new terms in each round, and may never stop";
            (cause, format!("{};", how_to_stop(rule)))
        } else {
            let cause = "this rule computes values from its own results, and may never stop";
            let cure = "bound the values with a `FILTER`, look for a cycle in the data,";
            (cause, cure.into())
        };
        let help = help![format!("{cure} or raise the limit with "), setting];
        error.label(rule.heading(), cause).advise(help).into()
    }
}

impl StepLimits {
    fn computes(&self, rule: usize) -> bool {
        self.computing.binary_search(&rule).is_ok()
    }

    /// The rounds that the rules would have taken as they are written. A transitive rule doubles the length
    /// of its paths in each, so going by edges must not bring a run closer to the limit than that.
    fn rounds_as_written(&self) -> u64 {
        let doublings = self
            .edge_rounds
            .checked_ilog2()
            .map_or(0, |exponent| exponent + 1);
        self.plain_rounds + u64::from(doublings)
    }
}

fn how_to_stop(rule: &Rule) -> String {
    let once = if rule.placement.repetition == Repetition::Rounds {
        "give it `sh:runOnce true`, or "
    } else {
        ""
    };
    format!("{once}let a `FILTER NOT EXISTS` stop it where it has made its terms")
}
