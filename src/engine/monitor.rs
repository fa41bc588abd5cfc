//! Counts what a run does, and stops it at its limits.

use super::backend::{Backend, RecursionLimits};
use super::batch::{Budget, Outcome, Visibility};
use super::limits::Limits;
use super::minting::Minting;
use super::statistics::{Progress, RuleCounts, RuleRun};
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Error, HelpPart, Result, Setting, count, help};
use crate::optimize::best_values;
use crate::rule::{Repetition, Rule};
use crate::text::TermWriter;
use std::cmp::Reverse;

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
    /// Whether an error may point out that a recursion could do with its best values.
    may_advise_hiding: bool,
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
    /// The rules that added something in the last round that has ended.
    last_productive: Vec<usize>,
    minting: Minting,
}

impl<'a> Monitor<'a> {
    pub fn new(
        program: &'a Checked,
        steps: usize,
        limits: &'a Limits,
        on_progress: Option<&'a ProgressHook>,
        may_advise_hiding: bool,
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
            may_advise_hiding,
            step: StepLimits {
                computing: Vec::new(),
                max_rounds: u64::MAX,
                max_triples: u64::MAX,
                budget: Budget::UNLIMITED,
                plain_rounds: 0,
                edge_rounds: 0,
                last_productive: Vec::new(),
                minting: Minting::default(),
            },
        }
    }

    /// For a run that goes on from triples which were inferred before. They count against the limit too.
    pub fn starting_from(mut self, inferred: u64) -> Self {
        self.progress.inferred = inferred;
        self
    }

    /// Takes note of a step that is one query. Fails if it went past a limit.
    pub fn record_step(&mut self, rule: usize, outcome: Outcome) -> Result<()> {
        self.start_step(Vec::new(), RecursionLimits::NONE);
        self.start_batch(Visibility::Sequence);
        let is_productive = self.record(rule, outcome)?;
        self.end_round(is_productive.then_some(rule).as_slice(), false)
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
            RecursionLimits::NONE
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
            last_productive: Vec::new(),
            minting: Minting::new(self.progress.inferred),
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
        self.step.last_productive = productive.to_vec();
        Ok(())
    }

    /// Fails if a step in written order has gone on making new terms for longer than its data can account for.
    /// A caller who limits the rounds has said how long is too long.
    pub fn check_minting(&mut self, backend: &mut dyn Backend) -> Result<()> {
        if self.limits.rounds.is_none()
            && let Some(rule) = self.busiest_minter(&self.step.last_productive)
            && let Some(rounds) = self
                .step
                .minting
                .end_round(self.progress.inferred, backend)?
        {
            return Err(self.past_limit(&[rule], &count(rounds, "round"), Setting::MaxRounds));
        }
        Ok(())
    }

    /// Of those among some rules that make new terms from the step's own results, the one that has added most.
    fn busiest_minter(&self, rules: &[usize]) -> Option<usize> {
        let minters = rules
            .iter()
            .filter(|&&rule| self.step.computes(rule) && self.program.rules[rule].mints());
        minters
            .copied()
            .min_by_key(|&rule| Reverse(self.counts[rule].added))
    }

    /// Adds the rule that was running to an error.
    pub fn blame(&self, rule: usize, error: Error) -> Error {
        self.program.rules[rule].blame(error)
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
            .advise(how_to_stop(rule, Vec::new()))
            .into()
    }

    /// A rule that still makes new terms is the likely cause, or else a computing one, even if another went past the limit.
    fn past_limit(&self, productive: &[usize], limit: &str, setting: Setting) -> Error {
        let have_derived = self
            .step
            .computing
            .iter()
            .filter(|&&rule| self.counts[rule].added > 0);
        let mut computing = productive
            .iter()
            .filter(|&&rule| self.step.computes(rule))
            .chain(have_derived);
        let suspect = self
            .busiest_minter(&[productive, &self.step.last_productive].concat())
            .or_else(|| computing.next().copied());
        let number = suspect.unwrap_or(productive[0]);
        let rule = &self.program.rules[number];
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
        let cause = if rule.mints() {
            "this rule makes new terms in each round, and may never stop"
        } else {
            "this rule computes values from its own results, and may never stop"
        };
        let or_raise = vec!["; or raise the limit with ".into(), setting.into()];
        let mut help = self.how_to_keep_the_best(number);
        help.extend(how_to_stop(rule, or_raise));
        error.label(rule.heading(), cause).advise(help).into()
    }

    /// Empty unless the other rules would do with the best values of what this one derives.
    fn how_to_keep_the_best(&self, rule: usize) -> Vec<HelpPart> {
        let Checked { rules, strata, .. } = self.program;
        let mut possible = best_values(rules, strata, |_| self.may_advise_hiding).into_iter();
        let Some(best) = possible.find(|best| best.rules.contains(&rule)) else {
            return Vec::new();
        };
        let name = TermWriter::new(&rules[rule].prefixes()).iri(&best.predicate);
        let which = if best.is_greatest {
            "greatest"
        } else {
            "least"
        };
        vec![
            format!("if only the {which} `{name}` of each subject matters, ").into(),
            Setting::Hide(name).with_verb(),
            ", and a local run goes on from no other; otherwise ".into(),
        ]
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

/// The ways to end a rule that feeds itself, followed by `more` advice.
fn how_to_stop(rule: &Rule, more: Vec<HelpPart>) -> Vec<HelpPart> {
    let mut help = Vec::new();
    if rule.body.is_sparql {
        help.push("if the rules are written for one pass, ".into());
        help.push(Setting::Once.with_verb());
        help.push("; otherwise ".into());
    }
    if rule.placement.repetition == Repetition::Rounds && rule.origin.part_of_graph().is_some() {
        help.push("give it `sh:runOnce true`, or ".into());
    }
    help.push(if rule.mints() {
        "let a `FILTER NOT EXISTS` stop it where it has made its terms".into()
    } else {
        "bound the values with a `FILTER`, and look for a cycle in the data".into()
    });
    help.extend(more);
    help
}
