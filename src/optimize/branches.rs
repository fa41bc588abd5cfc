//! Splits a query at the unions at its top, since a variable of one branch can be a [key](super::keys) only there.

use crate::algebra::{Construct, GraphPattern, GraphPatternExt, PatternExt, selected_variables};

/// Queries that have the triples of one between them. Each has only the templates that its variables can fill.
pub fn branches(query: &Construct) -> Vec<Construct> {
    // A solution that two branches share gets terms of its own in each, for which they must be counted together.
    if query.makes_new_terms() {
        return vec![query.clone()];
    }
    let mut branches = Vec::new();
    for pattern in alternatives(&query.pattern) {
        let variables = selected_variables(&pattern);
        let mut branch = query.with_pattern(pattern);
        branch.template.retain(|template| {
            template
                .variables()
                .into_iter()
                .all(|variable| variables.contains(variable))
        });
        if !branch.template.is_empty() {
            branches.push(branch);
        }
    }
    branches
}

fn alternatives(pattern: &GraphPattern) -> Vec<GraphPattern> {
    match pattern {
        GraphPattern::Union { left, right } => {
            let mut all = alternatives(left);
            all.extend(alternatives(right));
            all
        }
        GraphPattern::Filter { inner, expr } => {
            let branches = alternatives(inner).into_iter();
            branches.map(|branch| branch.filter(expr.clone())).collect()
        }
        GraphPattern::Extend {
            inner,
            variable,
            expression,
        } => {
            let branches = alternatives(inner).into_iter();
            branches
                .map(|branch| branch.extend(variable.clone(), expression.clone()))
                .collect()
        }
        _ => vec![pattern.clone()],
    }
}
