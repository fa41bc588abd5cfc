//! Rules that run together, after all that they depend on.

use super::dependencies::Dependencies;
use petgraph::graph::NodeIndex;
use std::sync::Arc;

/// One strongly connected component of the dependencies, or a part of one.
#[derive(Clone, Debug)]
pub struct Stratum {
    /// The numbers of its rules, in ascending order.
    pub rules: Vec<usize>,
    pub kind: StratumKind,
}

/// Why the rules of a stratum are together, and so how they run.
#[derive(Clone, Debug)]
pub enum StratumKind {
    /// The `DATA` blocks.
    Data,
    /// A rule outside any cycle.
    Once,
    /// A rule that is taken out of its cycle, and [applied once](Remedy::ApplyOnce) between two runs of the rest.
    CutFromCycle,
    /// Rules that give the same triples in any order, and run until they add nothing.
    Recursive(Cycle),
    /// Rules whose order matters. In each round, each of their groups runs on a snapshot.
    Ordered { cycle: Cycle, repeats: bool },
    /// A recursion that only a built-in set closes, in which some rules wait until their input is complete.
    OnTop {
        cycle: Cycle,
        deferred: Arc<[Deferred]>,
    },
}

/// A rule that negates, counts or makes new terms, in a cycle that only a built-in set closes.
///
/// `?s ?p ?o` unifies with everything, so the text cannot tell whether such a cycle is real. The rule is
/// held back, and released in the order that the schema gives.
#[derive(Clone, Debug)]
pub struct Deferred {
    pub rule: usize,
    /// Its atoms that must get no new match once it is released.
    pub watched: Vec<usize>,
    /// Whether it joins the recursion once it is released.
    pub repeats: bool,
}

/// One component of the dependency graph.
#[derive(Clone, Debug)]
pub struct Cycle {
    component_of: Arc<[usize]>,
    component: usize,
}

impl Cycle {
    /// The component that holds a rule, given the component of each node.
    pub(super) fn around(rule: usize, component_of: &Arc<[usize]>) -> Self {
        Self {
            component_of: Arc::clone(component_of),
            component: component_of[rule],
        }
    }

    pub(super) fn contains(&self, node: NodeIndex) -> bool {
        self.component_of[node.index()] == self.component
    }

    /// The atoms of a rule that can match what the cycle derives, in ascending order.
    pub(super) fn recursive_atoms(&self, dependencies: &Dependencies, rule: usize) -> Vec<usize> {
        let inside = dependencies
            .shapes_read(rule)
            .filter(|&(_, shape)| self.contains(shape));
        let mut atoms: Vec<_> = inside.map(|(atom, _)| atom).collect();
        atoms.sort_unstable();
        atoms
    }
}

impl Stratum {
    pub fn single(rule: usize, kind: StratumKind) -> Self {
        Self {
            rules: vec![rule],
            kind,
        }
    }

    /// Whether its rules run in rounds until nothing is new.
    pub fn repeats(&self) -> bool {
        self.repeated_cycle().is_some()
    }

    /// Whether the order of its rules matters, so that each group must read a snapshot.
    pub fn is_ordered(&self) -> bool {
        matches!(self.kind, StratumKind::Ordered { .. })
    }

    /// The rules that wait for complete input.
    pub fn deferred(&self) -> &[Deferred] {
        if let StratumKind::OnTop { deferred, .. } = &self.kind {
            deferred
        } else {
            &[]
        }
    }

    fn repeated_cycle(&self) -> Option<&Cycle> {
        match &self.kind {
            StratumKind::Recursive(cycle) | StratumKind::OnTop { cycle, .. } => Some(cycle),
            StratumKind::Ordered { cycle, repeats } => repeats.then_some(cycle),
            StratumKind::Data | StratumKind::Once | StratumKind::CutFromCycle => None,
        }
    }

    /// The atoms of a rule that a later round of this stratum can find new matches for.
    pub fn recursive_atoms(&self, dependencies: &Dependencies, rule: usize) -> Vec<usize> {
        let Some(cycle) = self.repeated_cycle() else {
            return Vec::new();
        };
        let mut atoms = cycle.recursive_atoms(dependencies, rule);
        if let Some(deferred) = self
            .deferred()
            .iter()
            .find(|deferred| deferred.rule == rule)
        {
            atoms.retain(|atom| deferred.repeats && !deferred.watched.contains(atom));
        }
        atoms
    }

    /// The rules of this stratum that must run again after `writers` have derived something.
    pub fn woken_by(&self, dependencies: &Dependencies, writers: &[usize]) -> Vec<usize> {
        let Some(cycle) = self.repeated_cycle() else {
            return Vec::new();
        };
        let mut readers = dependencies.readers(writers, |node| cycle.contains(node));
        readers.retain(|rule| self.rules.binary_search(rule).is_ok());
        readers
    }
}
