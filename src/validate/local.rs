//! The data of a validation as a graph in memory.

use super::findings::{Data, FocusNodes};
use super::plan::ValidationPlan;
use super::starts::from_list;
use crate::diagnostic::Result;
use crate::engine::Row;
use crate::eval::Solver;
use crate::frontend::{Check, listing_triple, lists};
use crate::graph::{Epoch, Graph};
use crate::rule::PRIVATE;
use oxigraph::model::{Literal, NamedNode, Term};
use oxigraph::sparql::CancellationToken;

/// Starts the labels of the blank nodes that a constraint's query makes.
const QUERY_LABEL: &str = "v";

pub struct LocalData<'a> {
    pub plan: &'a ValidationPlan,
    /// The data, with all that the helper rules derive.
    pub graph: &'a mut Graph,
    /// What was added before this epoch was given, and not inferred.
    pub input_end: Epoch,
    pub now: Literal,
    pub stop: &'a CancellationToken,
}

impl LocalData<'_> {
    fn new_list(&mut self, nodes: &[Term]) -> NamedNode {
        let number = self.graph.triples.tick();
        let list = NamedNode::new_unchecked(format!("{PRIVATE}inner:{number}"));
        for node in nodes {
            self.graph
                .insert(&listing_triple(list.clone(), node.clone()));
        }
        list
    }
}

impl Data for LocalData<'_> {
    fn count(&mut self, targets: &NamedNode) -> Result<usize> {
        let Graph { terms, triples, .. } = &*self.graph;
        Ok(match (terms.find(targets), terms.find(&lists())) {
            (Some(list), Some(lists)) => triples.matching([Some(list), Some(lists), None]).count(),
            _ => 0,
        })
    }

    fn solve(&mut self, checks: &[&Check], nodes: FocusNodes<'_>) -> Result<Vec<Vec<Row>>> {
        let list = match nodes {
            FocusNodes::Targets(list) => list.clone(),
            FocusNodes::Given(nodes) => self.new_list(nodes),
        };
        let functions = &self.plan.helpers.context.functions;
        let mut solver = Solver::new(
            self.graph,
            self.input_end,
            QUERY_LABEL,
            functions,
            self.stop,
        );
        let mut queries = Vec::new();
        for check in checks {
            let query = self.plan.queries[check.query].query().at_time(&self.now);
            queries.push(solver.compile(&from_list(query, &list), &[], check.variables())?);
        }
        solver.solve_each(&queries)
    }
}
