//! Reads the whole answers to queries, for a caller that wants solutions and publishes nothing.

use super::census;
use super::closures::follow_paths;
use super::fault::untrustworthy;
use super::patterns::{COUNT, counted};
use super::workspace::Workspace;
use crate::algebra::{Construct, GraphPattern, GraphPatternExt, TermPattern};
use crate::diagnostic::{Result, Setting, count, help};
use crate::engine::Row;
use oxigraph::model::{BlankNode, Term, Triple, Variable};
use oxigraph::sparql::QuerySolution;
use std::collections::{HashMap, HashSet};

/// The columns of a query are the objects of its template, so that the rewrites for a store know what must be kept.
pub struct Inquiry<'w, 's, 'a> {
    workspace: &'w mut Workspace<'s, 'a>,
    /// Whether there are updates that an answer must show.
    has_written: bool,
    /// How many blank nodes the answers have had.
    blank_nodes: usize,
}

impl<'w, 's, 'a> Inquiry<'w, 's, 'a> {
    pub(super) fn new(workspace: &'w mut Workspace<'s, 'a>, has_written: bool) -> Self {
        Self {
            workspace,
            has_written,
            blank_nodes: 0,
        }
    }

    /// Whether the store is trusted with a query.
    pub fn accepts(&self, query: &Construct) -> bool {
        self.workspace.dialect.adapt(&mut query.clone()).is_ok()
    }

    /// The number of different solutions.
    pub fn count(&mut self, query: &Construct) -> Result<usize> {
        let (mut parts, columns) = self.for_store(query)?;
        if parts.len() == 1 {
            return self.count_solutions(parts.remove(0));
        }
        // Several parts may have the same solution, so their counts cannot be added.
        Ok(self.different_rows(parts, &columns)?.len())
    }

    /// The different solutions. Fails if the server sends fewer than it counts.
    pub fn rows(&mut self, query: &Construct) -> Result<Vec<Row>> {
        let (parts, columns) = self.for_store(query)?;
        self.different_rows(parts, &columns)
    }

    /// The label of a blank node holds for one answer only, so each query gets labels of its own. Only Virtuoso
    /// answers one query in parts, and it keeps its labels.
    fn different_rows(
        &mut self,
        parts: Vec<GraphPattern>,
        columns: &[Variable],
    ) -> Result<Vec<Row>> {
        let mut labels = HashMap::new();
        let mut seen = HashSet::new();
        let mut rows = Vec::new();
        for part in parts {
            for solution in self.all_solutions(part)? {
                let terms = columns
                    .iter()
                    .map(|column| Some(self.relabelled(solution.get(column)?, &mut labels)));
                let row = Row::from_iter(terms);
                if seen.insert(row.clone()) {
                    rows.push(row);
                }
            }
        }
        Ok(rows)
    }

    fn all_solutions(&mut self, pattern: GraphPattern) -> Result<Vec<QuerySolution>> {
        let expected = self.count_solutions(pattern.clone())?;
        if expected == 0 {
            return Ok(Vec::new());
        }
        let solutions = self.solutions(pattern)?;
        if solutions.len() != expected {
            let message = format!(
                "the endpoint counts {} for a query, but sends {}",
                count(expected, "solution"),
                solutions.len()
            );
            let advice = help![
                "the server cuts its answers short, or the data has changed: ",
                Setting::Pull.with_verb(),
                " to work on a copy, which is fetched in pages"
            ];
            return Err(untrustworthy(message, advice));
        }
        Ok(solutions)
    }

    /// The patterns to select, and their columns.
    fn for_store(&mut self, query: &Construct) -> Result<(Vec<GraphPattern>, Vec<Variable>)> {
        if self.has_written {
            follow_paths(self.workspace, &[query])?;
        }
        let Workspace {
            layout, dialect, ..
        } = self.workspace;
        let mut query = query.clone();
        census::order(layout, &mut query.pattern);
        dialect.adapt(&mut query)?;
        let mut columns = Vec::new();
        for triple in &query.template {
            if let TermPattern::Variable(variable) = &triple.object {
                columns.push(variable.clone());
            }
        }
        let parts = layout.selections(query, dialect).into_iter();
        Ok((
            parts
                .map(|part| part.select_distinct(columns.clone()))
                .collect(),
            columns,
        ))
    }

    fn count_solutions(&mut self, pattern: GraphPattern) -> Result<usize> {
        let answer = self.solutions(counted(pattern.clone()))?;
        let number = self.workspace.session.read_count(&answer, COUNT, pattern)?;
        Ok(usize::try_from(number).unwrap_or(usize::MAX))
    }

    fn solutions(&mut self, pattern: GraphPattern) -> Result<Vec<QuerySolution>> {
        let session = &mut self.workspace.session;
        let solutions = if self.has_written {
            session.solutions(pattern)?
        } else {
            session.select(&pattern)?
        };
        Ok(solutions.unwrap_or_default())
    }

    fn relabelled(&mut self, term: &Term, labels: &mut HashMap<BlankNode, BlankNode>) -> Term {
        match term {
            Term::BlankNode(node) => {
                let label = labels.entry(node.clone()).or_insert_with(|| {
                    self.blank_nodes += 1;
                    BlankNode::new_unchecked(format!("b{}", self.blank_nodes))
                });
                label.clone().into()
            }
            Term::Triple(triple) => {
                let subject = self.relabelled(&triple.subject.clone().into(), labels);
                let object = self.relabelled(&triple.object, labels);
                let copy = Triple::from_terms(subject, triple.predicate.clone(), object);
                copy.map_or_else(|_| term.clone(), Term::from)
            }
            _ => term.clone(),
        }
    }
}
