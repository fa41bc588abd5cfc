//! Follows repeated paths for a store that cannot, and keeps the pairs that they connect in a scratch graph.

use super::paging;
use super::request::Request;
use super::transport::Answer;
use super::workspace::Workspace;
use crate::algebra::{
    Construct, GraphPattern, GraphPatternExt, PropertyPathExpression as Path, TriplePattern,
    Update, any_triple, triple,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::paths;
use crate::dialect::{Rewrite, union};
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Variable};

/// Virtuoso limits the length of a template.
const CONSTANTS_PER_UPDATE: usize = 200;

/// Brings the closures that some queries read up to date. The graph only grows, so old pairs stay right.
pub fn follow_paths(workspace: &mut Workspace<'_, '_>, queries: &[&Construct]) -> Result<()> {
    if !workspace.dialect.has(Rewrite::FollowedPaths) {
        return Ok(());
    }
    let mut followed = HashSet::new();
    let mut constants = Vec::new();
    for &query in queries {
        let mut query = query.clone();
        workspace
            .dialect
            .apply_before(Rewrite::FollowedPaths, &mut query)?;
        let mut fresh = query.fresh_variables();
        let needs = paths::expand(&mut query.pattern, &mut fresh);
        constants.extend(needs.constants);
        for link in needs.links {
            if followed.insert(link.clone()) {
                follow(workspace, link)?;
            }
        }
    }
    for constants in constants.chunks(CONSTANTS_PER_UPDATE) {
        let update = Update {
            graph: Some(closures_graph(workspace)),
            insert: constants.to_vec(),
            ..Update::default()
        };
        workspace.session.update([update], Request::Upkeep)?;
    }
    Ok(())
}

fn closures_graph(workspace: &mut Workspace<'_, '_>) -> NamedNode {
    workspace
        .layout
        .closures
        .get_or_insert_with(|| workspace.session.scratch_graph("paths"))
        .clone()
}

/// Stores the pairs of one step, and then joins them with themselves until there are no more.
fn follow(workspace: &mut Workspace<'_, '_>, link: Path) -> Result<()> {
    let predicate = paths::closure(&link);
    let pair = TriplePattern {
        predicate: predicate.clone().into(),
        ..any_triple("")
    };
    let one_step = Construct {
        template: vec![pair.clone()],
        pattern: GraphPattern::Path {
            subject: pair.subject.clone(),
            path: link,
            object: pair.object.clone(),
        },
        base: None,
    };
    let middle = Variable::new_unchecked("middle");
    let first_half = triple(pair.subject.clone(), predicate.clone(), middle.clone());
    let doubled =
        one_step.with_pattern(first_half.join(triple(middle, predicate, pair.object.clone())));
    // The step may have repeated paths of its own.
    follow_paths(workspace, &[&one_step])?;

    let mut pairs = add_pairs(workspace, one_step, &pair)?;
    loop {
        let pairs_now = add_pairs(workspace, doubled.clone(), &pair)?;
        if pairs_now <= pairs {
            return Ok(());
        }
        pairs = pairs_now;
    }
}

/// Runs a query into the graph of closures, and returns how many triples there then match `pair`.
fn add_pairs(
    workspace: &mut Workspace<'_, '_>,
    mut query: Construct,
    pair: &TriplePattern,
) -> Answer<u64> {
    let graph = Some(closures_graph(workspace));
    workspace.dialect.adapt(&mut query)?;
    workspace.layout.apply(&mut query);
    let update = Update::insert(query, graph.clone());
    paging::update(workspace.session, vec![update], Request::Rule)?;
    workspace.session.count(union(pair, [graph]))
}
