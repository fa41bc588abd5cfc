//! Sends an update in pages, if the server refuses to pass so many rows at once.

use super::fault::{Fate, untrustworthy};
use super::request::Request;
use super::session::Session;
use crate::algebra::{
    Expression, GraphPattern, GraphPatternExt, PatternExt, TriplePattern, Update,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::patterns::negate_twice;
use crate::dialect::{once_each, union};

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
    match updates.as_slice() {
        [too_large] if let Some(halves) = halves_of(too_large) => {
            update(session, halves.into(), request)?;
        }
        [too_large] => {
            for part in remaining_parts(too_large) {
                send_in_pages(session, &part, request)?;
            }
        }
        _ => {
            for single in updates {
                update(session, vec![single], request)?;
            }
        }
    }
    Ok(())
}

/// An insertion for each side of a union. The limit does not hold for a side that only copies.
fn halves_of(update: &Update) -> Option<[Update; 2]> {
    let GraphPattern::Union { left, right } = &update.pattern else {
        return None;
    };
    let halves = [left, right].map(|side| Update {
        pattern: (**side).clone(),
        ..update.clone()
    });
    update.delete.is_empty().then_some(halves)
}

/// An update for each triple of the templates, with one solution for each change that is still to be made.
///
/// A page of those then needs no offset, and no order.
fn remaining_parts(update: &Update) -> Vec<Update> {
    let empty = Update {
        delete: Vec::new(),
        insert: Vec::new(),
        ..update.clone()
    };
    let mut parts = Vec::new();
    for triple in &update.delete {
        let present = union(triple, [update.graph.clone()]);
        parts.push(Update {
            delete: vec![triple.clone()],
            pattern: instances(triple, &update.pattern).filter_exists(present),
            ..empty.clone()
        });
    }
    for triple in &update.insert {
        let present = union(triple, [update.graph.clone()]);
        parts.push(Update {
            insert: vec![triple.clone()],
            pattern: instances(triple, &update.pattern).filter_not_exists(present),
            ..empty.clone()
        });
    }
    parts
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

/// Sends pages of an update until its pattern has no solution left.
fn send_in_pages(session: &mut Session<'_>, update: &Update, request: Request) -> Result<()> {
    let mut sizes = PAGE_SIZES.as_slice();
    let mut remaining = session.count(update.pattern.clone())?.unwrap_or(0);
    while remaining > 0 {
        let page = GraphPattern::Slice {
            inner: update.pattern.clone().into(),
            start: 0,
            length: Some(sizes[0]),
        };
        if let Err(error) = session.update(
            [Update {
                pattern: page,
                ..update.clone()
            }],
            request,
        ) {
            sizes = &sizes[1..];
            if sizes.is_empty() || session.last_failure() != Some(Fate::TooManyRows) {
                return Err(error);
            }
            session.skip_rejected()?;
            continue;
        }
        let before = std::mem::replace(
            &mut remaining,
            session.count(update.pattern.clone())?.unwrap_or(0),
        );
        if remaining >= before {
            return Err(untrustworthy(
                "an update is too large for the server, and a page of it changed nothing".into(),
                "raise `ResultSetMaxRows` in the section `[SPARQL]` of virtuoso.ini",
            ));
        }
    }
    Ok(())
}
