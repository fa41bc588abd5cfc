//! The facts of an explanation. This is also its JSON format.

use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt, View, in_named_graph,
    print, write_expression,
};
use crate::analysis::{Checked, Stratum, StratumKind};
use crate::diagnostic::{Code, Diagnostic, Result, count};
use crate::engine::{RuleStatistics, Statistics};
use crate::eval::{CROSS_PRODUCT, Clause, Profiled, Solver};
use crate::export::{ExportOptions, export};
use crate::optimize::Strategy;
use crate::rule::{Cause, HELPER, Remedy, Repetition, Rule, Usage};
use crate::schedule::Schedule;
use crate::switches::Optimizations;
use crate::text::{Prefixes, TermWriter};
use serde::Serialize;
use std::collections::BTreeMap;
use std::time::Duration;

const MAX_EDGES: usize = 5_000_000;
/// The solutions of a cross product that get a warning.
const LARGE_PRODUCT: u64 = 10_000;
/// So does any stage with as many, if they are also this many times the triples of the graph.
const WORK_PER_TRIPLE: u64 = 20;

/// What runs when and why and, after a run, what each rule did.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    version: u32,
    /// In running order.
    pub steps: Vec<ExplainedStep>,
    /// In the order of the text. The `DATA` blocks come last, as one rule.
    pub rules: Vec<ExplainedRule>,
    /// In the order of the rules that read.
    pub edges: Vec<Edge>,
    /// The name of the first file.
    #[serde(skip)]
    pub(super) title: String,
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
    /// What it did, if the rules have run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    /// Its name and place, as messages give them.
    #[serde(skip)]
    pub title: String,
    /// Its first template.
    #[serde(skip)]
    pub(super) head: String,
    /// The same with only its predicate.
    #[serde(skip)]
    pub(super) predicate: String,
    #[serde(skip)]
    pub(super) short_title: String,
    /// How many written rules it stands for.
    #[serde(skip)]
    pub(super) written: usize,
}

/// What a rule did.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The rounds in which it ran.
    pub rounds: u64,
    /// The triples that it was the first to derive.
    pub inferred: u64,
    /// The time that it took in all of them.
    #[serde(skip)]
    pub time: Duration,
    /// Whether the body has any solution.
    pub fired: bool,
    /// In the order that suits the final graph.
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
    peak_work: u64,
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
}

impl Explanation {
    pub(crate) fn new(program: &Checked) -> Result<Self> {
        let plan = export(program, &ExportOptions::default())?;
        let queries = plan.steps().iter().flat_map(|step| step.queries());
        let queries: BTreeMap<_, _> = queries
            .filter_map(|query| Some((query.number?, query)))
            .collect();
        let rules = queries.into_iter().map(|(number, query)| {
            let rule = &program.rules[number];
            let prefixes = rule.prefixes();
            let first = rule.head.first().map(|template| &template.triple);
            let terms = TermWriter::new(&prefixes);
            let head = first.map(|triple| terms.pattern(triple));
            ExplainedRule {
                rule: rule.place(),
                name: rule.name.as_ref().map(|name| name.as_str().to_owned()),
                text: rule.text().to_owned(),
                sparql: query.sparql().to_owned(),
                run: None,
                title: program.title(number),
                short_title: if program.is_data(number) {
                    "DATA".into()
                } else {
                    rule.short_title()
                },
                written: usize::from(!program.is_data(number)) + rule.body.folded_rules,
                predicate: match first.map(|triple| &triple.predicate) {
                    Some(NamedNodePattern::NamedNode(iri)) if iri.as_str().starts_with(HELPER) => {
                        "helper predicates".into()
                    }
                    Some(NamedNodePattern::NamedNode(iri)) => terms.iri(iri),
                    _ => "any predicate".into(),
                },
                head: head.unwrap_or_default() + if rule.head.len() > 1 { " ..." } else { "" },
            }
        });
        let steps = program.strata.iter().map(|stratum| ExplainedStep {
            repeat: stratum.repeats(),
            reason: reason(program, stratum),
            rules: stratum.rules.clone(),
        });
        Ok(Self {
            version: 1,
            steps: steps.collect(),
            rules: rules.collect(),
            edges: edges(program)?,
            title: program
                .rules
                .first()
                .map_or("rules", |rule| rule.origin.document.file_name())
                .to_owned(),
        })
    }

    pub(super) fn edges_to(&self, rule: usize) -> &[Edge] {
        &self.edges[self.edges.partition_point(|edge| edge.to < rule)
            ..self.edges.partition_point(|edge| edge.to <= rule)]
    }

    pub(crate) fn add_run(
        &mut self,
        solver: &mut Solver<'_>,
        statistics: &Statistics,
    ) -> Result<()> {
        let program = &statistics.program;
        let schedule = Schedule::new(program, &program.strata, &Optimizations::default(), None);
        let tasks = schedule.steps().flat_map(|step| step.tasks);
        let methods: BTreeMap<_, _> = tasks
            .filter_map(|task| Some((task.rule, method_name(&task.strategy)?)))
            .collect();
        for (number, (report, counts)) in self.rules.iter_mut().zip(statistics.rules()).enumerate()
        {
            solver.check()?;
            let rule = &program.rules[number];
            if let Some(method) = methods.get(&number) {
                report.run = Some(by_method(rule, method, &counts, solver)?);
                continue;
            }
            let mut joins = joins(rule, solver, statistics)?;
            let fired = counts.inferred > 0
                || joins
                    .last()
                    .map_or(rule.body.pattern.is_unit(), |join| join.solutions > 0);
            let mut derived = rule.templates().filter_map(PatternExt::predicate_iri);
            if counts.rounds > 1
                && derived.any(|predicate| statistics.incomplete.contains(predicate))
            {
                joins.push(Join {
                    elements: vec!["only the best value of each subject goes on".into()],
                    method: "best values",
                    solutions: counts.inferred,
                    peak_work: 0,
                });
            }
            report.run = Some(Run {
                rounds: counts.rounds,
                time: counts.time,
                inferred: counts.inferred,
                fired,
                warning: cross_product(&joins)
                    .or_else(|| quadratic_work(&joins, solver.machine.triples().len())),
                joins,
            });
        }
        Ok(())
    }
}

/// What the default engine does in place of a join.
fn method_name(strategy: &Strategy) -> Option<&'static str> {
    match strategy {
        Strategy::Closure(..) => Some("transitive closure"),
        Strategy::Equality(..) => Some("replacement, once for each class"),
        Strategy::Once | Strategy::SemiNaive(_) | Strategy::Linear(_) => None,
    }
}

/// The rule's join is never made, so it is credited with its new triples instead of solutions.
fn by_method(
    rule: &Rule,
    method: &'static str,
    counts: &RuleStatistics,
    solver: &mut Solver<'_>,
) -> Result<Run> {
    let prefixes = rule.prefixes();
    let body = solver.compile(&rule.query(), &[], Vec::new())?;
    let fired = counts.inferred > 0 || !solver.solve(&body, &|_| None, 0, 1)?.is_empty();
    let elements = rule
        .patterns()
        .map(|pattern| TermWriter::new(&prefixes).pattern(pattern))
        .collect();
    let joins = vec![Join {
        elements,
        method,
        solutions: counts.inferred,
        peak_work: 0,
    }];
    Ok(Run {
        rounds: counts.rounds,
        time: counts.time,
        inferred: counts.inferred,
        fired,
        joins,
        warning: None,
    })
}

fn cross_product(joins: &[Join]) -> Option<String> {
    let [before, product] = joins.array_windows().find(|[before, product]| {
        product.method == CROSS_PRODUCT
            && before.solutions > 1
            && product.solutions >= LARGE_PRODUCT
    })?;
    Some(format!(
        "a large cross product: `{}` shares no variable and no comparison with the {} before it",
        product.elements.join(" & "),
        count(before.solutions, "solution")
    ))
}

fn quadratic_work(joins: &[Join], triples: usize) -> Option<String> {
    let too_much = LARGE_PRODUCT.max(WORK_PER_TRIPLE * triples as u64);
    let join = joins.iter().find(|join| join.peak_work >= too_much)?;
    Some(format!(
        "the work may grow with the square of the data: `{}` goes through {}, in a graph of {}",
        join.elements.join(" & "),
        count(join.peak_work, "combination"),
        count(triples as u64, "triple")
    ))
}

/// Why a stratum runs once, or repeats.
pub fn reason(program: &Checked, stratum: &Stratum) -> &'static str {
    match stratum.kind {
        StratumKind::Data => "these are the DATA blocks",
        StratumKind::CutFromCycle => {
            "it is in a cycle, but has NOT EXISTS or makes a new value each time"
        }
        StratumKind::Ordered { .. }
            if program.rules[stratum.rules[0]].placement.repetition == Repetition::Stratified =>
        {
            "the rules cannot be stratified, so they take turns in file order"
        }
        StratumKind::Ordered { repeats: true, .. } => {
            "the rules negate, count or make new terms, so each order reads a snapshot"
        }
        StratumKind::Ordered { repeats: false, .. } => {
            "the rules are marked to run once, and each order reads a snapshot"
        }
        StratumKind::OnTop { .. } => {
            "a built-in set closes the graph before and after each rule that needs complete input, in the order of the schema"
        }
        StratumKind::Recursive(_) if stratum.rules.len() == 1 => "the rule is in a cycle",
        StratumKind::Recursive(_) => "the rules feed one another",
        StratumKind::Once => {
            match program.rules[stratum.rules[0]]
                .body
                .obstacle(Remedy::Refuse, &[])
                .map(|obstacle| obstacle.cause)
            {
                Some(Cause::Assignment) => "it has SET, so all that it reads must be complete",
                Some(Cause::Aggregate) => "it has GROUP, so all that it reads must be complete",
                Some(_) => "its head makes new terms, so all that it reads must be complete",
                None => "it is in no cycle",
            }
        }
    }
}

fn edges(program: &Checked) -> Result<Vec<Edge>> {
    let mut edges = Vec::new();
    for (to, rule) in program
        .rules
        .iter()
        .enumerate()
        .filter(|&(number, _)| !program.is_data(number))
    {
        let mut kinds = BTreeMap::new();
        for (atom, from) in program.dependencies.writers(to) {
            let kind = match rule.body.atoms[atom].usage {
                Usage::Negated | Usage::Optional => EdgeKind::Negative,
                Usage::Aggregated => EdgeKind::Aggregate,
                Usage::Joined | Usage::Tested => EdgeKind::Positive,
            };
            kinds
                .entry(from)
                .and_modify(|known: &mut EdgeKind| *known = kind.max(*known))
                .or_insert(kind);
        }
        edges.extend(
            kinds
                .into_iter()
                .map(|(from, kind)| Edge { from, to, kind }),
        );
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
    let query = rule.query().at_time(&statistics.now);
    let prefixes = rule.prefixes();
    let variables = query.template_variables();
    let terms = TermWriter::new(&prefixes);
    let describe = |clause: Clause<'_>| {
        if rule.body.written.is_none() {
            as_sparql(clause, &prefixes)
        } else {
            describe(clause, &terms)
        }
    };
    let join = |profiled: Profiled<'_>| Join {
        elements: if profiled.clauses.is_empty() {
            vec!["the same for all that differ only in what these joins do not read".into()]
        } else {
            profiled.clauses.into_iter().map(describe).collect()
        },
        method: profiled.method,
        solutions: profiled.solutions,
        peak_work: profiled.peak_work,
    };
    Ok(solver
        .profile(&query, &variables)?
        .into_iter()
        .map(join)
        .collect())
}

fn as_sparql(clause: Clause<'_>, prefixes: &Prefixes) -> String {
    let unit = GraphPattern::default();
    let pattern = match clause {
        Clause::Triple(triple, _) => View::All.read(vec![triple.clone()]),
        Clause::Quad(triple, name) => in_named_graph(name, View::All.read(vec![triple.clone()])),
        Clause::Filter(test) => unit.filter(test.clone()),
        Clause::Bind(variable, value) => unit.extend(variable.clone(), value.clone()),
        Clause::Pattern(pattern) => return print::last_part(pattern, prefixes),
    };
    print::last_part(&pattern, prefixes)
}

/// In the words of SRL.
fn describe(clause: Clause<'_>, terms: &TermWriter<'_>) -> String {
    match clause {
        Clause::Triple(triple, View::Input) => format!("GROUND {}", terms.pattern(triple)),
        Clause::Triple(triple, _) | Clause::Quad(triple, _) => terms.pattern(triple),
        Clause::Filter(Expression::Not(inner)) if let Expression::Exists(absent) = &**inner => {
            format!("NOT {{ {} }}", describe_block(absent, terms))
        }
        Clause::Filter(expression) => format!("FILTER({})", write_expression(terms, expression)),
        Clause::Bind(variable, expression) => {
            format!("SET({variable} := {})", write_expression(terms, expression))
        }
        Clause::Pattern(GraphPattern::Group { inner, .. } | GraphPattern::Distinct { inner }) => {
            format!("GROUP {{ {} }}", describe_block(inner, terms))
        }
        Clause::Pattern(GraphPattern::Values { .. }) => {
            "a pattern that no RDF triple matches".into()
        }
        Clause::Pattern(other) => other.to_string(),
    }
}

/// The clauses of a pattern, on one line.
fn describe_block(pattern: &GraphPattern, terms: &TermWriter<'_>) -> String {
    let clauses = clauses(pattern, View::All).into_iter();
    let texts: Vec<_> = clauses.map(|clause| describe(clause, terms)).collect();
    texts.join(" . ")
}

/// The clauses at the top of a pattern, in written order.
fn clauses(pattern: &GraphPattern, view: View) -> Vec<Clause<'_>> {
    match pattern {
        GraphPattern::Bgp { patterns } => patterns
            .iter()
            .map(|triple| Clause::Triple(triple, view))
            .collect(),
        _ if let Some((view, inner)) = View::wrapping(pattern) => clauses(inner, view),
        GraphPattern::Join { left, right } => [clauses(left, view), clauses(right, view)].concat(),
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => [
            clauses(inner, view),
            vec![Clause::Bind(variable, expression)],
        ]
        .concat(),
        GraphPattern::Project { inner, .. }
        | GraphPattern::Filter {
            inner,
            expr: Expression::Bound(_),
        } => clauses(inner, view),
        GraphPattern::Filter { inner, expr } => {
            [clauses(inner, view), vec![Clause::Filter(expr)]].concat()
        }
        _ => vec![Clause::Pattern(pattern)],
    }
}
