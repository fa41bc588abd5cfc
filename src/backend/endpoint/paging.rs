//! Sends an update in pages, if the server refuses to pass so many rows at once.

use super::fault::{Fate, untrustworthy};
use super::patterns::all_of;
use super::request::Request;
use super::session::Session;
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, PatternExt, TriplePattern, Update, alternatives,
    any_triple, once_each,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::patterns::negate_twice;
use crate::dialect::union;
use oxigraph::model::NamedNode;

/// The sizes of page to try, in turn. The first is just below the limit that Virtuoso comes with.
pub const PAGE_SIZES: [usize; 5] = [9_999, 999, 99, 9, 1];

/// Like [`Session::update`], for updates that may be large and need not take effect at once.
pub fn update(session: &mut Session<'_>, updates: Vec<Update>, request: Request) -> Result<()> {
    let Err(error) = session.update(updates.clone(), request) else {
        return Ok(());
    };
    if session.last_failure() != Some(Fate::TooManyRows) {
        return Err(error);
    }
    if request.is_unique() {
        let note =
            "the request makes new blank nodes or random values, so it cannot be sent in pages";
        return Err(error.map(|diagnostic| diagnostic.note(note)));
    }
    session.skip_rejected()?;
    if let [too_large] = updates.as_slice() {
        return by_way_of_scratch_graphs(session, too_large, request);
    }
    for single in updates {
        update(session, vec![single], request)?;
    }
    Ok(())
}

/// Gathers the triples to delete and those to insert, and only then changes the graph, which the pattern may read.
fn by_way_of_scratch_graphs(
    session: &mut Session<'_>,
    update: &Update,
    request: Request,
) -> Result<()> {
    let deleted = gather(session, update, &update.delete, request)?;
    let inserted = gather(session, update, &update.insert, request)?;
    let triple = any_triple("");
    let change = Update {
        graph: update.graph.clone(),
        also: update.also.clone(),
        ..Update::default()
    };
    if let Some(deleted) = &deleted {
        let pattern = all_of(deleted).filter_exists(union(&triple, [update.graph.clone()]));
        let deletion = Update {
            delete: vec![triple.clone()],
            pattern,
            ..change.clone()
        };
        send_in_pages(session, &deletion, request)?;
    }
    if let Some(inserted) = &inserted {
        // The limit does not hold for a plain copy.
        let insertion = Update {
            insert: vec![triple],
            pattern: all_of(inserted),
            ..change
        };
        session.update([insertion], Request::Upkeep)?;
    }
    // No graph may be dropped until a query has shown that the updates which read it are done.
    session.solutions(GraphPattern::default())?;
    for graph in deleted.into_iter().chain(inserted) {
        session.discard(graph);
    }
    Ok(())
}

/// Fills a new scratch graph with the triples of one of an update's templates, unless that is empty.
fn gather(
    session: &mut Session<'_>,
    update: &Update,
    template: &[TriplePattern],
    request: Request,
) -> Result<Option<NamedNode>> {
    if template.is_empty() {
        return Ok(None);
    }
    let graph = session.scratch_graph("pages");
    let into_graph = Update {
        graph: Some(graph.clone()),
        base: update.base.clone(),
        ..Update::default()
    };
    let branches = alternatives(&update.pattern);
    for &branch in &branches {
        // One branch may be small, or a plain copy, where the whole union is neither.
        let whole = Update {
            insert: template.to_vec(),
            pattern: branch.clone(),
            ..into_graph.clone()
        };
        if branches.len() > 1 && session.attempt([whole], Request::Trial)? {
            continue;
        }
        for triple in template {
            let pattern =
                instances(triple, branch).filter_not_exists(union(triple, [Some(graph.clone())]));
            let insertion = Update {
                insert: vec![triple.clone()],
                pattern,
                ..into_graph.clone()
            };
            send_in_pages(session, &insertion, request)?;
        }
    }
    Ok(Some(graph))
}

/// One solution for each triple that a template gets from a pattern.
fn instances(template: &TriplePattern, pattern: &GraphPattern) -> GraphPattern {
    let certain = pattern.certain_variables();
    let mut complete = pattern.clone();
    for variable in template.variables() {
        if !certain.contains(variable) {
            complete = complete.filter(Expression::Bound(variable.clone()));
        }
    }
    negate_twice(&mut complete);
    once_each(template, complete)
}

/// Sends an update whose pattern has one solution for each change that is still to be made.
///
/// A page of those needs no offset, and no order.
fn send_in_pages(session: &mut Session<'_>, update: &Update, request: Request) -> Result<()> {
    let mut sizes = PAGE_SIZES.as_slice();
    let mut remaining = session.count(update.pattern.clone())?.unwrap_or(0);
    while remaining > 0 {
        let page = GraphPattern::Slice {
            inner: update.pattern.clone().into(),
            start: 0,
            length: Some(sizes[0]),
        };
        match session.update(
            [Update {
                pattern: page,
                ..update.clone()
            }],
            request,
        ) {
            Ok(()) => remaining = remaining.saturating_sub(sizes[0] as u64),
            Err(error) if sizes.len() == 1 || session.last_failure() != Some(Fate::TooManyRows) => {
                return Err(error);
            }
            Err(_) => {
                sizes = &sizes[1..];
                session.skip_rejected()?;
            }
        }
    }
    if session
        .count(update.pattern.clone())?
        .is_some_and(|left| left > 0)
    {
        return Err(untrustworthy(
            "an update is too large for the server, and its pages did not come to the whole".into(),
            "raise `ResultSetMaxRows` in the section `[SPARQL]` of virtuoso.ini",
        ));
    }
    Ok(())
}
