//! The facts of an explanation. This is also its JSON format.

use crate::analysis::{Checked, Closure, Program, Schedule, run_once_reason};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::engine::{Solver, Statistics};
use crate::rules::{ElementKind, PatternExt, Rule, write_expression};
use crate::sparql::{Conjunct, Translator, View, conjuncts, translate};
use crate::text::TermWriter;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

const MAX_EDGES: usize = 5_000_000;

#[derive(Serialize)]
pub struct Report {
    version: u32,
    pub steps: Vec<StepReport>,
    pub rules: Vec<RuleReport>,
    pub edges: Vec<Edge>,
}

#[derive(Serialize)]
pub struct StepReport {
    pub repeat: bool,
    pub reason: &'static str,
    /// Positions in the list of rules.
    pub rules: Vec<usize>,
}

#[derive(Serialize)]
pub struct RuleReport {
    rule: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    pub text: String,
    pub sparql: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    #[serde(skip)]
    pub title: String,
    /// Its first template.
    #[serde(skip)]
    pub head: String,
}

#[derive(Serialize)]
pub struct Run {
    pub rounds: u64,
    pub inferred: u64,
    /// Whether the body has any solution.
    pub fired: bool,
    pub joins: Vec<Join>,
}

#[derive(Serialize)]
pub struct Join {
    /// Several patterns are intersected.
    pub elements: Vec<String>,
    pub solutions: u64,
}

/// The rule `to` reads what the rule `from` may derive.
#[derive(Clone, Copy, Serialize)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EdgeKind {
    Positive,
    Aggregate,
    Negative,
}

impl Report {
    pub fn new(program: &Program) -> Result<Self> {
        let (plan, program) = (Translator::new().translate(program)?, &program.0);
        let steps = program.steps.iter().zip(plan.steps());
        let queries: BTreeMap<_, _> =
            steps.flat_map(|(step, printed)| step.rules.iter().zip(printed.queries())).collect();
        let rules = queries.into_iter().map(|(&number, query)| {
            let rule = &program.rules[number];
            let head = rule.head.first().map(|template| TermWriter::new(&rule.prefixes()).pattern(&template.triple));
            RuleReport {
                rule: rule.place(),
                name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
                text: rule.origin.document.source.text[rule.origin.span.range()].to_owned(),
                sparql: query.sparql().to_owned(),
                run: None,
                title: program.title(number),
                head: head.unwrap_or_default() + if rule.head.len() > 1 { " ..." } else { "" },
            }
        });
        let step = |step: &crate::analysis::Step| StepReport {
            repeat: step.repeats(),
            reason: reason(program, step),
            rules: step.rules.clone(),
        };
        Ok(Self {
            version: 1,
            steps: program.steps.iter().map(step).collect(),
            rules: rules.collect(),
            edges: edges(program)?,
        })
    }

    pub fn add_run(&mut self, solver: &mut Solver<'_>, statistics: &Statistics) -> Result<()> {
        for ((report, rule), counts) in self.rules.iter_mut().zip(&statistics.program.0.rules).zip(statistics.rules()) {
            solver.check()?;
            let joins = joins(rule, solver, statistics)?;
            let fired = counts.inferred > 0 || joins.last().map_or(rule.body.is_empty(), |join| join.solutions > 0);
            report.run = Some(Run { rounds: counts.rounds, inferred: counts.inferred, fired, joins });
        }
        Ok(())
    }
}

fn reason(program: &Checked, step: &crate::analysis::Step) -> &'static str {
    match step.schedule {
        Schedule::Data => "these are the DATA blocks",
        Schedule::CutFromCycle => "it is in a cycle, but has NOT EXISTS or makes a new value each time",
        Schedule::Repeat(_) if step.rules.len() == 1 => "the rule is in a cycle",
        Schedule::Repeat(_) => "the rules feed one another",
        Schedule::Once => match run_once_reason(&program.rules[step.rules[0]], program.relaxed) {
            Some((Closure::Assignment, _)) => "it has SET, so all that it reads must be complete",
            Some((Closure::Group, _)) => "it has GROUP, so all that it reads must be complete",
            Some(_) => "its head makes new terms, so all that it reads must be complete",
            None => "it is in no cycle",
        },
    }
}

fn edges(program: &Checked) -> Result<Vec<Edge>> {
    let mut edges = Vec::new();
    for (to, rule) in program.rules.iter().enumerate().filter(|&(number, _)| !program.is_data(number)) {
        let mut kinds = BTreeMap::new();
        for (reading, from) in program.dependencies.writers(to) {
            let kind = match reading.elements(rule).0.kind {
                ElementKind::Negation { .. } => EdgeKind::Negative,
                ElementKind::Group { .. } => EdgeKind::Aggregate,
                _ => EdgeKind::Positive,
            };
            kinds.entry(from).and_modify(|known: &mut EdgeKind| *known = kind.max(*known)).or_insert(kind);
        }
        edges.extend(kinds.into_iter().map(|(from, kind)| Edge { from, to, kind }));
        if edges.len() > MAX_EDGES {
            return Err(Diagnostic::new(
                Code::TooLarge,
                format!("the rules have more than the limit of {MAX_EDGES} dependencies to show"),
            )
            .into());
        }
    }
    Ok(edges)
}

fn joins(rule: &Rule, solver: &mut Solver<'_>, statistics: &Statistics) -> Result<Vec<Join>> {
    let query = translate(rule)?.at_time(&statistics.now);
    let variables: BTreeSet<_> = query.template.iter().flat_map(PatternExt::variables).cloned().collect();
    let (prefixes, conjuncts) = (rule.prefixes(), conjuncts(&query.pattern));
    let terms = TermWriter::new(&prefixes);
    let join = |(positions, solutions): (Vec<usize>, u64)| Join {
        elements: positions.into_iter().map(|at| describe(&conjuncts[at], &terms)).collect(),
        solutions,
    };
    Ok(solver.profile(&query, Vec::from_iter(variables))?.into_iter().map(join).collect())
}

fn describe(conjunct: &Conjunct<'_>, terms: &TermWriter<'_>) -> String {
    let block = |body: &[Conjunct<'_>]| body.iter().map(|inner| describe(inner, terms)).collect::<Vec<_>>().join(" . ");
    match conjunct {
        Conjunct::Pattern(triple, View::Base) => format!("GROUND {}", terms.pattern(triple)),
        Conjunct::Pattern(triple, _) => terms.pattern(triple),
        Conjunct::Filter(expression) => format!("FILTER({})", write_expression(terms, expression)),
        Conjunct::Bind(variable, expression) => format!("SET({variable} := {})", write_expression(terms, expression)),
        Conjunct::Absent(body) => format!("NOT {{ {} }}", block(body)),
        Conjunct::Subquery(subquery) => format!("GROUP {{ {} }}", block(&subquery.body)),
        Conjunct::Nothing(_) => "a pattern that no RDF triple matches".into(),
    }
}
