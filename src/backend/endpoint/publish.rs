//! The end of a run: the derived triples go to the output graph.

use super::accumulator::Accumulator;
use super::http::Request;
use super::patterns::all_of;
use super::workspace::Workspace;
use crate::algebra::{Expression, GraphPatternExt, Update, any, any_triple, not};
use crate::backend::hidden::Hidden;
use crate::diagnostic::Result;
use crate::dialect::{Dialect, Graphs, Rewrite, union};
use crate::rule::is_helper;
use oxigraph::model::{NamedNode, Variable};

/// The updates that take the result from the scratch graph to the output.
pub struct Publication {
    derived: NamedNode,
    output: NamedNode,
    /// Empties the output first, where one update cannot do both.
    clearing: Option<Update>,
    filling: Update,
    /// Whether the filling only copies the derived graph.
    is_plain_copy: bool,
    /// The triples that the output will have.
    triples: u64,
}

impl Publication {
    /// Plans to publish the derived triples, but for those with a hidden predicate.
    /// Fails unless they are all there, and the output may be written.
    pub fn new(
        workspace: &mut Workspace<'_, '_>,
        accumulator: &Accumulator,
        graphs: &Graphs,
        hidden: &Hidden,
    ) -> Result<Self> {
        let derived = accumulator.derived();
        workspace
            .session
            .verify_size(derived, accumulator.total())?;
        let mut publication = Self {
            derived: derived.clone(),
            output: graphs.output.clone(),
            clearing: None,
            filling: Update::copy(all_of(derived), &graphs.output),
            is_plain_copy: hidden.is_empty(),
            triples: accumulator.total(),
        };
        if !hidden.is_empty() {
            publication
                .filling
                .pattern
                .apply(|triples| triples.filter(not(is_hidden(hidden))));
            publication.triples = workspace
                .session
                .count(publication.filling.pattern.clone())?
                .unwrap_or_default();
        }
        if workspace
            .session
            .count(all_of(&graphs.output))?
            .is_some_and(|old_triples| old_triples > 0)
        {
            if !graphs.replace {
                return Err(graphs.not_empty());
            }
            publication.replace_old_triples(&workspace.dialect);
        }
        Ok(publication)
    }

    fn replace_old_triples(&mut self, dialect: &Dialect) {
        let graph = Some(self.output.clone());
        let old = union(&any_triple("0"), [graph.clone()]);
        let delete = vec![any_triple("0")];
        if dialect.has(Rewrite::ExactConstants) {
            // In one operation, a store that matches by value would keep an old `0` in place of a new `false`.
            self.clearing = Some(Update {
                graph,
                delete,
                pattern: old,
                ..Update::default()
            });
        } else {
            // One operation is atomic, so no reader sees the graph empty.
            self.filling.delete = delete;
            self.filling.pattern.apply(|new| old.union(new));
            self.is_plain_copy = false;
        }
    }

    /// Once begun, this is carried through even if the run is interrupted.
    pub fn send(self, workspace: &mut Workspace<'_, '_>) -> Result<()> {
        workspace.session.ignore_interruptions();
        let note = format!(
            "this was the last update: check what the graph {} holds",
            self.output
        );
        self.write_output(workspace)
            .map_err(|error| error.map(|diagnostic| diagnostic.note(note.clone())))
    }

    fn write_output(self, workspace: &mut Workspace<'_, '_>) -> Result<()> {
        if let Some(clearing) = self.clearing {
            workspace.session.update([clearing], Request::Upkeep)?;
            workspace.session.verify_size(&self.output, 0)?;
        }
        if !(self.is_plain_copy && workspace.copy_by_add(&self.derived, &self.output)?) {
            workspace.session.update([self.filling], Request::Upkeep)?;
        }
        workspace.session.verify_size(&self.output, self.triples)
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
