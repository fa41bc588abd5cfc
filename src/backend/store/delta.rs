//! The triples of the last round, which a query reads through `SERVICE`.

use crate::algebra::{GraphPattern, NamedNodePattern, TermExt, TermPattern, TriplePattern};
use crate::backend::spelling::respelled;
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Term, TermRef, Triple, Variable};
use oxigraph::sparql::{QueryEvaluationError, QuerySolutionIter, ServiceHandler};
use oxiri::Iri;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The subjects and objects of each predicate, spelled as the store spells them.
#[derive(Default)]
pub struct Delta(BTreeMap<NamedNode, Vec<[Term; 2]>>);

/// For each position of a triple, the only terms that it may have, if those are known.
pub type Allowed<'a> = [Option<HashSet<TermRef<'a>>>; 3];

impl Delta {
    pub fn extend(&mut self, triples: impl IntoIterator<Item = Triple>) {
        for Triple {
            subject,
            predicate,
            object,
        } in triples
        {
            self.0
                .entry(predicate)
                .or_default()
                .push([subject.into(), respelled(object)]);
        }
    }

    /// The triples that have the IRIs of a pattern.
    fn candidates<'d>(&'d self, pattern: &TriplePattern) -> impl Iterator<Item = [TermRef<'d>; 3]> {
        let relations = match &pattern.predicate {
            NamedNodePattern::NamedNode(iri) => self.0.range::<NamedNode, _>(iri..=iri),
            NamedNodePattern::Variable(_) => self.0.range::<NamedNode, _>(..),
        };
        let fits = |wanted: &TermPattern, term: &Term| !matches!(wanted, TermPattern::NamedNode(iri) if term.as_ref() != iri.into());
        relations.flat_map(move |(predicate, pairs)| {
            let pairs = pairs.iter().filter(move |[subject, object]| {
                fits(&pattern.subject, subject) && fits(&pattern.object, object)
            });
            pairs
                .map(move |[subject, object]| [subject.as_ref(), predicate.into(), object.as_ref()])
        })
    }

    pub fn may_match(&self, pattern: &TriplePattern) -> bool {
        self.candidates(pattern).next().is_some()
    }

    /// The solutions of a pattern that has no triple term.
    pub fn solutions(&self, pattern: &TriplePattern, allowed: &Allowed<'_>) -> Solutions {
        let parts = [
            pattern.subject.clone(),
            pattern.predicate.clone().into(),
            pattern.object.clone(),
        ];
        let constants = parts
            .each_ref()
            .map(|part| part.instantiate(&mut |_| None).map(respelled));
        let first = parts
            .each_ref()
            .map(|part| parts.iter().take_while(|other| *other != part).count());
        let fits = |triple: &[TermRef<'_>; 3]| {
            (0..3).all(|at| {
                // A variable that occurs twice must have the value that it got first.
                let wanted = constants[at]
                    .as_ref()
                    .map_or(triple[first[at]], Term::as_ref);
                let is_allowed = allowed[at]
                    .as_ref()
                    .is_none_or(|terms| terms.contains(&triple[at]));
                triple[at] == wanted && is_allowed
            })
        };
        let columns = (0..3)
            .filter(|&at| first[at] == at)
            .filter_map(|at| Some((at, (*parts[at].variables().first()?).clone())));
        let (positions, variables): (Vec<_>, Vec<_>) = columns.unzip();
        let row = |triple: [TermRef<'_>; 3]| {
            positions
                .iter()
                .map(|&at| Some(triple[at].into_owned()))
                .collect()
        };
        Solutions {
            variables: variables.into(),
            rows: self.candidates(pattern).filter(fits).map(row).collect(),
        }
    }
}

/// A service that always gives the same answer.
pub struct Solutions {
    variables: Arc<[Variable]>,
    rows: Arc<[Vec<Option<Term>>]>,
}

impl ServiceHandler for Solutions {
    type Error = QueryEvaluationError;

    fn handle(
        &self,
        _: &GraphPattern,
        _: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>, Self::Error> {
        let rows = Arc::clone(&self.rows);
        Ok(QuerySolutionIter::from_tuples(
            Arc::clone(&self.variables),
            (0..rows.len()).map(move |at| Ok(rows[at].clone())),
        ))
    }
}
