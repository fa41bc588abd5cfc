//! Puts joins over several graphs in the forms that the optimisers of stores know best.

use crate::algebra::{GraphPattern, GraphPatternExt, operands};

/// Patterns with no union at the top of their join, which together have the solutions of this one.
/// `None` if there would be more than `most`.
pub fn without_unions(pattern: &GraphPattern, most: usize) -> Option<Vec<GraphPattern>> {
    let patterns: Vec<_> = match pattern {
        GraphPattern::Union { left, right } => {
            [without_unions(left, most)?, without_unions(right, most)?].concat()
        }
        GraphPattern::Join { left, right } => {
            let lefts = without_unions(left, most)?;
            let rights = without_unions(right, most)?;
            lefts
                .iter()
                .flat_map(|left| rights.iter().map(|right| left.clone().join(right.clone())))
                .collect()
        }
        GraphPattern::Filter { inner, expr } => without_unions(inner, most)?
            .into_iter()
            .map(|inner| inner.filter(expr.clone()))
            .collect(),
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => {
            let extend = |inner: GraphPattern| inner.extend(variable.clone(), expression.clone());
            without_unions(inner, most)?
                .into_iter()
                .map(extend)
                .collect()
        }
        _ => vec![pattern.clone()],
    };
    (patterns.len() <= most).then_some(patterns)
}

/// Makes one block of the patterns that follow one another in one graph.
pub fn merge_blocks(pattern: &mut GraphPattern) {
    pattern.rewrite(&mut |part| {
        if !matches!(part, GraphPattern::Join { .. }) {
            return true;
        }
        let mut blocks = operands(std::mem::take(part));
        blocks.iter_mut().for_each(merge_blocks);
        blocks.dedup_by(|next, block| absorb(block, next));
        *part = blocks
            .into_iter()
            .fold(GraphPattern::default(), GraphPatternExt::join);
        false
    });
}

fn absorb(block: &mut GraphPattern, next: &mut GraphPattern) -> bool {
    match (block, next) {
        (GraphPattern::Bgp { patterns }, GraphPattern::Bgp { patterns: more }) => {
            patterns.append(more);
            true
        }
        (
            GraphPattern::Graph { name, inner },
            GraphPattern::Graph {
                name: other,
                inner: more,
            },
        ) => name == other && absorb(inner, more),
        _ => false,
    }
}
