//! The limits on the size of a query.

use crate::algebra::{ExpressionExt, GraphPattern, GraphPatternExt, PathExt};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits;

pub fn check_pattern(pattern: &GraphPattern) -> Result<(), Diagnostic> {
    let size = |part: &GraphPattern| match part {
        GraphPattern::Bgp { patterns } => patterns.len(),
        GraphPattern::Path { path, .. } => path.steps().len(),
        _ => 1,
    };
    if pattern.parts().map(size).sum::<usize>() > limits::QUERY_PARTS {
        Err(too_large(&format!("{} patterns", limits::QUERY_PARTS)))
    } else if pattern
        .expressions()
        .any(|expression| expression.depth() > limits::EXPRESSION_DEPTH)
    {
        Err(too_large(&format!(
            "{} operators in a row",
            limits::EXPRESSION_DEPTH
        )))
    } else {
        Ok(())
    }
}

pub fn too_large(limit: &str) -> Diagnostic {
    Diagnostic::new(
        Code::TooLarge,
        format!("the query is past the limit of {limit}"),
    )
}
