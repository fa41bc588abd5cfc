//! The queries of a program as text, in running order.

use crate::diagnostic::Diagnostic;
use serde::Serialize;
use std::fmt;

const SNAPSHOTS: &str = "Run all queries of one snapshot before you add the triples of any.\n";

/// Queries or updates that any SPARQL store can run. [`Display`](fmt::Display) lists them with comments.
///
/// Run the steps in order, adding the triples of each query to the default graph, and repeat a
/// step that [`repeats`](PlanStep::repeats) until it adds nothing. Queries that share a
/// [`snapshot`](PlanQuery::snapshot) must all run before the triples of any are added.
#[derive(Clone, Debug, Serialize)]
pub struct Plan {
    version: u32,
    form: &'static str,
    pub(super) base_graph: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    into: Option<String>,
    /// The start of the predicates whose triples are no part of the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) helpers: Option<&'static str>,
    pub(super) steps: Vec<PlanStep>,
    #[serde(skip)]
    pub(crate) warnings: Vec<Diagnostic>,
}

/// Queries that run together.
#[derive(Clone, Debug, Serialize)]
pub struct PlanStep {
    pub(super) repeat: bool,
    pub(super) queries: Vec<PlanQuery>,
}

/// The query of one rule.
#[derive(Clone, Debug, Serialize)]
pub struct PlanQuery {
    pub(super) rule: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) snapshot: Option<u32>,
    pub(super) sparql: String,
    #[serde(skip)]
    pub(super) title: String,
    /// The number of the query's rule, if it has one.
    #[serde(skip)]
    pub(crate) number: Option<usize>,
}

impl Plan {
    pub(super) fn new(as_updates: bool, into: Option<String>) -> Self {
        let form = if as_updates { "update" } else { "construct" };
        Self {
            version: 1,
            form,
            base_graph: None,
            into,
            helpers: None,
            steps: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// A runner of version 1 knows nothing of snapshots, and must not take a plan with them for its own.
    pub(super) fn push(&mut self, step: PlanStep) {
        if step.queries.iter().any(|query| query.snapshot.is_some()) {
            self.version = 2;
        }
        self.steps.push(step);
    }

    /// The steps, in running order.
    pub fn steps(&self) -> &[PlanStep] {
        &self.steps
    }

    /// The named graph that must hold a copy of the input, if a rule uses `GROUND`.
    pub fn base_graph(&self) -> Option<&str> {
        self.base_graph
    }

    /// The start of the predicates whose triples the caller must remove at the end, if the queries construct any.
    pub fn helpers(&self) -> Option<&str> {
        self.helpers
    }

    /// What a store may lack, or do differently, with these queries.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The plan in the JSON format of `docs/commands.md`: version 2 if it has snapshots, and else version 1.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The name and text of each file of the plan as a folder: a note on how to run the queries,
    /// `plan.json`, and a numbered file for each query.
    pub fn to_files(&self) -> Vec<(String, String)> {
        let width = self.commented().count().to_string().len().max(3);
        let extension = if self.form == "update" { "ru" } else { "rq" };
        let mut files = Vec::new();
        let mut listing = String::new();
        let mut last_step = 0;
        let mut last_snapshot = None;
        for (number, (step, query, text)) in (1..).zip(self.commented()) {
            let name = format!("{number:0width$}-{}.{extension}", query.slug());
            if step != std::mem::replace(&mut last_step, step) {
                listing += &format!("\n{}\n", self.heading(step));
                last_snapshot = None;
            }
            if query.snapshot != std::mem::replace(&mut last_snapshot, query.snapshot) {
                listing.extend(query.snapshot.map(|number| format!("Snapshot {number}\n")));
            }
            listing += &format!("  {name}\n");
            files.push((name, text));
        }
        let note = format!("{}{listing}", self.instructions());
        [
            ("HOW-TO-RUN.txt".into(), note),
            ("plan.json".into(), self.to_json()),
        ]
        .into_iter()
        .chain(files)
        .collect()
    }

    fn instructions(&self) -> String {
        let graph = self
            .into
            .as_ref()
            .map_or("the default graph".into(), |into| {
                format!("the graph <{into}>")
            });
        let mut text = match (self.base_graph, &self.into) {
            (Some(base), _) => {
                format!("First copy the input to the graph <{base}>, and leave that as it is.\n")
            }
            (None, Some(_)) => format!("First make sure that {graph} is empty.\n"),
            (None, None) => String::new(),
        };
        text += match self.form {
            "update" => "Send each file below to the store as a SPARQL update, in this order.\n",
            _ => {
                "Run each query below in this order, and add its triples to the default graph before the next.\n"
            }
        };
        if self.version == 2 {
            text += SNAPSHOTS;
        }
        text.extend(self.note_on_helpers());
        text + &format!(
            "Repeat a step that says so until {graph} stops growing; run any other exactly once.\nplan.json has the same for scripts.\n"
        )
    }

    fn note_on_helpers(&self) -> Option<String> {
        Some(format!(
            "At the end, remove the triples whose predicate starts with {}\n",
            self.helpers?
        ))
    }

    fn heading(&self, step: usize) -> String {
        format!(
            "Step {step}, {}",
            if self.steps[step - 1].repeat {
                "repeat until nothing is new"
            } else {
                "run once"
            }
        )
    }

    /// Each query with its step, and its text under a comment that says where it is from and when it runs.
    fn commented(&self) -> impl Iterator<Item = (usize, &PlanQuery, String)> {
        self.steps.iter().zip(1..).flat_map(move |(step, number)| {
            step.queries.iter().map(move |query| {
                // SPARQL 1.1 decodes `\u000A` even in a comment, which would end it.
                let title = query.title.replace('\\', "/");
                let snapshot = query
                    .snapshot
                    .map(|number| format!(", snapshot {number}"))
                    .unwrap_or_default();
                (
                    number,
                    query,
                    format!(
                        "# {}{snapshot}: {title}\n{}",
                        self.heading(number),
                        query.sparql
                    ),
                )
            })
        })
    }
}

impl PlanStep {
    pub(super) fn once(query: PlanQuery) -> Self {
        Self {
            repeat: false,
            queries: vec![query],
        }
    }

    /// Whether the queries feed one another, and must be repeated until they add nothing.
    pub fn repeats(&self) -> bool {
        self.repeat
    }

    /// The queries, in the order of their rules.
    pub fn queries(&self) -> &[PlanQuery] {
        &self.queries
    }
}

impl PlanQuery {
    pub(super) fn without_rule(label: &str, title: &str, sparql: String) -> Self {
        Self {
            rule: label.into(),
            name: None,
            snapshot: None,
            sparql,
            title: title.into(),
            number: None,
        }
    }

    /// A number that the queries of a step share if none of them may see the triples of another before the next round.
    pub fn snapshot(&self) -> Option<u32> {
        self.snapshot
    }

    /// The file and line of the rule, as in `family.srl:7`.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// The text of the query, with its own prologue.
    pub fn sparql(&self) -> &str {
        &self.sparql
    }

    /// A part of a file name that is safe on every system.
    fn slug(&self) -> String {
        let label = self
            .name
            .as_ref()
            .and_then(|name| name.rsplit(['/', '#', ':']).find(|part| !part.is_empty()));
        let words: Vec<_> = label
            .unwrap_or(&self.rule)
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !matches!(*word, "" | "srl" | "rq" | "ru"))
            .collect();
        let slug: String = words.join("-").chars().take(48).collect();
        if slug.is_empty() { "rule".into() } else { slug }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(base) = self.base_graph {
            writeln!(f, "# The graph <{base}> must hold a copy of the input.\n")?;
        }

        if self.version == 2 {
            writeln!(f, "# {SNAPSHOTS}")?;
        }
        if let Some(note) = self.note_on_helpers() {
            writeln!(f, "# {note}")?;
        }
        f.write_str(
            &self
                .commented()
                .map(|(_, _, text)| text)
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}
