//! Stratification: the strongly connected components of the dependencies, in running order.
//!
//! A cycle simply repeats, unless one of its rules has an [`Obstacle`]. Its remedy then decides.

use super::cycle::{among_ordered_rules, applied_once, explain_cycle, in_file_order, offer_stage};
use super::dependencies::Dependencies;
use super::stratum::{Cycle, Deferred, Stratum, StratumKind};
use crate::algebra::PatternExt;
use crate::diagnostic::Report;
use crate::rule::{Obstacle, Remedy, Repetition, Rule, Usage};
use hashbrown::HashSet;
use petgraph::Direction;
use petgraph::graph::NodeIndex;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

/// Puts the rules in strata, and reports each cycle that has no defined result. `strict` allows only SRL's own.
pub fn stratify(
    rules: &[Rule],
    dependencies: &Dependencies,
    strict: bool,
    report: &mut Report,
) -> Vec<Stratum> {
    let mut stratifier = Stratifier {
        rules,
        dependencies,
        strict,
        report,
        strata: Vec::new(),
    };
    let mut components = petgraph::algo::kosaraju_scc(&dependencies.graph);
    let first_ordered_stage = components.len();
    stratifier.gather_ordered_stages(&mut components);

    let mut component_of = vec![0; dependencies.graph.node_count()];
    for (component, nodes) in components.iter().enumerate() {
        for node in nodes {
            component_of[node.index()] = component;
        }
    }
    let component_of = Arc::<[usize]>::from(component_of);

    for component in running_order(dependencies, &components, &component_of) {
        let nodes = &components[component];
        let mut members: Vec<_> = nodes
            .iter()
            .filter_map(|&node| dependencies.rule(node))
            .collect();
        members.sort_unstable();
        let Some(&first) = members.first() else {
            continue;
        };
        // Even a rule that feeds only itself shares its component with the nodes of its atom and its template.
        if nodes.len() == 1 {
            stratifier
                .strata
                .push(Stratum::single(first, StratumKind::Once));
            continue;
        }
        let cycle = Cycle::around(first, &component_of);
        if component >= first_ordered_stage {
            stratifier.add_ordered(members, cycle);
        } else {
            stratifier.add_cycle(members, cycle);
        }
    }
    stratifier.strata
}

struct Stratifier<'a> {
    rules: &'a [Rule],
    dependencies: &'a Dependencies,
    strict: bool,
    report: &'a mut Report,
    strata: Vec<Stratum>,
}

impl<'a> Stratifier<'a> {
    /// The obstacle with this remedy that a rule meets in a cycle.
    fn obstacle(&self, rule: usize, cycle: &Cycle, remedy: Remedy) -> Option<&'a Obstacle> {
        let recursive = cycle.recursive_atoms(self.dependencies, rule);
        // A rule without a recursive atom is in no cycle of its own, so there is nothing to refuse.
        if remedy == Remedy::Refuse && recursive.is_empty() {
            return None;
        }
        self.rules[rule].body.obstacle(remedy, &recursive)
    }

    /// A stage that runs as written, with the rules of other languages that both feed and read it.
    fn add_ordered(&mut self, members: Vec<usize>, cycle: Cycle) {
        let rules = self.rules;
        self.refuse_srl_obstacles(&members, &cycle);
        for &rule in &members {
            if rules[rule].placement.repetition == Repetition::Stratified
                && let Some(obstacle) = self.obstacle(rule, &cycle, Remedy::KeepOrder)
            {
                self.report.push(in_file_order(
                    &rules[rule],
                    obstacle,
                    members.len(),
                    self.strict,
                ));
            }
        }
        let repeats = members
            .iter()
            .any(|&rule| rules[rule].placement.repetition == Repetition::Rounds);
        self.strata.push(Stratum {
            rules: members,
            kind: StratumKind::Ordered { cycle, repeats },
        });
    }

    /// Among rules that run in written order, one of SRL cannot wait for complete input.
    fn refuse_srl_obstacles(&mut self, members: &[usize], cycle: &Cycle) {
        let rules = self.rules;
        for &rule in members.iter().filter(|&&rule| !rules[rule].is_built_in()) {
            let remedies = [Remedy::Refuse, Remedy::ApplyOnce];
            if let Some(obstacle) = remedies
                .into_iter()
                .find_map(|remedy| self.obstacle(rule, cycle, remedy))
            {
                self.report
                    .push(among_ordered_rules(&rules[rule], obstacle));
            }
        }
    }

    fn add_cycle(&mut self, members: Vec<usize>, cycle: Cycle) {
        let ordered = members
            .iter()
            .find_map(|&rule| Some((rule, self.obstacle(rule, &cycle, Remedy::KeepOrder)?)));
        if let Some((rule, obstacle)) = ordered {
            self.refuse_srl_obstacles(&members, &cycle);
            self.report.push(in_file_order(
                &self.rules[rule],
                obstacle,
                members.len(),
                self.strict,
            ));
            self.strata.push(Stratum {
                rules: members,
                kind: StratumKind::Ordered {
                    cycle,
                    repeats: true,
                },
            });
        } else if members
            .iter()
            .any(|&rule| self.obstacle(rule, &cycle, Remedy::Refuse).is_some())
        {
            self.add_on_top(members, cycle);
        } else {
            self.add_recursion(members, cycle);
        }
    }

    /// The rules that are applied once go between two fixpoints of the others.
    fn add_recursion(&mut self, members: Vec<usize>, cycle: Cycle) {
        let mut repeating = Vec::new();
        let mut cut = Vec::new();
        for rule in members {
            match self.obstacle(rule, &cycle, Remedy::ApplyOnce) {
                Some(obstacle) => {
                    self.report.push(applied_once(&self.rules[rule], obstacle));
                    cut.push(Stratum::single(rule, StratumKind::CutFromCycle));
                }
                None => repeating.push(rule),
            }
        }
        let recursion = (!repeating.is_empty()).then_some(Stratum {
            rules: repeating,
            kind: StratumKind::Recursive(cycle),
        });
        if !cut.is_empty() {
            self.strata.extend(recursion.clone());
            self.strata.append(&mut cut);
        }
        self.strata.extend(recursion);
    }

    /// Refuses a cycle, unless it is one only through a built-in set. Then its obstructed rules are deferred.
    fn add_on_top(&mut self, members: Vec<usize>, cycle: Cycle) {
        let rules = self.rules;
        let leaves_out_built_ins =
            !self.strict && members.iter().any(|&rule| rules[rule].is_built_in());
        let components: Option<Arc<[usize]>> = leaves_out_built_ins.then(|| {
            self.dependencies
                .components_without(|rule| rules[rule].is_built_in())
                .into()
        });
        let mut deferred = Vec::new();
        for &rule in members.iter().filter(|&&rule| !rules[rule].is_built_in()) {
            let certain_cycle = components.as_ref().map_or_else(
                || cycle.clone(),
                |components| Cycle::around(rule, components),
            );
            if let Some(obstacle) = self.obstacle(rule, &certain_cycle, Remedy::Refuse) {
                let error = explain_cycle(rules, self.dependencies, &certain_cycle, rule, obstacle);
                let has_way_out = !self.report.is_full() && self.is_cut_by_a_stage(rule);
                self.report.push(if has_way_out {
                    offer_stage(error)
                } else {
                    error
                });
                return;
            }
            if let Some(obstacle) = self.obstacle(rule, &certain_cycle, Remedy::ApplyOnce) {
                self.report.push(applied_once(&rules[rule], obstacle));
                deferred.push(Deferred {
                    rule,
                    watched: Vec::new(),
                    repeats: false,
                });
            } else {
                deferred.extend(self.deferral(rule, &cycle));
            }
        }
        self.strata.push(Stratum {
            rules: members,
            kind: StratumKind::OnTop {
                cycle,
                deferred: deferred.into(),
            },
        });
    }

    /// `None` if the rule can repeat from the start.
    fn deferral(&self, rule: usize, cycle: &Cycle) -> Option<Deferred> {
        let body = &self.rules[rule].body;
        let repeats = body
            .obstacles
            .iter()
            .all(|obstacle| obstacle.atom.is_some());
        let mut watched = cycle.recursive_atoms(self.dependencies, rule);
        if repeats {
            watched.retain(|&atom| body.atoms[atom].usage == Usage::Negated);
        }
        (!watched.is_empty()).then_some(Deferred {
            rule,
            watched,
            repeats,
        })
    }

    /// Whether a rule's cycle needs others that are built in or have a variable predicate, and so may not be meant.
    fn is_cut_by_a_stage(&self, number: usize) -> bool {
        let components = self.dependencies.components_without(|other| {
            let rule = &self.rules[other];
            other != number
                && (rule.is_built_in()
                    || rule
                        .templates()
                        .chain(rule.patterns())
                        .any(PatternExt::has_variable_predicate))
        });
        self.obstacle(
            number,
            &Cycle::around(number, &components.into()),
            Remedy::Refuse,
        )
        .is_none()
    }

    /// Makes one more component of each stage that must run as written. Any other gives the same triples in strata.
    fn gather_ordered_stages(&self, components: &mut Vec<Vec<NodeIndex>>) {
        let mut stages = BTreeMap::new();
        for (number, rule) in self.rules.iter().enumerate() {
            if self.needs_written_order(number) {
                stages.insert(rule.placement.stage, Vec::new());
            }
        }
        let independent = self.independent_nodes(&stages);
        for component in components.iter_mut() {
            component.retain(|&node| {
                let Some(members) = stages.get_mut(&self.dependencies.graph[node]) else {
                    return true;
                };
                let is_member = !independent.contains(&node)
                    && (self.dependencies.rule(node).is_some()
                        || self.dependencies.is_fed_in_stage(node));
                if is_member {
                    members.push(node);
                }
                !is_member
            });
        }
        components.extend(stages.into_values());
    }

    /// Where rules of other languages share an ordered stage, the nodes that can run before or after
    /// its SHACL rules, since they do not both feed and read those.
    fn independent_nodes(
        &self,
        ordered_stages: &BTreeMap<u32, Vec<NodeIndex>>,
    ) -> HashSet<NodeIndex> {
        let graph = &self.dependencies.graph;
        let mut independent = HashSet::new();
        for &stage in ordered_stages.keys() {
            let of_stage =
                (0..self.rules.len()).filter(|&rule| self.rules[rule].placement.stage == stage);
            let (others, ordered): (Vec<_>, Vec<_>) = of_stage
                .partition(|&rule| self.rules[rule].placement.repetition == Repetition::Stratified);
            if others.is_empty() {
                continue;
            }
            let feeding = self.reachable(&ordered, Direction::Outgoing);
            let reading = self.reachable(&ordered, Direction::Incoming);
            independent.extend(graph.node_indices().filter(|node| {
                graph[*node] == stage && !(feeding.contains(node) && reading.contains(node))
            }));
        }
        independent
    }

    fn reachable(&self, rules: &[usize], direction: Direction) -> HashSet<NodeIndex> {
        let mut pending: Vec<_> = rules.iter().map(|&rule| NodeIndex::new(rule)).collect();
        let mut reached = HashSet::new();
        while let Some(node) = pending.pop() {
            if reached.insert(node) {
                pending.extend(self.dependencies.graph.neighbors_directed(node, direction));
            }
        }
        reached
    }

    fn needs_written_order(&self, number: usize) -> bool {
        let rule = &self.rules[number];
        let fed = self
            .dependencies
            .shapes_read(number)
            .filter(|&(_, shape)| self.dependencies.is_fed_in_stage(shape));
        let mut fed = fed.map(|(atom, _)| atom);
        match rule.placement.repetition {
            Repetition::Stratified => false,
            Repetition::Rounds => rule
                .body
                .obstacle(Remedy::KeepOrder, &fed.collect::<Vec<_>>())
                .is_some(),
            Repetition::OneRound => fed.next().is_some(),
        }
    }
}

/// Dependencies first, and otherwise the order of the text.
fn running_order(
    dependencies: &Dependencies,
    components: &[Vec<NodeIndex>],
    component_of: &[usize],
) -> Vec<usize> {
    let graph = &dependencies.graph;
    let beyond = |component: usize, direction| {
        let neighbors = components[component]
            .iter()
            .flat_map(move |&node| graph.neighbors_directed(node, direction));
        neighbors
            .map(|node| component_of[node.index()])
            .filter(move |&other| other != component)
    };
    let first_rule = |component: usize| {
        components[component]
            .iter()
            .filter_map(|&node| dependencies.rule(node))
            .min()
    };
    let mut waiting: Vec<_> = (0..components.len())
        .map(|c| beyond(c, Direction::Outgoing).count())
        .collect();
    let mut ready: BinaryHeap<_> = (0..components.len())
        .filter(|&c| waiting[c] == 0)
        .map(|c| Reverse((first_rule(c), c)))
        .collect();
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
