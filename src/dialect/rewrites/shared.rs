//! What several rewrites need.

use crate::algebra::{GraphPattern, GraphPatternExt};
use crate::diagnostic::{Code, Diagnostic};

/// The error for a rule that no rewrite can fit to a store.
pub fn refusal(why: &str) -> Diagnostic {
    Diagnostic::new(
        Code::UnsupportedByTarget,
        format!("the target store cannot run this rule: {why}"),
    )
}

/// Changes each part after those inside it, so that what is added is not changed again.
pub fn inside_out(
    pattern: &mut GraphPattern,
    change: &mut impl FnMut(GraphPattern) -> GraphPattern,
) {
    let mut is_outermost = true;
    pattern.rewrite(&mut |part| {
        let is_inner = !std::mem::take(&mut is_outermost);
        if is_inner {
            inside_out(part, change);
        }
        !is_inner
    });
    pattern.apply(change);
}
