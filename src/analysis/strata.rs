//! Stratification: the strongly connected components of the dependencies, in running order.

use super::cycle;
use super::deferred::Held;
use super::dependencies::{Dependencies, Reading};
use crate::algebra::{ExpressionExt, NamedNodePattern, PatternExt, TermExt, TermPattern, TriplePattern};
use crate::diagnostic::{Code, Diagnostic, Report, count};
use crate::rule::{Element, ElementKind, Manner, Regime, Rule};
use crate::text::Span;
use petgraph::Direction;
use petgraph::graph::NodeIndex;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

/// Rules that run together, after all that they depend on.
#[derive(Clone, Debug)]
pub struct Step {
    /// In ascending order.
    pub rules: Vec<usize>,
    pub schedule: Schedule,
}

#[derive(Clone, Debug)]
pub enum Schedule {
    /// The `DATA` blocks.
    Data,
    /// A rule outside any cycle.
    Once,
    /// A rule of the 2025 drafts that is taken out of its cycle, and applied between two runs of the rest.
    CutFromCycle,
    /// Rules that give the same triples in any order, and run until they add nothing.
    Repeat(Cycle),
    /// Rules whose order matters. In each round, each of their [groups](crate::rule::Turn) runs on a snapshot.
    Rounds { cycle: Cycle, repeats: bool },
    /// Like `Repeat`, but some rules wait for their turn.
    OnTop { cycle: Cycle, held: Arc<[Held]> },
}

/// One component of the dependency graph.
#[derive(Clone, Debug)]
pub struct Cycle {
    component_of: Arc<[usize]>,
    component: usize,
}

impl Cycle {
    pub(super) fn contains(&self, node: NodeIndex) -> bool {
        self.component_of[node.index()] == self.component
    }

    /// That of a rule, given the component of each node.
    fn around(rule: usize, component_of: &Arc<[usize]>) -> Self {
        Self { component_of: Arc::clone(component_of), component: component_of[rule] }
    }

    pub(super) fn readings(&self, dependencies: &Dependencies, rule: usize) -> Vec<Reading> {
        let inside = dependencies.shapes_read(rule).filter(|&(_, shape)| self.contains(shape));
        let mut readings: Vec<_> = inside.map(|(reading, _)| reading).collect();
        readings.reverse();
        readings
    }
}

impl Step {
    pub fn single(rule: usize, schedule: Schedule) -> Self {
        Self { rules: vec![rule], schedule }
    }

    pub fn position(&self, rule: usize) -> usize {
        self.rules.partition_point(|&other| other < rule)
    }

    /// The rule of a step that runs one, once.
    pub fn only_rule(&self) -> Option<usize> {
        self.rules.first().copied().filter(|_| matches!(self.schedule, Schedule::Data | Schedule::Once))
    }

    pub fn repeats(&self) -> bool {
        self.cycle().is_some()
    }

    pub fn has_snapshots(&self) -> bool {
        matches!(self.schedule, Schedule::Rounds { .. })
    }

    /// The rules whose results are added together.
    pub fn groups<'a>(&'a self, rules: &'a [Rule]) -> impl Iterator<Item = &'a [usize]> {
        self.rules.chunk_by(|&a, &b| !self.has_snapshots() || rules[a].turn.group == rules[b].turn.group)
    }

    /// The built-in rules of a step in rounds, which a `sh:entailment` has put first in it. They close the graph
    /// before each other group.
    pub fn entailment<'a>(&'a self, rules: &[Rule]) -> &'a [usize] {
        let count = self.rules.iter().take_while(|&&rule| self.has_snapshots() && rules[rule].is_built_in()).count();
        &self.rules[..count]
    }

    fn cycle(&self) -> Option<&Cycle> {
        match &self.schedule {
            Schedule::Repeat(cycle) | Schedule::Rounds { cycle, repeats: true } | Schedule::OnTop { cycle, .. } => {
                Some(cycle)
            }
            _ => None,
        }
    }

    /// The patterns of a rule that a later round of this step can find new matches for.
    pub fn fed(&self, dependencies: &Dependencies, rule: usize) -> Vec<Reading> {
        let mut readings = self.cycle().map(|cycle| cycle.readings(dependencies, rule)).unwrap_or_default();
        if let Some(held) = self.held().iter().find(|held| held.rule == rule) {
            readings.retain(|reading| held.repeats && !held.watched.contains(reading));
        }
        readings
    }

    /// The rules of this step that must run again after `writers` have derived something.
    pub fn woken_by(&self, dependencies: &Dependencies, writers: &[usize]) -> Vec<usize> {
        let Some(cycle) = self.cycle() else { return Vec::new() };
        let mut readers = dependencies.readers(writers, |node| cycle.contains(node));
        readers.retain(|rule| self.rules.binary_search(rule).is_ok());
        readers
    }
}

/// What keeps a rule out of any cycle.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Closure {
    Negation,
    Assignment,
    Group,
    NewBlankNode,
    NewTripleTerm,
}

/// Why all of a rule's dependencies are closed, and where, if it is a run-once rule.
pub fn run_once_reason(rule: &Rule, relaxed: bool) -> Option<(Closure, Span)> {
    if rule.sparql().is_some() {
        return None;
    }
    let in_body = rule.body.iter().find_map(|element| match element.kind {
        ElementKind::Assignment { legacy: false, .. } if !relaxed => Some((Closure::Assignment, element.span)),
        ElementKind::Group { .. } => Some((Closure::Group, element.span)),
        _ => None,
    });
    in_body.or_else(|| {
        rule.head.iter().find_map(|template| {
            let has = |mut test: fn(&TermPattern) -> bool| template.triple.any_term(&mut test);
            if has(|term| matches!(term, TermPattern::BlankNode(_))) {
                Some((Closure::NewBlankNode, template.span))
            } else {
                has(|term| matches!(term, TermPattern::Triple(_)) && !term.variables().is_empty())
                    .then_some((Closure::NewTripleTerm, template.span))
            }
        })
    })
}

/// How much is allowed in a cycle.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Rigour {
    Strict,
    Usual,
    Relaxed,
}

pub fn plan(rules: &[Rule], dependencies: &Dependencies, rigour: Rigour, report: &mut Report) -> Vec<Step> {
    let mut components = petgraph::algo::kosaraju_scc(&dependencies.graph);
    let first_in_rounds = components.len();
    gather_stages_in_rounds(rules, dependencies, &mut components);
    let mut component_of = vec![0; dependencies.graph.node_count()];
    for (component, nodes) in components.iter().enumerate() {
        nodes.iter().for_each(|node| component_of[node.index()] = component);
    }
    let (component_of, relaxed) = (Arc::<[usize]>::from(component_of), rigour == Rigour::Relaxed);

    let mut steps = Vec::new();
    for component in running_order(dependencies, &components, &component_of) {
        if components[component].len() < 2 {
            let rule = components[component].first().and_then(|&node| dependencies.rule(node));
            steps.extend(rule.map(|rule| Step::single(rule, Schedule::Once)));
            continue;
        }
        let mut members: Vec<_> = components[component].iter().filter_map(|&node| dependencies.rule(node)).collect();
        members.sort_unstable();
        let cycle = Cycle { component_of: Arc::clone(&component_of), component };
        if component >= first_in_rounds {
            let repeats = rules[members[0]].turn.regime == Regime::Layer;
            steps.push(Step { rules: members, schedule: Schedule::Rounds { cycle, repeats } });
            continue;
        } else if rules[members[0]].sparql().is_some() {
            let mut doubts =
                members.iter().filter_map(|&rule| order_matters(&rules[rule], &cycle.readings(dependencies, rule)));
            let schedule = match doubts.next() {
                Some((rule, why)) => {
                    report.push(in_file_order(rule, why, members.len(), rigour));
                    Schedule::Rounds { cycle, repeats: true }
                }
                None => Schedule::Repeat(cycle),
            };
            steps.push(Step { rules: members, schedule });
            continue;
        }
        if members.iter().any(|&rule| closed_edge(rules, dependencies, &cycle, rule, relaxed).is_some()) {
            steps.extend(on_top(rules, dependencies, members, cycle, rigour, report));
            continue;
        }
        let mut cut = Vec::new();
        members.retain(|&rule| {
            let Some(element) = cut_reason(&rules[rule], &cycle.readings(dependencies, rule)) else { return true };
            report.push(applied_once(&rules[rule], element));
            cut.push(Step::single(rule, Schedule::CutFromCycle));
            false
        });
        let rest = (!members.is_empty()).then_some(Step { rules: members, schedule: Schedule::Repeat(cycle) });
        if !cut.is_empty() {
            steps.extend(rest.clone());
            steps.append(&mut cut);
        }
        steps.extend(rest);
    }
    steps
}

/// Adds a component for each stage that must run in rounds, as written. Any other gives the same triples in strata.
fn gather_stages_in_rounds(rules: &[Rule], dependencies: &Dependencies, components: &mut Vec<Vec<NodeIndex>>) {
    let needs_rounds = |&(number, rule): &(usize, &Rule)| {
        let fed = dependencies.shapes_read(number).filter(|&(_, shape)| dependencies.is_fed_in_stage(shape));
        let mut fed = fed.map(|(reading, _)| reading);
        match rule.turn.regime {
            Regime::Strata => false,
            Regime::Layer => order_matters(rule, &Vec::from_iter(fed)).is_some(),
            Regime::RunOnce => fed.next().is_some(),
        }
    };
    let stages = rules.iter().enumerate().filter(needs_rounds).map(|(_, rule)| (rule.turn.stage, Vec::new()));
    let mut stages: BTreeMap<_, _> = stages.collect();
    for component in components.iter_mut() {
        component.retain(|&node| {
            let is_member = || dependencies.rule(node).is_some() || dependencies.is_fed_in_stage(node);
            let members = stages.get_mut(&dependencies.graph[node]).filter(|_| is_member());
            members.map(|members| members.push(node)).is_none()
        });
    }
    components.extend(stages.into_values());
}

/// The rule, and why its results depend on when it runs among those that feed it.
fn order_matters<'a>(rule: &'a Rule, fed: &[Reading]) -> Option<(&'a Rule, &'static str)> {
    let why = match fed.iter().map(|reading| reading.manner(rule)).max() {
        Some(Manner::Negated) => "this negates what the cycle derives",
        Some(Manner::Optional) => "an `OPTIONAL` or the value of an `EXISTS` here reads what the cycle derives",
        Some(Manner::Aggregated) => "an aggregate or a `LIMIT` here reads what the cycle derives",
        _ if rule.is_volatile() => "this makes new or random terms each time",
        _ => return None,
    };
    Some((rule, why))
}

fn in_file_order(rule: &Rule, why: &str, rules: usize, rigour: Rigour) -> Diagnostic {
    let message = format!("a cycle of {} cannot be stratified", count(rules, "rule"));
    let diagnostic = match rigour {
        Rigour::Strict => Diagnostic::new(Code::Cycle, message),
        _ => Diagnostic::new(Code::FileOrder, format!("{message}, so it repeats in file order")),
    };
    diagnostic.label(rule.heading(), why).note("in another order, the rules may give other triples")
}

/// Dependencies first, and otherwise the order of the text.
fn running_order(dependencies: &Dependencies, components: &[Vec<NodeIndex>], component_of: &[usize]) -> Vec<usize> {
    let graph = &dependencies.graph;
    let beyond = |component: usize, direction| {
        let neighbors = components[component].iter().flat_map(move |&node| graph.neighbors_directed(node, direction));
        neighbors.map(|node| component_of[node.index()]).filter(move |&other| other != component)
    };
    let first_rule = |component: usize| components[component].iter().filter_map(|&node| dependencies.rule(node)).min();
    let mut waiting: Vec<_> = (0..components.len()).map(|c| beyond(c, Direction::Outgoing).count()).collect();
    let mut ready: BinaryHeap<_> =
        (0..components.len()).filter(|&c| waiting[c] == 0).map(|c| Reverse((first_rule(c), c))).collect();
    let mut order = Vec::with_capacity(components.len());
    while let Some(Reverse((_, component))) = ready.pop() {
        order.push(component);
        for dependent in beyond(component, Direction::Incoming) {
            waiting[dependent] -= 1;
            if waiting[dependent] == 0 {
                ready.push(Reverse((first_rule(dependent), dependent)));
            }
        }
    }
    order
}

/// The step of a cycle with a closed edge, if only a built-in set makes it one. Otherwise reports the error.
fn on_top(
    rules: &[Rule],
    dependencies: &Dependencies,
    members: Vec<usize>,
    cycle: Cycle,
    rigour: Rigour,
    report: &mut Report,
) -> Option<Step> {
    let relaxed = rigour == Rigour::Relaxed;
    let has_built_ins = members.iter().any(|&rule| rules[rule].is_built_in());
    let components = match has_built_ins && rigour != Rigour::Strict {
        true => dependencies.components_without(|rule| rules[rule].is_built_in()).into(),
        false => Arc::clone(&cycle.component_of),
    };
    let mut held = Vec::new();
    for &rule in members.iter().filter(|&&rule| !rules[rule].is_built_in()) {
        let own = Cycle::around(rule, &components);
        if let Some((reading, closure)) = closed_edge(rules, dependencies, &own, rule, relaxed) {
            let error = cycle::explain(rules, dependencies, &own, (rule, reading), closure);
            let has_way_out = !report.is_full() && is_cut_by_a_stage(rules, dependencies, rule, relaxed);
            report.push(if has_way_out { cycle::offer_stage(error) } else { error });
            return None;
        } else if let Some(element) = cut_reason(&rules[rule], &own.readings(dependencies, rule)) {
            report.push(applied_once(&rules[rule], element));
        }
        held.extend(Held::new(rules, dependencies, rule, [&cycle, &own], relaxed));
    }
    Some(Step { rules: members, schedule: Schedule::OnTop { cycle, held: held.into() } })
}

/// Whether a rule's cycle needs others that are built in or have a variable predicate, and so may not be meant.
fn is_cut_by_a_stage(rules: &[Rule], dependencies: &Dependencies, number: usize, relaxed: bool) -> bool {
    let is_open = |pattern: &TriplePattern| matches!(pattern.predicate, NamedNodePattern::Variable(_));
    let is_general = |rule: &Rule| {
        rule.is_built_in()
            || rule.head.iter().map(|own| &own.triple).chain(rule.patterns().map(|own| own.0)).any(is_open)
    };
    let components = dependencies.components_without(|rule| rule != number && is_general(&rules[rule]));
    closed_edge(rules, dependencies, &Cycle::around(number, &components.into()), number, relaxed).is_none()
}

/// A reading through which a rule has a closed edge inside the cycle, and what closes it.
fn closed_edge(
    rules: &[Rule],
    dependencies: &Dependencies,
    cycle: &Cycle,
    number: usize,
    relaxed: bool,
) -> Option<(Reading, (Closure, Span))> {
    let rule = &rules[number];
    let readings = cycle.readings(dependencies, number);
    let negated = readings.iter().find_map(|&reading| {
        let (outer, _) = reading.elements(rule);
        matches!(outer.kind, ElementKind::Negation { legacy: false, .. })
            .then_some((reading, (Closure::Negation, outer.span)))
    });
    negated.or_else(|| Some((*readings.first()?, run_once_reason(rule, relaxed)?)))
}

/// The element for which a rule in a cycle is applied only once, if there is one.
pub(super) fn cut_reason<'a>(rule: &'a Rule, readings: &[Reading]) -> Option<&'a Element> {
    let mut fed = readings.iter().map(|reading| reading.elements(rule).0);
    fed.find(|element| matches!(element.kind, ElementKind::Negation { .. })).or_else(|| {
        rule.body.iter().find(
            |element| matches!(&element.kind, ElementKind::Assignment { expression, .. } if expression.is_volatile()),
        )
    })
}

fn applied_once(rule: &Rule, element: &Element) -> Diagnostic {
    let (label, help) = match element.kind {
        ElementKind::Negation { .. } => {
            ("this depends on the rule's own results", "write `NOT GROUND { ... }` to look at the input alone")
        }
        _ => (
            "this gives a new value each time",
            "build the value from the solution, as in `IRI(CONCAT(...))`, to let it repeat",
        ),
    };
    Diagnostic::new(Code::AppliedOnce, "this rule is in a cycle, but is applied only once")
        .label(rule.excerpt(element.span), label)
        .note("the cycle's other rules run to a fixpoint before it, and again after it")
        .advise(help)
}
