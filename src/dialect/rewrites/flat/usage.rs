//! Where a pattern uses its variables.

use super::layout::Caution;
use crate::algebra::{Expression, ExpressionExt, GraphPattern, GraphPatternExt, NamedNodePattern};
use oxigraph::model::Variable;
use std::collections::BTreeMap;

/// How often each variable is bound, or read where it must be known whether it has a value.
pub fn uses_in(pattern: &GraphPattern, caution: Caution) -> BTreeMap<Variable, usize> {
    let mut used = Vec::new();
    for part in pattern.parts() {
        match part {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => {
                used.extend(part.mentions());
            }
            GraphPattern::Graph {
                name: NamedNodePattern::Variable(variable),
                ..
            }
            | GraphPattern::Extend { variable, .. } => used.push(variable),
            GraphPattern::Group { aggregates, .. } => {
                used.extend(aggregates.iter().map(|(variable, _)| variable));
            }
            _ => (),
        }
        let is_read_strictly =
            caution == Caution::High || matches!(part, GraphPattern::LeftJoin { .. });
        for expression in part
            .children()
            .expressions
            .into_iter()
            .flat_map(ExpressionExt::walk)
        {
            match expression {
                Expression::Exists(inner) => used.extend(inner.mentions()),
                Expression::Bound(variable) => used.push(variable),
                Expression::Variable(variable) if is_read_strictly => used.push(variable),
                _ => (),
            }
        }
    }
    let mut uses = BTreeMap::new();
    for variable in used {
        *uses.entry(variable.clone()).or_default() += 1;
    }
    uses
}

/// Whether a pattern has a variable somewhere that passing it in from outside is more than a join with it.
pub fn reads_from_outside(pattern: &GraphPattern, variable: &Variable) -> bool {
    let is_leaf =
        pattern.children().patterns.is_empty() || matches!(pattern, GraphPattern::Graph { .. });
    if !pattern.mentions().contains(&variable) || is_leaf {
        return !pattern.certain_variables().contains(variable)
            && pattern.mentions().contains(&variable);
    }
    let children = pattern.children().patterns;
    match pattern {
        GraphPattern::Project { variables, .. } if !variables.contains(variable) => false,
        GraphPattern::Group { variables, .. } if !variables.contains(variable) => true,
        GraphPattern::Join { .. } => children
            .iter()
            .any(|child| reads_from_outside(child, variable)),
        _ => {
            !pattern.certain_variables().contains(variable)
                || children
                    .iter()
                    .any(|child| reads_from_outside(child, variable))
        }
    }
}
