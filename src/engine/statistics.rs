//! What a run reports of itself.

use super::batch::Outcome;
use crate::analysis::Checked;
use crate::diagnostic::{Code, Diagnostic, Report, count};
use crate::rule::Rule;
use oxigraph::model::{Literal, NamedNode};
use std::sync::Arc;
use std::time::Duration;

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The current step, counted from 1.
    pub step: usize,
    /// The number of steps.
    pub steps: usize,
    /// The round within the step, counted from 1.
    pub round: u64,
    /// The triples inferred so far.
    pub inferred: u64,
}

/// The sums of one rule's outcomes.
#[derive(Clone, Copy, Debug, Default)]
pub struct RuleCounts {
    rounds: u64,
    time: Duration,
    pub added: u64,
    /// The solutions lost to an expression error.
    errors: u64,
    /// Whether any expression failed, even without the loss of a solution.
    pub has_errors: bool,
    pub not_rdf: u64,
}

impl RuleCounts {
    pub fn add(&mut self, outcome: Outcome) {
        let Outcome {
            added,
            time,
            errors,
            not_rdf,
            ..
        } = outcome;
        self.merge(&Self {
            rounds: 1,
            time,
            added,
            errors: errors.unwrap_or(0),
            has_errors: errors.is_some(),
            not_rdf,
        });
    }

    pub fn merge(&mut self, other: &Self) {
        self.rounds += other.rounds;
        self.time += other.time;
        self.added += other.added;
        self.errors += other.errors;
        self.has_errors |= other.has_errors;
        self.not_rdf += other.not_rdf;
    }
}

/// One run of a rule's query.
#[derive(Clone, Copy, Debug)]
pub struct RuleRun {
    pub rule: u32,
    /// How many of the runs before it have results that it could see.
    pub sees: u32,
}

/// What a finished run did.
#[derive(Clone, Debug)]
pub struct Statistics {
    pub(crate) program: Arc<Checked>,
    /// The value that `NOW()` had.
    pub(crate) now: Literal,
    pub(crate) counts: Vec<RuleCounts>,
    /// In order. In memory, each is an epoch.
    pub(crate) runs: Vec<RuleRun>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The predicates of which only the best values are sure to have been derived.
    pub(crate) incomplete: Vec<NamedNode>,
}

/// What one rule did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleStatistics {
    /// The rule's name, if it has one, and its file and line.
    pub rule: String,
    /// The rounds in which it ran.
    pub rounds: u64,
    /// The time that it took in all of them.
    pub time: Duration,
    /// The triples that it was the first to derive.
    pub inferred: u64,
    /// The solutions lost to an expression error. An endpoint does not tell.
    pub errors: u64,
    /// The results left out because they are not RDF triples. An endpoint does not tell.
    pub not_rdf: u64,
}

impl Statistics {
    pub(crate) fn new(
        program: &Arc<Checked>,
        now: Literal,
        counts: Vec<RuleCounts>,
        runs: Vec<RuleRun>,
    ) -> Self {
        let mut report = Report::default();
        for (rule, counts) in program
            .rules
            .iter()
            .zip(&counts)
            .filter(|(_, counts)| counts.not_rdf > 0)
        {
            report.push(not_rdf_warning(rule, counts.not_rdf));
        }
        Self {
            program: Arc::clone(program),
            now,
            counts,
            runs,
            incomplete: Vec::new(),
            warnings: report.finish().unwrap_or_default(),
        }
    }

    /// The number of triples inferred, hidden ones included.
    pub fn inferred(&self) -> u64 {
        self.counts.iter().map(|counts| counts.added).sum()
    }

    /// The figures of each rule, in the order of the text. The `DATA` blocks come last, as one rule.
    pub fn rules(&self) -> impl Iterator<Item = RuleStatistics> {
        self.counts
            .iter()
            .enumerate()
            .map(|(number, counts)| RuleStatistics {
                rule: self.program.title(number),
                rounds: counts.rounds,
                time: counts.time,
                inferred: counts.added,
                errors: counts.errors,
                not_rdf: counts.not_rdf,
            })
    }

    /// What the run found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// Says that a rule gave so many results that are not RDF triples.
pub fn not_rdf_warning(rule: &Rule, results: u64) -> Diagnostic {
    let message = format!(
        "left out {} that would not be RDF",
        count(results, "triple")
    );
    Diagnostic::new(Code::NotRdf, message)
        .at(rule.heading())
        .note("a subject must be an IRI or a blank node, and a predicate an IRI")
        .advise("if that is expected, say so with a test such as `FILTER(!isLiteral(?x))`")
}
