//! Which rules can derive triples that which others read.
//!
//! Edges run from a rule to the shapes of its patterns, from those to the shapes of the templates
//! that they unify with, and from those to the rules that have such a template. Going through
//! shapes keeps the graph small when thousands of rules read what thousands of others write.

use super::unify::{Constants, Part, Shape, unifies};
use crate::algebra::{TriplePattern, View};
use crate::rule::Rule;
use hashbrown::HashMap;
use petgraph::Direction;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef, Walker};

/// The weight of an edge that does not leave a rule. It is never read.
const NO_ATOM: usize = usize::MAX;

/// The first nodes are the rules, in order. Each node carries its stage, and has edges to no later one.
/// An edge that leaves a rule carries the position of the atom that it stands for.
#[derive(Debug)]
pub struct Dependencies {
    pub(super) graph: DiGraph<u32, usize>,
    rules: usize,
}

impl Dependencies {
    pub fn new(rules: &[Rule]) -> Self {
        Self::with_goal(rules, &[]).0
    }

    /// Also returns a node that reads the patterns of `goal`.
    fn with_goal<'a>(rules: &'a [Rule], goal: &'a [TriplePattern]) -> (Self, NodeIndex) {
        // Most rules have a template and a pattern of their own.
        let mut graph = DiGraph::with_capacity(3 * rules.len(), 3 * rules.len());
        let nodes: Vec<_> = rules
            .iter()
            .map(|rule| graph.add_node(rule.placement.stage))
            .collect();
        let mut constants = Constants::with_capacity(rules.len());

        let mut heads = Heads::default();
        let mut head_nodes = HashMap::with_capacity(rules.len());
        for (rule, &node) in rules.iter().zip(&nodes) {
            for template in &rule.head {
                let head = *head_nodes
                    .entry((constants.shape(&template.triple), rule.placement.stage))
                    .or_insert_with_key(|(shape, stage)| {
                        let head = graph.add_node(*stage);
                        heads.shapes.push((shape.clone(), head));
                        head
                    });
                graph.add_edge(head, node, NO_ATOM);
            }
        }

        let mut pattern_nodes = HashMap::with_capacity(rules.len());
        let goal_node = graph.add_node(u32::MAX);
        let of_rules = rules
            .iter()
            .zip(&nodes)
            .flat_map(|(rule, &node)| derivable_atoms(rule).map(move |read| (node, read)));
        for (node, (atom, pattern)) in
            of_rules.chain(goal.iter().map(|pattern| (goal_node, (NO_ATOM, pattern))))
        {
            let read = *pattern_nodes
                .entry((constants.shape(pattern), graph[node]))
                .or_insert_with_key(|(shape, stage)| {
                    let read = graph.add_node(*stage);
                    heads.for_each_match(shape, |head| {
                        if graph[head] <= *stage {
                            graph.add_edge(read, head, NO_ATOM);
                        }
                    });
                    read
                });
            graph.add_edge(node, read, atom);
        }
        (
            Self {
                graph,
                rules: rules.len(),
            },
            goal_node,
        )
    }

    /// Each atom of a rule with each rule that may derive a match for it.
    pub fn writers(&self, rule: usize) -> impl Iterator<Item = (usize, usize)> {
        self.shapes_read(rule).flat_map(|(atom, shape)| {
            self.graph
                .neighbors(shape)
                .flat_map(|head| self.graph.neighbors(head))
                .map(move |writer| (atom, writer.index()))
        })
    }

    /// A number for each rule, which those in one cycle share.
    pub fn components(&self) -> Vec<usize> {
        self.components_without(|_| false)[..self.rules].to_vec()
    }

    /// A number for each node, which those in one cycle share when some rules are left out.
    pub(super) fn components_without(&self, is_left_out: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut graph = self.graph.clone();
        graph.retain_edges(|graph, edge| {
            graph
                .edge_endpoints(edge)
                .is_some_and(|(from, _)| !self.rule(from).is_some_and(&is_left_out))
        });
        let mut numbers = vec![0; graph.node_count()];
        for (number, nodes) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            for node in nodes {
                numbers[node.index()] = number;
            }
        }
        numbers
    }

    /// Whether a node is, or reads, something that a rule of its own stage may derive.
    pub(super) fn is_fed_in_stage(&self, node: NodeIndex) -> bool {
        self.graph
            .neighbors(node)
            .any(|next| self.graph[next] == self.graph[node])
    }

    /// The rule that a node stands for, if any.
    pub(super) fn rule(&self, node: NodeIndex) -> Option<usize> {
        (node.index() < self.rules).then_some(node.index())
    }

    /// The atoms of a rule, last first, each with the node of its shape.
    pub(super) fn shapes_read(&self, rule: usize) -> impl Iterator<Item = (usize, NodeIndex)> {
        self.graph
            .edges(NodeIndex::new(rule))
            .map(|edge| (*edge.weight(), edge.target()))
    }

    /// The rules that read what `writers` may derive, among the nodes for which `keep` holds.
    pub(super) fn readers(
        &self,
        writers: &[usize],
        keep: impl Fn(NodeIndex) -> bool,
    ) -> Vec<usize> {
        let mut nodes: Vec<_> = writers.iter().map(|&rule| NodeIndex::new(rule)).collect();
        for _ in ["templates", "patterns", "rules"] {
            let next = nodes
                .iter()
                .flat_map(|&node| self.graph.neighbors_directed(node, Direction::Incoming));
            nodes = next.filter(|&node| keep(node)).collect();
            nodes.sort_unstable();
            nodes.dedup();
        }
        nodes.into_iter().map(NodeIndex::index).collect()
    }
}

/// For each rule, whether it can affect what the patterns match. They must have no blank nodes.
pub fn needed_by(rules: &[Rule], patterns: &[TriplePattern]) -> Vec<bool> {
    let (dependencies, goal) = Dependencies::with_goal(rules, patterns);
    let mut needed = vec![false; rules.len()];
    for rule in Dfs::new(&dependencies.graph, goal)
        .iter(&dependencies.graph)
        .filter_map(|node| dependencies.rule(node))
    {
        needed[rule] = true;
    }
    needed
}

/// The atoms of a rule that can match derived triples, each with its position.
fn derivable_atoms(rule: &Rule) -> impl Iterator<Item = (usize, &TriplePattern)> {
    let atoms = rule.body.atoms.iter().enumerate();
    atoms
        .filter(|(_, atom)| atom.view != View::Input)
        .map(|(position, atom)| (position, &atom.triple))
}

/// The constant at each position of a shape, where there is one and it is asked for.
type Key = [Option<u32>; 3];

/// The distinct templates, indexed for each combination of positions at which a pattern has constants.
#[derive(Default)]
struct Heads {
    shapes: Vec<(Shape, NodeIndex)>,
    indexes: [Option<HashMap<Key, Vec<usize>>>; 8],
}

impl Heads {
    fn for_each_match(&mut self, pattern: &Shape, mut found: impl FnMut(NodeIndex)) {
        let positions: usize = (0..3)
            .filter(|&position| matches!(pattern[position], Part::Constant(_)))
            .map(|p| 1 << p)
            .sum();
        let index = self.indexes[positions].get_or_insert_with(|| {
            let mut index = HashMap::<_, Vec<_>>::with_capacity(self.shapes.len());
            for (number, (shape, _)) in self.shapes.iter().enumerate() {
                index.entry(key(shape, positions)).or_default().push(number);
            }
            index
        });
        // At each of these positions, a template has the same constant or none.
        for shared in (0..8).filter(|shared| shared & !positions == 0) {
            for &number in index.get(&key(pattern, shared)).into_iter().flatten() {
                let (template, node) = &self.shapes[number];
                if unifies(pattern, template) {
                    found(*node);
                }
            }
        }
    }
}

/// The constants that a shape has at some positions, which are given as bits.
fn key(shape: &Shape, positions: usize) -> Key {
    std::array::from_fn(|position| match shape[position] {
        Part::Constant(constant) if positions >> position & 1 == 1 => Some(constant),
        _ => None,
    })
}
