//! The facts of an explanation. This is also its JSON format.

use crate::diagnostic::Diagnostic;
use crate::inspect::warnings::serialize_warnings;
use crate::text::Prefixes;
use serde::Serialize;
use std::time::Duration;

/// What runs when and why and, after a run, what each rule did.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    pub(super) version: u32,
    /// In running order.
    pub steps: Vec<ExplainedStep>,
    /// In the order of the text. The `DATA` blocks come last, as one rule.
    pub rules: Vec<ExplainedRule>,
    /// In the order of the rules that read. Two rules have an edge for each way in which one reads the other,
    /// and a positive one comes last.
    pub edges: Vec<Edge>,
    /// What the checks, and any run, found doubtful.
    #[serde(
        skip_serializing_if = "Vec::is_empty",
        serialize_with = "serialize_warnings"
    )]
    pub warnings: Vec<Diagnostic>,
    /// The name of the first file.
    #[serde(skip)]
    pub(super) title: String,
    /// Those of the files. A query declares only the ones that it uses.
    #[serde(skip)]
    pub(super) prefixes: Prefixes,
}

/// Rules that run together.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ExplainedStep {
    /// Whether they run until they add nothing.
    pub repeat: bool,
    /// Why they do, or do not.
    pub reason: &'static str,
    /// Positions in the list of rules.
    pub rules: Vec<usize>,
}

/// A rule beside its SPARQL.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ExplainedRule {
    /// Its file and line.
    pub rule: String,
    /// Its IRI, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// As it was written.
    pub text: String,
    /// Its `CONSTRUCT` query.
    pub sparql: String,
    /// The `sh:layer` and `sh:order` that say when it runs, as far as they are not 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<String>,
    /// Why it cannot follow a change to the data, if it cannot. A [`Maintainer`](crate::Maintainer) then runs it afresh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub afresh: Option<&'static str>,
    /// The SHACL rules that it stands for, if it is a table of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub folded: Vec<ExplainedRow>,
    /// What it did, if the rules have run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    /// Its name and place, as messages give them.
    #[serde(skip)]
    pub title: String,
    /// Its first template.
    #[serde(skip)]
    pub(super) head: String,
    #[serde(skip)]
    pub(super) short_title: String,
    #[serde(skip)]
    pub(super) is_data: bool,
}

/// A SHACL rule that runs as a part of a table.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ExplainedRow {
    /// Its file and shape.
    pub rule: String,
    /// Its target classes, with the prefixes of the table's query.
    pub classes: Vec<String>,
    /// The value that it gives their instances, likewise.
    pub object: String,
    /// Whether one of the classes had an instance, if the rules have run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fired: Option<bool>,
}

/// What a rule did.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The rounds in which it ran.
    pub rounds: u64,
    /// The triples of the result that it was the first to derive.
    pub inferred: u64,
    /// The helper triples and hidden triples that it was the first to derive. No result shows them.
    pub hidden: u64,
    /// The time that it took in all of them.
    #[serde(skip)]
    pub time: Duration,
    /// Whether the body had a solution at any time when the rule ran.
    pub fired: bool,
    /// In the order that suits the graph as the rule last saw it.
    pub joins: Vec<Join>,
    /// Says so if it needs a large cross product, or far more work than the size of the graph suggests.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

/// One stage in the evaluation of a body.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Join {
    /// What it takes in. Several patterns are intersected.
    pub elements: Vec<String>,
    /// How it does.
    pub method: &'static str,
    /// The solutions after it.
    pub solutions: u64,
    /// The most solutions or nodes that it went through on the way.
    #[serde(skip)]
    pub(super) peak_work: u64,
}

/// A dependency between two positions in the list of rules.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Edge {
    /// The rule that may derive something.
    pub from: usize,
    /// The rule that reads it.
    pub to: usize,
    /// How it does.
    pub kind: EdgeKind,
}

/// How a rule reads what another derives.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EdgeKind {
    /// It matches it.
    Positive,
    /// It aggregates over it.
    Aggregate,
    /// It depends on its absence.
    Negative,
    /// It takes it if it is there, through `OPTIONAL` or the value of an `EXISTS`.
    Optional,
}

impl Explanation {
    pub(super) fn edges_to(&self, rule: usize) -> &[Edge] {
        let start = self.edges.partition_point(|edge| edge.to < rule);
        let end = self.edges.partition_point(|edge| edge.to <= rule);
        &self.edges[start..end]
    }
}

impl ExplainedRule {
    /// How many of the written rules that it stands for are known never to have fired.
    pub(super) fn idle_rules(&self) -> usize {
        if self.folded.is_empty() {
            return usize::from(self.run.as_ref().is_some_and(|run| !run.fired));
        }
        let idle = self.folded.iter().filter(|rule| rule.fired == Some(false));
        idle.count()
    }
}

impl EdgeKind {
    pub(super) const ALL: [Self; 4] = [
        Self::Positive,
        Self::Optional,
        Self::Aggregate,
        Self::Negative,
    ];
}
