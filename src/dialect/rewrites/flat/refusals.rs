//! What cannot be flattened.

use super::branch::Branch;
use super::paths::parts_without_steps;
use crate::algebra::{
    Expression, ExpressionExt, GraphPattern, GraphPatternExt, PropertyPathExpression as Path,
    alternatives,
};
use crate::diagnostic::Result;
use crate::dialect::rewrites::shared::refusal;

/// Each `OPTIONAL` or `UNION` in a row may double the number of branches.
const MOST_BRANCHES: usize = 128;

/// Branches also multiply from one level of `EXISTS` to the next. A store takes only so many new ones.
#[derive(Clone, Copy)]
pub struct MostTests {
    in_all: usize,
    in_branch: usize,
}

impl MostTests {
    pub const USUAL: Self = Self {
        in_all: 1000,
        in_branch: 1000,
    };
    /// It plans a few hundred for minutes.
    pub const BLAZEGRAPH: Self = Self {
        in_all: 200,
        ..Self::USUAL
    };
    /// It compiles a few dozen in one query for seconds, and fails on some more.
    pub const VIRTUOSO: Self = Self {
        in_branch: 40,
        ..Self::USUAL
    };
}

/// The number of branches that are written as such, and so are no sign of a blow-up.
pub fn union_width(pattern: &GraphPattern) -> usize {
    let widths = pattern.parts().map(|part| match part {
        GraphPattern::Union { .. } => 1,
        GraphPattern::Values { bindings, .. } => bindings.len(),
        _ => 0,
    });
    widths.sum()
}

pub fn within_limit(branches: usize) -> Result<()> {
    if branches <= MOST_BRANCHES {
        return Ok(());
    }
    let why = format!(
        "its `OPTIONAL`s, alternatives and paths combine in more than {MOST_BRANCHES} ways"
    );
    Err(refusal(&why).into())
}

/// A new term belongs to one solution of the side that makes it, which a join of branches does not keep to.
pub fn require_one_copy(left: &Branch, rights: &[Branch]) -> Result<()> {
    if rights.len() > 1 && left.is_volatile()
        || !left.steps.is_empty() && rights.iter().any(Branch::is_volatile)
    {
        return Err(
            refusal("it joins a new blank node or a random value with a nested group").into(),
        );
    }
    Ok(())
}

/// Each `*` or `?` of a path may double its branches.
pub fn require_few_ways(path: &Path) -> Result<()> {
    within_limit(2_usize.saturating_pow(parts_without_steps(path)))
}

pub fn require_few_tests(
    written: &GraphPattern,
    flat: &GraphPattern,
    most: MostTests,
) -> Result<()> {
    let written = tests_in(written);
    let largest_branch = alternatives(flat)
        .into_iter()
        .map(tests_in)
        .max()
        .unwrap_or(0);
    let most = if tests_in(flat) > written + most.in_all {
        most.in_all
    } else if largest_branch > written + most.in_branch {
        most.in_branch
    } else {
        return Ok(());
    };
    let why = format!("its nested conditions come to more than {most} `EXISTS`");
    Err(refusal(&why).into())
}

fn tests_in(pattern: &GraphPattern) -> usize {
    let parts = pattern.expressions().flat_map(ExpressionExt::walk);
    parts
        .filter(|part| matches!(part, Expression::Exists(_)))
        .count()
}
