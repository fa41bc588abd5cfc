//! The end of a run: the derived triples go to the output graph.

use super::accumulator::Accumulator;
use super::paging;
use super::patterns::all_of;
use super::request::Request;
use super::session::Session;
use super::workspace::Workspace;
use crate::algebra::{Expression, GraphPattern, GraphPatternExt, Update, any, any_triple, not};
use crate::backend::hidden::Hidden;
use crate::diagnostic::Result;
use crate::dialect::{Graphs, Rewrite, union};
use crate::rule::is_helper;
use oxigraph::model::{NamedNode, Variable};

/// The updates that take the result from the scratch graph to the output.
pub struct Publication<'g> {
    graphs: &'g Graphs,
    derived: NamedNode,
    /// Matches the triples to publish.
    result: GraphPattern,
    /// The number of those.
    triples: u64,
}

impl<'g> Publication<'g> {
    /// Plans to publish the derived triples, but for those with a hidden predicate. Fails unless they are all there.
    pub fn new(
        session: &mut Session<'_>,
        accumulator: &Accumulator,
        graphs: &'g Graphs,
        hidden: &Hidden,
    ) -> Result<Self> {
        let mut result = all_of(accumulator.derived());
        let mut triples = accumulator.total();
        session.verify_size(accumulator.derived(), triples)?;
        if !hidden.is_empty() {
            result = result.filter(not(is_hidden(hidden)));
            triples = session.count(result.clone())?.unwrap_or_default();
        }
        Ok(Self {
            graphs,
            derived: accumulator.derived().clone(),
            result,
            triples,
        })
    }

    /// Once begun, this is carried through even if the run is interrupted.
    pub fn send(self, workspace: &mut Workspace<'_, '_>) -> Result<()> {
        workspace.session.ignore_interruptions();
        let output = &self.graphs.output;
        let note = format!("this was the last update: check what the graph {output} holds");
        let is_written = self
            .write_output(workspace)
            .map_err(|error| error.map(|diagnostic| diagnostic.note(note.clone())))?;
        if is_written {
            return Ok(());
        }
        let note = "another client filled it during this run, which has left it alone";
        Err(self
            .graphs
            .not_empty()
            .map(|diagnostic| diagnostic.note(note)))
    }

    /// Says whether it did, which it does not if another client has filled the output.
    fn write_output(&self, workspace: &mut Workspace<'_, '_>) -> Result<bool> {
        let output = &self.graphs.output;
        let is_written = if !self.graphs.replace {
            self.fill_if_empty(workspace.session)?
        } else if workspace.dialect.has(Rewrite::ExactConstants) {
            // In one operation, a store that matches by value would keep an old `0` in place of a new `false`.
            paging::update(
                workspace.session,
                vec![Update::clear(output)],
                Request::Upkeep,
            )?;
            workspace.session.verify_size(output, 0)?;
            self.copy_by_add(workspace)? || self.fill_if_empty(workspace.session)?
        } else {
            workspace
                .session
                .update([self.replacement()], Request::Upkeep)?;
            true
        };
        if is_written {
            workspace.session.verify_size(output, self.triples)?;
        }
        Ok(is_written)
    }

    /// Says whether it did, which it cannot if some triples are hidden.
    fn copy_by_add(&self, workspace: &mut Workspace<'_, '_>) -> Result<bool> {
        Ok(self.result == all_of(&self.derived)
            && workspace.copy_by_add(&self.derived, &self.graphs.output)?)
    }

    /// One operation, which is atomic, so that no reader sees the graph empty.
    fn replacement(&self) -> Update {
        let old = any_triple("0");
        let old_triples = union(&old, [Some(self.graphs.output.clone())]);
        Update {
            delete: vec![old],
            ..Update::copy(old_triples.union(self.result.clone()), &self.graphs.output)
        }
    }

    /// Tests that the output is empty and fills it, in one request. Says whether it was empty.
    ///
    /// The test leaves a permit in the log, which the filling needs. As a filter of the filling itself, it
    /// would be repeated for each triple, and would stop a second try at a request that failed halfway.
    fn fill_if_empty(&self, session: &mut Session<'_>) -> Result<bool> {
        let log = session.log();
        let output = &self.graphs.output;
        let permit = log.entry(log.name("found"), log.name("empty"));
        // It has a variable, since RDF4J does not count a solution without one.
        let is_permitted =
            log.read(&log.entry(log.name("found"), Variable::new_unchecked("state")));
        let test = log.write(
            permit,
            GraphPattern::default().filter_not_exists(all_of(output)),
        );
        let filling = Update::copy(is_permitted.clone().join(self.result.clone()), output);
        paging::update(session, vec![test, filling], Request::Upkeep)?;
        Ok(session.count(is_permitted)? != Some(0))
    }
}

/// The test that `?p` is a hidden predicate.
fn is_hidden(hidden: &Hidden) -> Expression {
    let predicate = Variable::new_unchecked("p");
    let mut tests = Vec::new();
    if !hidden.predicates.is_empty() {
        let listed = hidden.predicates.iter().cloned().map(Into::into).collect();
        tests.push(Expression::In(Box::new(predicate.clone().into()), listed));
    }
    if hidden.helpers {
        tests.push(is_helper(&predicate));
    }
    any(tests)
}
