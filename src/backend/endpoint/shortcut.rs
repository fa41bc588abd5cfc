//! Has the store find a transitive closure by a path, in one update rather than a round for each link.
//!
//! The rounds still follow, and add what the path missed. So the store may fail, as long as it makes no pairs up.

use super::log::Log;
use super::overrun::exceeds;
use super::request::Request;
use super::session::Session;
use super::workspace::Workspace;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, TriplePattern,
    Update, View, any_triple,
};
use crate::diagnostic::Result;
use crate::dialect::{Counts, Key, Rewrite, union};
use crate::engine::Budget;
use oxigraph::model::NamedNode;

/// Below so many links, the rounds are too few to be worth a probe.
const LEAST_LINKS: u64 = 20;
/// A way into a cycle, and the number of pairs that it connects.
const PROBE_EDGES: [(&str, &str); 3] = [("a", "b"), ("b", "c"), ("c", "b")];
const PROBE_PAIRS: u64 = 6;

/// Remembers whether the store follows paths.
#[derive(Default)]
pub struct Shortcuts {
    /// `None` until a rule needs to know.
    follows_paths: Option<bool>,
}

impl Shortcuts {
    /// The updates that add a triple of the query's head for each path of `link`, if the store can be trusted with them.
    pub fn updates(
        &mut self,
        workspace: &mut Workspace<'_, '_>,
        query: &Construct,
        link: &NamedNode,
        budget: Budget,
    ) -> Result<Vec<Update>> {
        let [head] = query.template.as_slice() else {
            return Ok(Vec::new());
        };
        let links = Key::Predicate(link.clone()).pattern();
        let mut graphs = workspace.layout.graphs(&links, View::All);
        // Where the links were not counted, nothing says that a probe is worth it.
        graphs.retain(|graph| {
            (LEAST_LINKS..Counts::UNKNOWN).contains(&workspace.layout.count(graph, &links))
        });
        if graphs.is_empty() || !self.follows_paths(workspace)? {
            return Ok(Vec::new());
        }
        // A store cannot be stopped within an update, whereas rounds end the run soon after the limit.
        if exceeds(budget, workspace, union(&links, graphs.clone()), head)? {
            return Ok(Vec::new());
        }

        let layout = &workspace.layout;
        let mut known = layout.all_graphs();
        known.retain(|graph| *graph != layout.derived && layout.count(graph, head) > 0);
        let mut updates = Vec::new();
        for graph in graphs {
            let mut pattern = path(head, link).in_graph(graph);
            for other in &known {
                pattern = pattern.filter_not_exists(union(head, [other.clone()]));
            }
            updates.push(Update::insert(
                query.with_pattern(pattern),
                layout.derived.clone(),
            ));
        }
        Ok(updates)
    }

    fn follows_paths(&mut self, workspace: &mut Workspace<'_, '_>) -> Result<bool> {
        if self.follows_paths.is_none() {
            self.follows_paths = Some(
                !workspace.dialect.has(Rewrite::FollowedPaths) && passes_probe(workspace.session)?,
            );
        }
        Ok(self.follows_paths == Some(true))
    }
}

/// From the subject of a pattern to its object, by one link or more.
fn path(ends: &TriplePattern, link: &NamedNode) -> GraphPattern {
    let path = Path::OneOrMore(Box::new(link.clone().into()));
    GraphPattern::Path {
        subject: ends.subject.clone(),
        path,
        object: ends.object.clone(),
    }
}

/// A store fails it by taking `+` for `*`, or by following the link that another graph has.
fn passes_probe(session: &mut Session<'_>) -> Result<bool> {
    let near = session.scratch_graph("probe");
    let far = session.scratch_graph("probe");
    let link = session.log().name("link");
    let pair = TriplePattern {
        predicate: session.log().name("pair").into(),
        ..any_triple("")
    };
    let paths = path(&pair, &link).in_graph(Some(near.clone()));
    let updates = [
        insert_edges(session.log(), &PROBE_EDGES, &near),
        insert_edges(session.log(), &[("c", "d")], &far),
        Update {
            graph: Some(far.clone()),
            insert: vec![pair.clone()],
            pattern: paths,
            ..Update::default()
        },
    ];
    Ok(session.attempt(updates, Request::Trial)?
        && session.count(union(&pair, [Some(far)]))? == Some(PROBE_PAIRS))
}

fn insert_edges(log: &Log, edges: &[(&str, &str)], graph: &NamedNode) -> Update {
    let triples = edges.iter().map(|(from, to)| TriplePattern {
        subject: log.name(from).into(),
        predicate: log.name("link").into(),
        object: log.name(to).into(),
    });
    Update {
        graph: Some(graph.clone()),
        insert: triples.collect(),
        ..Update::default()
    }
}
