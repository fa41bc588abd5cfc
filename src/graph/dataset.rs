//! A graph as the default graph of a dataset, for Oxigraph's SPARQL evaluator.

use super::{Graph, Id};
use oxigraph::model::Term;
use spareval::{InternalQuad, QueryableDataset};
use std::convert::Infallible;

#[derive(Clone, Copy)]
pub struct Dataset<'a>(pub &'a Graph);

#[derive(Clone, Eq, Hash, PartialEq)]
pub enum Encoded {
    Known(Id),
    /// A term of the query, or a computed one, that the graph does not have.
    Other(Box<Term>),
}

impl<'a> QueryableDataset<'a> for Dataset<'a> {
    type InternalTerm = Encoded;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Encoded>,
        predicate: Option<&Encoded>,
        object: Option<&Encoded>,
        graph_name: Option<Option<&Encoded>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Encoded>, Infallible>> + use<'a> {
        let terms = [subject, predicate, object];
        let can_match = graph_name == Some(None) && !terms.iter().any(|term| matches!(term, Some(Encoded::Other(_))));
        let pattern = terms.map(|term| if let Some(Encoded::Known(id)) = term { Some(*id) } else { None });
        can_match.then(|| self.0.triples.matching(pattern)).into_iter().flatten().map(|triple| {
            let [subject, predicate, object] = triple.map(Encoded::Known);
            Ok(InternalQuad { subject, predicate, object, graph_name: None })
        })
    }

    fn internalize_term(&self, term: Term) -> Result<Encoded, Infallible> {
        Ok(self.0.terms.find(&term).map_or_else(|| Encoded::Other(Box::new(term)), Encoded::Known))
    }

    fn externalize_term(&self, term: Encoded) -> Result<Term, Infallible> {
        Ok(match term {
            Encoded::Known(id) => self.0.terms.term(id),
            Encoded::Other(term) => *term,
        })
    }
}
