//! Small patterns that many of our own queries share, and the reading of their answers.

use crate::algebra::{GraphPattern, any_triple, count_by};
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

/// The value of a variable, if it is a count.
pub fn number(solution: &QuerySolution, variable: &str) -> Option<u64> {
    match solution.get(variable)? {
        Term::Literal(number) => number.value().parse().ok(),
        _ => None,
    }
}
