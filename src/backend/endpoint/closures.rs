//! Follows repeated paths for a store that cannot, and keeps the pairs that they connect in a scratch graph.

use super::EndpointBackend;
use super::http::Request;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, TriplePattern, any_triple, triple,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::paths;
use crate::dialect::{Rewrite, Update, union};
use oxigraph::model::{NamedNode, Variable};
use std::collections::HashSet;

/// Virtuoso limits the length of a template.
const CONSTANTS_PER_UPDATE: usize = 200;

impl EndpointBackend<'_, '_> {
    /// Brings the closures that some queries read up to date. The graph only grows, so old pairs stay right.
    pub(super) fn follow_paths(&mut self, queries: &[&Construct]) -> Result<()> {
        if !self.dialect.has(Rewrite::FollowedPaths) {
            return Ok(());
        }
        let (mut seen, mut constants) = (HashSet::new(), Vec::new());
        for query in queries {
            let needs = paths::expand(&mut query.pattern.clone(), &mut query.fresh_variables());
            constants.extend(needs.constants);
            for link in needs.links {
                if seen.insert(link.clone()) {
                    self.follow(link)?;
                }
            }
        }
        for constants in constants.chunks(CONSTANTS_PER_UPDATE) {
            let update = Update { graph: Some(self.closures()), insert: constants.to_vec(), ..Update::default() };
            self.session.update([update], Request::Upkeep)?;
        }
        Ok(())
    }

    fn closures(&mut self) -> NamedNode {
        self.layout.closures.get_or_insert_with(|| self.session.scratch_graph("paths")).clone()
    }

    fn follow(&mut self, link: Path) -> Result<()> {
        let (predicate, middle) = (paths::closure(&link), Variable::new_unchecked("middle"));
        let pair = TriplePattern { predicate: predicate.clone().into(), ..any_triple("") };
        let (from, to) = (pair.subject.clone(), pair.object.clone());
        let query = |pattern| Construct { template: vec![pair.clone()], pattern, base: None };
        let one_step = query(GraphPattern::Path { subject: from.clone(), path: link, object: to.clone() });
        let doubled = query(triple(from, predicate.clone(), middle.clone()).join(triple(middle, predicate, to)));
        self.follow_paths(&[&one_step])?;

        let graph = self.closures();
        let mut add = |mut query: Construct| {
            self.dialect.adapt(&mut query)?;
            self.layout.apply(&mut query);
            self.session.update([Update::insert(query, Some(graph.clone()))], Request::Rule)?;
            self.session.count(union(&pair, [Some(graph.clone())]))
        };
        let mut pairs = add(one_step)?;
        loop {
            let before = std::mem::replace(&mut pairs, add(doubled.clone())?);
            if pairs <= before {
                return Ok(());
            }
        }
    }
}
