//! The four forms of a SPARQL query.

use super::lower::{Body, Request, lower};
use super::run::{Head, Keys};
use super::solver::{Solver, decoded};
use crate::algebra::{Construct, GraphPattern, Query, selected_variables};
use crate::diagnostic::{Error, Result};
use crate::graph::{Id, Kind};
use hashbrown::HashSet;
use oxigraph::model::Variable;
use oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use oxiri::Iri;

impl Solver<'_> {
    /// The results are collected, so that they outlive the graph and no error comes after the first of them.
    pub fn answer(&mut self, query: Query) -> Result<QueryResults<'static>> {
        let triples = match query {
            Query::Select {
                pattern, base_iri, ..
            } => return self.select(&pattern, base_iri.as_ref()),
            Query::Ask {
                pattern, base_iri, ..
            } => {
                let compiled = self.compile(
                    &Construct {
                        template: Vec::new(),
                        pattern,
                        base: base_iri,
                    },
                    &[],
                    Vec::new(),
                )?;
                return Ok(QueryResults::Boolean(
                    !self.solve(&compiled, &|_| None, 0, 1)?.is_empty(),
                ));
            }
            Query::Construct {
                template,
                pattern,
                base_iri,
                ..
            } => self.construct(&Construct {
                template,
                pattern,
                base: base_iri,
            })?,
            Query::Describe {
                pattern, base_iri, ..
            } => self.describe(&pattern, base_iri.as_ref())?,
        };
        let terms = self.machine.dictionary();
        let triples = triples.into_iter().map(|ids| {
            terms
                .triple(ids)
                .ok_or_else(|| Error::internal("a result is not RDF"))
        });
        Ok(QueryTripleIter::new(triples.collect::<Result<Vec<_>>>()?.into_iter().map(Ok)).into())
    }

    pub(super) fn body(
        &mut self,
        pattern: &GraphPattern,
        base: Option<&Iri<String>>,
        results: &[Variable],
        counts_solutions: bool,
    ) -> Result<Body> {
        let request = Request {
            pattern,
            base,
            given: &[],
            results,
            counts_solutions,
            optimizations: self.machine.optimizations,
        };
        Ok(lower(&request, self.machine.dictionary(), self.functions)?.0)
    }

    fn select(
        &mut self,
        pattern: &GraphPattern,
        base: Option<&Iri<String>>,
    ) -> Result<QueryResults<'static>> {
        let variables = selected_variables(pattern);
        let body = self.body(pattern, base, &variables, true)?;
        let mut rows = Vec::new();
        let mut ids = Vec::new();
        self.for_each_batch(&body, &[], 0, |batch, context| {
            for row in 0..batch.len {
                batch.read(body.results.iter().copied(), row, &mut ids);
                rows.push(Ok(decoded(&ids, context)));
            }
            Ok(true)
        })?;
        Ok(QuerySolutionIter::from_tuples(variables.into(), rows).into())
    }

    fn construct(&mut self, query: &Construct) -> Result<Vec<[Id; 3]>> {
        let variables = query.template_variables();
        let body = self.body(
            &query.pattern,
            query.base.as_ref(),
            &variables,
            query.makes_new_terms(),
        )?;
        let head = Head::new(
            &query.template,
            &variables,
            &body.results,
            self.machine.dictionary(),
        );
        let mut seen = Keys::default();
        let mut triples = Vec::new();
        self.for_each_batch(&body, &[], 0, |batch, context| {
            let mut results = Vec::new();
            head.instantiate(batch, context, false, &mut results)?;
            triples.extend(
                results
                    .into_iter()
                    .filter(|&triple| Id::is_rdf(triple) && seen.insert(&triple).1),
            );
            Ok(true)
        })?;
        Ok(triples)
    }

    /// The triples about each selected term, and about the blank nodes that those lead to.
    fn describe(
        &mut self,
        pattern: &GraphPattern,
        base: Option<&Iri<String>>,
    ) -> Result<Vec<[Id; 3]>> {
        let body = self.body(pattern, base, &selected_variables(pattern), false)?;
        let mut seen = HashSet::<Id>::from([Id::NONE]);
        let mut subjects = Vec::new();
        self.for_each_batch(&body, &[], 0, |batch, _| {
            subjects.extend(
                body.results
                    .iter()
                    .flat_map(|&result| batch.ids(result))
                    .filter(|&id| seen.insert(id)),
            );
            Ok(true)
        })?;
        let mut triples = Vec::new();
        let mut next = 0;
        while let Some(&subject) = subjects.get(next) {
            self.check()?;
            for triple @ [.., object] in
                self.machine.triples().matching([Some(subject), None, None])
            {
                if object.kind() == Kind::BlankNode && seen.insert(object) {
                    subjects.push(object);
                }
                triples.push(triple);
            }
            next += 1;
        }
        Ok(triples)
    }
}
