//! Follows a property path through the graph. The planner does that for samples, and a run in earnest.

use super::lower::Path;
use crate::diagnostic::Result;
use crate::graph::{Epoch, Id, NamedGraphs, OBJECT, PREDICATE, Relation, SUBJECT, Side, Triples};
use crate::limits::check_interruption;
use hashbrown::{HashMap, HashSet};
use oxigraph::sparql::CancellationToken;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use std::ops::Range;

/// A path in one direction, with its relations looked up.
pub enum Route<'a> {
    /// One triple of any of these.
    Links(Vec<Link<'a>>),
    InGraph(GraphLink<'a>),
    Sequence {
        parts: Box<[Self; 2]>,
        first_may_be_empty: bool,
    },
    Alternative(Box<[Self; 2]>),
    Repeat {
        inner: Box<Self>,
        may_be_empty: bool,
        may_repeat: bool,
    },
}

/// Some rows of a relation, read from one side to the other.
pub struct Link<'a> {
    pub relation: &'a Relation,
    pub rows: Range<u32>,
    pub from: Side,
}

/// One triple of a named graph.
pub struct GraphLink<'a> {
    named: &'a NamedGraphs,
    graph: Id,
    /// With `None`, it may have any but the excluded ones.
    predicate: Option<Id>,
    excluded: &'a [Id],
    is_forward: bool,
}

impl GraphLink<'_> {
    fn ends(&self, start: Id) -> impl Iterator<Item = Id> {
        let [from, to] = if self.is_forward {
            [SUBJECT, OBJECT]
        } else {
            [OBJECT, SUBJECT]
        };
        let mut pattern = [None, self.predicate, None, Some(self.graph)];
        pattern[from] = Some(start);
        let quads = self.named.matching(pattern);
        quads
            .filter(|quad| !self.excluded.contains(&quad[PREDICATE]))
            .map(move |quad| quad[to])
    }
}

/// Makes the route of one step, from its predicate or else the excluded ones, and its direction.
type MakeStep<'f, 'p, 'a> = &'f dyn Fn(Option<Id>, &'p [Id], bool) -> Route<'a>;

/// Says whether a search has come to a node for the first time, and should go on from it.
pub type IsNew<'f> = &'f mut dyn FnMut(Id) -> bool;

impl<'a> Route<'a> {
    pub fn new(path: &Path, is_forward: bool, triples: &'a Triples, epochs: &Range<Epoch>) -> Self {
        Self::of_steps(path, is_forward, &|predicate, excluded, is_forward| {
            if let Some(predicate) = predicate {
                return Self::links(triples.relation(predicate), is_forward, epochs);
            }
            let mut others = Vec::from_iter(triples.relations());
            others.retain(|other| !excluded.contains(&other.predicate));
            Self::links(others, is_forward, epochs)
        })
    }

    /// A route within one named graph. It serves only searches from given nodes.
    pub fn in_graph(path: &'a Path, is_forward: bool, named: &'a NamedGraphs, graph: Id) -> Self {
        Self::of_steps(path, is_forward, &|predicate, excluded, is_forward| {
            Self::InGraph(GraphLink {
                named,
                graph,
                predicate,
                excluded,
                is_forward,
            })
        })
    }

    fn of_steps<'p>(path: &'p Path, is_forward: bool, step: MakeStep<'_, 'p, 'a>) -> Self {
        let route = |path, is_forward| Self::of_steps(path, is_forward, step);
        match path {
            Path::Link(predicate) => step(Some(*predicate), &[], is_forward),
            Path::AllBut(excluded) => step(None, excluded, is_forward),
            Path::Reverse(inner) => route(inner, !is_forward),
            Path::Sequence(parts) => {
                let mut routes = parts.each_ref().map(|part| route(part, is_forward));
                if !is_forward {
                    routes.reverse();
                }
                Self::Sequence {
                    parts: Box::new(routes),
                    first_may_be_empty: parts[usize::from(!is_forward)].may_be_empty(),
                }
            }
            Path::Alternative(parts) => Self::Alternative(Box::new(
                parts.each_ref().map(|part| route(part, is_forward)),
            )),
            &Path::Repeat {
                ref inner,
                may_be_empty,
                may_repeat,
            } => Self::Repeat {
                inner: Box::new(route(inner, is_forward)),
                may_be_empty,
                may_repeat,
            },
        }
    }

    fn links(
        relations: impl IntoIterator<Item = &'a Relation>,
        is_forward: bool,
        epochs: &Range<Epoch>,
    ) -> Self {
        let from = if is_forward {
            Side::Subject
        } else {
            Side::Object
        };
        let links = relations.into_iter().map(|relation| Link {
            relation,
            rows: relation.range(epochs),
            from,
        });
        Self::Links(links.filter(|link| !link.rows.is_empty()).collect())
    }

    /// The links by which it may start.
    pub fn first_links(&self) -> Vec<&Link<'a>> {
        match self {
            Self::Links(links) => links.iter().collect(),
            Self::InGraph(_) => Vec::new(),
            Self::Sequence {
                parts,
                first_may_be_empty: false,
            } => parts[0].first_links(),
            Self::Sequence { parts, .. } | Self::Alternative(parts) => {
                parts.iter().flat_map(Self::first_links).collect()
            }
            Self::Repeat { inner, .. } => inner.first_links(),
        }
    }

    /// Appends the new nodes to which it leads from any of `starts`, the nearest first.
    ///
    /// A repetition does not go on from a node that is not new. So searches that share `is_new` visit each node once in all.
    pub fn search(
        &self,
        starts: &[Id],
        is_new: IsNew<'_>,
        reached: &mut Vec<Id>,
        stop: &CancellationToken,
    ) -> Result<()> {
        match self {
            Self::Links(links) => {
                for link in links {
                    let index = link.relation.index(link.from);
                    for &start in starts {
                        let ends = index.get(start, &link.rows);
                        reached.extend(ends.iter().filter(|&&end| is_new(end)));
                    }
                }
            }
            Self::InGraph(link) => {
                for &start in starts {
                    reached.extend(link.ends(start).filter(|&end| is_new(end)));
                }
            }
            Self::Sequence { parts, .. } => {
                let middle = parts[0].reach(starts, stop)?;
                parts[1].step(&middle, is_new, reached, stop)?;
            }
            Self::Alternative(parts) => {
                for part in parts.iter() {
                    part.step(starts, is_new, reached, stop)?;
                }
            }
            Self::Repeat {
                inner,
                may_be_empty,
                may_repeat,
            } => {
                let mut followed = reached.len();
                if *may_be_empty {
                    reached.extend(starts.iter().filter(|&&start| is_new(start)));
                }
                if !(*may_be_empty && *may_repeat) {
                    inner.step(starts, is_new, reached, stop)?;
                }
                let mut frontier = Vec::new();
                while *may_repeat && followed < reached.len() {
                    check_interruption(stop)?;
                    frontier.clear();
                    frontier.extend_from_slice(&reached[followed..]);
                    followed = reached.len();
                    inner.step(&frontier, is_new, reached, stop)?;
                }
            }
        }
        Ok(())
    }

    /// Like [`search`](Self::search), as a part of a longer route. A repetition must then pass through nodes that are not new to the whole.
    pub fn step(
        &self,
        starts: &[Id],
        is_new: IsNew<'_>,
        reached: &mut Vec<Id>,
        stop: &CancellationToken,
    ) -> Result<()> {
        if !matches!(self, Self::Repeat { .. }) {
            return self.search(starts, is_new, reached, stop);
        }
        reached.extend(
            self.reach(starts, stop)?
                .into_iter()
                .filter(|&end| is_new(end)),
        );
        Ok(())
    }

    /// The distinct nodes from which it can take a first step.
    pub fn starts(&self) -> Vec<Id> {
        let mut seen = HashSet::new();
        let mut starts = Vec::new();
        for link in self.first_links() {
            let pairs = &link.relation.rows()[link.rows.start as usize..link.rows.end as usize];
            starts.extend(
                pairs
                    .iter()
                    .map(|pair| pair[link.from as usize])
                    .filter(|&node| seen.insert(node)),
            );
        }
        starts
    }

    /// The nodes from which it leads back to themselves. It must be a repetition that takes at least one step.
    pub fn nodes_on_cycles(&self, stop: &CancellationToken) -> Result<Vec<Id>> {
        let Self::Repeat { inner, .. } = self else {
            return Ok(Vec::new());
        };
        // A node that no step starts from is on no cycle.
        let mut steps = DiGraph::<Id, ()>::new();
        let numbers: HashMap<_, _> = self
            .starts()
            .into_iter()
            .map(|node| (node, steps.add_node(node)))
            .collect();
        let mut ends = Vec::new();
        for start in steps.node_indices() {
            check_interruption(stop)?;
            inner.step(&[steps[start]], &mut |_| true, &mut ends, stop)?;
            for end in ends.drain(..).filter_map(|end| numbers.get(&end)) {
                steps.add_edge(start, *end, ());
            }
        }
        let mut components = kosaraju_scc(&steps);
        components.retain(|nodes| nodes.len() > 1 || steps.contains_edge(nodes[0], nodes[0]));
        Ok(components
            .into_iter()
            .flatten()
            .map(|node| steps[node])
            .collect())
    }

    /// The distinct nodes to which it leads from any of `starts`.
    pub fn reach(&self, starts: &[Id], stop: &CancellationToken) -> Result<Vec<Id>> {
        let mut seen = HashSet::new();
        let mut reached = Vec::new();
        self.search(starts, &mut |node| seen.insert(node), &mut reached, stop)?;
        Ok(reached)
    }
}
