//! Small patterns that many of our own queries share, and the reading of their answers.

use super::fault::untrustworthy;
use crate::algebra::{GraphPattern, any_triple, count_by};
use crate::diagnostic::Result;
use crate::dialect::union;
use oxigraph::model::{NamedNode, Term, Variable};
use oxigraph::sparql::QuerySolution;

/// The variable of [`counted`].
pub const COUNT: &str = "count";

/// All triples of a graph.
pub fn all_of(graph: &NamedNode) -> GraphPattern {
    union(&any_triple(""), [Some(graph.clone())])
}

/// One solution, which has the number of those of a pattern in [`COUNT`].
pub fn counted(pattern: GraphPattern) -> GraphPattern {
    count_by(pattern, Vec::new(), &Variable::new_unchecked(COUNT))
}

/// The number in the answer to a [`counted`] pattern.
pub fn read_count(solutions: &[QuerySolution]) -> Result<u64> {
    solutions
        .first()
        .and_then(|solution| number(solution, COUNT))
        .ok_or_else(|| {
            untrustworthy(
                format!("the endpoint's answer has no number for ?{COUNT}"),
                "check that the URL is that of a SPARQL service",
            )
        })
}

/// The value of a variable, if it is a count.
pub fn number(solution: &QuerySolution, variable: &str) -> Option<u64> {
    match solution.get(variable)? {
        Term::Literal(number) => number.value().parse().ok(),
        _ => None,
    }
}
