//! Runs the operations of an update in order: all of them or, after a failure, none.

use super::changes::{Changes, OperationStatistics};
use super::journal::Journal;
use super::load::Loader;
use super::modify::modify;
use crate::diagnostic::{Code, DeniedWarnings, Diagnostic, ErrorKind, Result};
use crate::frontend::sparql::{Change, Scope};
use crate::frontend::{Update, UpdateStep};
use crate::graph::{DEFAULT_GRAPH, Dataset, GRAPH, Id, name_of};
use crate::limits::check_interruption;
use oxigraph::model::{GraphName, Literal};
use oxigraph::sparql::CancellationToken;
use std::time::Instant;

pub struct UpdateOptions<'a> {
    pub loader: &'a Loader,
    pub denied: &'a DeniedWarnings,
    /// The value of `NOW()`.
    pub now: Literal,
    pub stop: &'a CancellationToken,
}

pub fn apply<'a>(
    update: &Update,
    dataset: &'a mut Dataset,
    options: &UpdateOptions<'_>,
) -> Result<Changes<'a>> {
    options.denied.check(update.warnings())?;
    let mut run = Run {
        journal: Journal::new(dataset),
        options,
        statistics: Vec::new(),
        warnings: Vec::new(),
    };
    let outcome = update.steps.iter().try_for_each(|step| run.step(step));
    if let Err(error) = outcome.and_then(|()| options.denied.check(&run.warnings)) {
        run.journal.roll_back();
        return Err(error);
    }
    run.journal
        .dataset
        .graph
        .names
        .add_prefixes(&update.prefixes);
    Ok(Changes::new(run.journal, run.statistics, run.warnings))
}

struct Run<'a, 'o> {
    journal: Journal<'a>,
    options: &'o UpdateOptions<'o>,
    statistics: Vec<OperationStatistics>,
    warnings: Vec<Diagnostic>,
}

impl Run<'_, '_> {
    fn step(&mut self, step: &UpdateStep) -> Result<()> {
        let start = Instant::now();
        let added_before = self.journal.added;
        let removed_before = self.journal.removed;
        let place = || step.origin.document.source.excerpt(step.origin.span);
        match self.change(step) {
            Ok(warnings) => {
                for warning in warnings {
                    let has_place = warning.location().is_some();
                    self.warnings.push(if has_place {
                        warning
                    } else {
                        warning.at(place())
                    });
                }
            }
            Err(error) if step.is_silent && error.kind() != ErrorKind::Limit => {
                // People write `SILENT` on the other operations so that a missing graph is no news.
                if matches!(step.change, Change::Load { .. }) {
                    let warning = Diagnostic::new(Code::SilentFailure, "nothing was loaded");
                    self.warnings
                        .push(warning.label(place(), error.diagnostics()[0].message()));
                }
            }
            Err(error) => {
                return Err(error.map(|diagnostic| diagnostic.label(place(), "in this operation")));
            }
        }
        self.statistics.push(OperationStatistics {
            operation: format!("{} ({})", step.keyword, step.origin.place()),
            added: self.journal.added - added_before,
            removed: self.journal.removed - removed_before,
            time: start.elapsed(),
        });
        Ok(())
    }

    /// An operation that fails has changed nothing, unless it has met a limit. Returns warnings.
    fn change(&mut self, step: &UpdateStep) -> Result<Vec<Diagnostic>> {
        let UpdateOptions {
            loader, now, stop, ..
        } = self.options;
        check_interruption(stop)?;
        let mut warnings = Vec::new();
        match &step.change {
            Change::Modify(operation) => {
                warnings = modify(operation, step, &mut self.journal, now, stop)?;
            }
            Change::Load { source, into } => {
                let path = loader.locate(source, step)?;
                let into = self.id_of(&into.clone().map_or(GraphName::DefaultGraph, Into::into));
                warnings = loader.load(path, source, into, &mut self.journal, stop)?;
            }
            Change::Clear(scope) => {
                for graph in self.graphs_in(scope)? {
                    self.journal.clear(graph);
                }
            }
            Change::Drop(scope) => {
                for graph in self.graphs_in(scope)? {
                    self.journal.drop_graph(graph);
                }
            }
            Change::Create(name) => {
                let graph = self.id_of(&name.clone().into());
                if self.journal.has_graph(graph) {
                    return Err(failure(format!("the graph {name} exists already")).into());
                }
                self.journal.create(graph);
            }
            &Change::Transfer {
                ref from,
                ref to,
                clears_target,
                drops_source,
            } if from != to => {
                let source = self.existing(from)?;
                let target = self.id_of(to);
                if clears_target {
                    self.journal.clear(target);
                }
                self.journal.create(target);
                for mut quad in self.journal.dataset.quads_of(source) {
                    quad[GRAPH] = target;
                    self.journal.insert(quad);
                }
                if drops_source {
                    self.journal.drop_graph(source);
                }
            }
            Change::Transfer { .. } => (),
        }
        self.journal.dataset.graph.check_capacity()?;
        Ok(warnings)
    }

    fn id_of(&mut self, graph: &GraphName) -> Id {
        let terms = &mut self.journal.dataset.graph.terms;
        name_of(graph.as_ref()).map_or(DEFAULT_GRAPH, |name| terms.insert(name))
    }

    fn existing(&mut self, name: &GraphName) -> Result<Id> {
        let graph = self.id_of(name);
        if !self.journal.has_graph(graph) {
            return Err(failure(format!("there is no graph {name}")).into());
        }
        Ok(graph)
    }

    fn graphs_in(&mut self, scope: &Scope) -> Result<Vec<Id>> {
        let named = self.journal.dataset.graph.named.names();
        Ok(match scope {
            Scope::One(name) => vec![self.existing(name)?],
            Scope::Named => named.to_vec(),
            Scope::All => [&[DEFAULT_GRAPH], named].concat(),
        })
    }
}

fn failure(message: String) -> Diagnostic {
    Diagnostic::new(Code::FailedUpdate, message)
        .advise("if that is expected, write `SILENT` after the first word")
}
