//! Has the store find a transitive closure by a path, in one update rather than a round for each link.
//!
//! The rounds still follow, and add what the path missed. So the store may fail, as long as it makes no pairs up.

use super::http::Request;
use super::session::Session;
use super::{EndpointBackend, Prepared};
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, TriplePattern, View, any_triple,
};
use crate::diagnostic::Result;
use crate::dialect::{Key, Rewrite, Update, union};
use oxigraph::model::NamedNode;

/// Below so many links, the rounds are too few to be worth a probe.
const LEAST_LINKS: u64 = 20;
/// A way into a cycle, and the pairs that it connects.
const PROBE: ([(&str, &str); 3], u64) = ([("a", "b"), ("b", "c"), ("c", "b")], 6);

impl EndpointBackend<'_, '_> {
    /// The updates that add a rule's closure to the derived graph, if the store can be trusted with them.
    pub(super) fn shortcut(&mut self, rule: &Prepared) -> Result<Vec<Update>> {
        let (Some(link), [head]) = (&rule.closed_predicate, rule.query.template.as_slice()) else {
            return Ok(Vec::new());
        };
        let links = Key::Predicate(link.clone()).pattern();
        let mut graphs = self.layout.graphs(&links, View::All);
        graphs.retain(|graph| self.layout.count(graph, &links) >= LEAST_LINKS);
        if graphs.is_empty() || !self.follows_paths()? {
            return Ok(Vec::new());
        }
        let mut known = self.layout.all_graphs();
        known.retain(|graph| *graph != self.layout.derived && self.layout.count(graph, head) > 0);
        let update = |graph| {
            let is_new = |all: GraphPattern, other: &Option<_>| all.filter_not_exists(union(head, [other.clone()]));
            let pattern = known.iter().fold(path(head, link).in_graph(graph), is_new);
            Update::insert(Construct { template: vec![head.clone()], pattern, base: None }, Some(self.derived.clone()))
        };
        Ok(graphs.into_iter().map(update).collect())
    }

    fn follows_paths(&mut self) -> Result<bool> {
        if self.follows_paths.is_none() {
            let is_ruled_out = self.dialect.has(Rewrite::FollowedPaths) || self.session.is_dry();
            self.follows_paths = Some(!is_ruled_out && passes_probe(self.session)?);
        }
        Ok(self.follows_paths == Some(true))
    }
}

/// From the subject of a pattern to its object, by one link or more.
fn path(ends: &TriplePattern, link: &NamedNode) -> GraphPattern {
    let path = Path::OneOrMore(Box::new(link.clone().into()));
    GraphPattern::Path { subject: ends.subject.clone(), path, object: ends.object.clone() }
}

/// A store fails it by taking `+` for `*`, or by following the link that another graph has.
fn passes_probe(session: &mut Session<'_>) -> Result<bool> {
    let [near, far] = ["probe", "probe"].map(|purpose| session.scratch_graph(purpose));
    let name = |word: &str| session.log.name(word);
    let edge = |(from, to)| TriplePattern {
        subject: name(from).into(),
        predicate: name("link").into(),
        object: name(to).into(),
    };
    let into = |graph: &NamedNode, insert| Update { graph: Some(graph.clone()), insert, ..Update::default() };
    let pair = TriplePattern { predicate: name("pair").into(), ..any_triple("") };
    let updates = [
        into(&near, PROBE.0.map(edge).into()),
        into(&far, vec![edge(("c", "d"))]),
        Update { pattern: path(&pair, &name("link")).in_graph(Some(near.clone())), ..into(&far, vec![pair.clone()]) },
    ];
    Ok(session.attempt(updates, Request::Trial)? && session.count(union(&pair, [Some(far)]))? == PROBE.1)
}
