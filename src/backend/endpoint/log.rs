//! The scratch graph in which a run's updates leave their receipts.
//!
//! It holds the sequence number of the next request. An update does nothing unless it finds its own
//! number there, and ends by putting the next in its place. So one that arrives twice, or too early,
//! or after the run, is harmless, and one that was lost can be sent again.

use super::patterns::number;
use crate::algebra::{
    GraphPattern, GraphPatternExt, NamedNodePattern, TermPattern, TriplePattern, Update,
};
use crate::dialect::union;
use oxigraph::model::{Literal, NamedNode, Variable};
use oxigraph::sparql::QuerySolution;

const SEQUENCE_NUMBER: &str = "turn";

/// The name of the graph. It is also the subject of each entry, which is a triple with a key and a value.
#[derive(Clone)]
pub struct Log(pub NamedNode);

impl Log {
    /// An IRI that only this run uses.
    pub fn name(&self, word: &str) -> NamedNode {
        NamedNode::new_unchecked(format!("{}#{word}", self.0.as_str()))
    }

    pub fn entry(
        &self,
        key: impl Into<NamedNodePattern>,
        value: impl Into<TermPattern>,
    ) -> TriplePattern {
        TriplePattern {
            subject: self.0.clone().into(),
            predicate: key.into(),
            object: value.into(),
        }
    }

    pub fn read(&self, entry: &TriplePattern) -> GraphPattern {
        union(entry, [Some(self.0.clone())])
    }

    /// Writes an entry for each solution of a pattern.
    pub fn write(&self, entry: TriplePattern, pattern: GraphPattern) -> Update {
        Update {
            graph: Some(self.0.clone()),
            insert: vec![entry],
            pattern,
            ..Update::default()
        }
    }

    fn sequence_entry(&self, number: u64) -> TriplePattern {
        // As text, since Blazegraph fails on a request that has one number in two templates.
        self.entry(
            self.name(SEQUENCE_NUMBER),
            Literal::from(number.to_string()),
        )
    }

    /// The receipt of the update that has this number. The first has 0, and waits for no other.
    pub fn receipt(&self, number: u64) -> Update {
        let next = self.write(self.sequence_entry(number + 1), GraphPattern::default());
        match number {
            0 => next,
            _ => Update {
                delete: vec![self.sequence_entry(number)],
                pattern: self.read(&self.sequence_entry(number)),
                ..next
            },
        }
    }

    /// A pattern that has its solutions only while the request with this number is the next.
    pub fn if_next(&self, number: u64, pattern: GraphPattern) -> GraphPattern {
        self.if_it_has(&self.sequence_entry(number), pattern)
    }

    /// Like [`if_next`](Self::if_next), with the test inside the `SELECT DISTINCT` that the pattern starts from, if it has one.
    pub fn if_next_inside(&self, number: u64, pattern: GraphPattern) -> GraphPattern {
        match pattern {
            GraphPattern::Filter { inner, expr } => {
                self.if_next_inside(number, *inner).filter(expr)
            }
            GraphPattern::Distinct { inner } => match *inner {
                GraphPattern::Project { inner, variables } if !inner.parts().any(is_modifier) => {
                    self.if_next(number, *inner).select_distinct(variables)
                }
                other => self.if_next(
                    number,
                    GraphPattern::Distinct {
                        inner: other.into(),
                    },
                ),
            },
            other => self.if_next(number, other),
        }
    }

    /// A pattern that has its solutions only while the log has an entry.
    fn if_it_has(&self, entry: &TriplePattern, pattern: GraphPattern) -> GraphPattern {
        match pattern {
            // Going inside keeps the text flat.
            GraphPattern::Filter { inner, expr } => self.if_it_has(entry, *inner).filter(expr),
            GraphPattern::Extend {
                inner,
                variable,
                expression,
            } => self.if_it_has(entry, *inner).extend(variable, expression),
            GraphPattern::Join { left, right } => self.if_it_has(entry, *left).join(*right),
            first => self.read(entry).join(first),
        }
    }

    /// Adds a solution that has the number of finished updates.
    pub fn with_sequence_number(&self, pattern: GraphPattern) -> GraphPattern {
        pattern.union(self.read(&self.entry(
            self.name(SEQUENCE_NUMBER),
            Variable::new_unchecked(SEQUENCE_NUMBER),
        )))
    }
}

fn is_modifier(part: &GraphPattern) -> bool {
    matches!(
        part,
        GraphPattern::Group { .. } | GraphPattern::OrderBy { .. }
    )
}

/// The number of finished updates in the answer to a query [`with_sequence_number`](Log::with_sequence_number).
pub fn finished(solutions: &[QuerySolution]) -> u64 {
    solutions
        .iter()
        .filter_map(|solution| number(solution, SEQUENCE_NUMBER))
        .max()
        .unwrap_or(0)
}

/// The other solutions of such an answer.
pub fn without_sequence_number(mut solutions: Vec<QuerySolution>) -> Vec<QuerySolution> {
    solutions.retain(|solution| solution.get(SEQUENCE_NUMBER).is_none());
    solutions
}
