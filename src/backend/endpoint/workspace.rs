//! A store as a run sees it.

use super::paging;
use super::request::Request;
use super::session::Session;
use super::survey;
use crate::algebra::{Construct, Update, any_triple};
use crate::diagnostic::{Diagnostic, Result};
use crate::dialect::{Dialect, Layout, empty_input, union};
use crate::graph::Graph;
use oxigraph::model::NamedNode;

/// The way to a store, where it keeps the triples of the run, and how queries must be written for it.
pub struct Workspace<'s, 'a> {
    pub session: &'s mut Session<'a>,
    pub layout: Layout,
    pub dialect: Dialect,
}

impl<'s, 'a> Workspace<'s, 'a> {
    /// Finds out how the store treats the graphs of the run. Also returns a warning for each empty input.
    pub fn open(
        session: &'s mut Session<'a>,
        mut layout: Layout,
        dialect: Dialect,
        output: &NamedNode,
    ) -> Result<(Self, Vec<Diagnostic>)> {
        session.fit_to(dialect.capabilities);
        let inputs = survey::survey(session, &layout.input, output)?;
        let mut warnings = Vec::new();
        for (graph, input) in layout.input.iter_mut().zip(inputs) {
            if input.is_empty {
                warnings.push(empty_input(graph.as_ref()));
            }
            // A union of all graphs would show the scratch graphs too, so the rules read a copy.
            if input.is_union {
                let copy = session.scratch_graph("input");
                let asserted = survey::asserted_in(graph.as_ref(), output);
                paging::update(
                    session,
                    vec![Update::copy(asserted, &copy)],
                    Request::Upkeep,
                )?;
                *graph = Some(copy);
            }
        }
        Ok((
            Self {
                session,
                layout,
                dialect,
            },
            warnings,
        ))
    }

    /// Adds a graph to the input, until the run ends. It goes in one request, which keeps its blank nodes together.
    pub fn add_input(&mut self, graph: &Graph) -> Result<()> {
        let name = self.session.scratch_graph("rules");
        self.layout.input.push(Some(name.clone()));
        self.session.update(
            [Update::insert(
                Construct::of_triples(graph.iter()),
                Some(name),
            )],
            Request::UniqueRule,
        )
    }

    /// Gives the layout a [merged](Layout::merged) graph.
    pub fn merge_inputs(&mut self) -> Result<()> {
        let name = self.session.scratch_graph("all");
        self.layout.merged = Some(name.clone());
        let input = union(&any_triple(""), self.layout.input.clone());
        paging::update(
            self.session,
            vec![Update::copy(input, &name)],
            Request::Upkeep,
        )
    }

    /// Copies a confirmed graph by `ADD`, if that is the store's fast way. Says whether it did.
    pub fn copy_by_add(&mut self, source: &NamedNode, graph: &NamedNode) -> Result<bool> {
        Ok(self.dialect.capabilities.prefers_add && self.session.add(source, graph)?)
    }
}
